//! A constraint held at one of its limits.

use crate::data::Data;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Member {
    /// Its index among the rows and then the bounds.
    pub constraint: usize,
    /// 1 at the upper limit, −1 at the lower.
    pub sign: f64,
    /// Its multiplier.
    pub v: f64,
}

impl Member {
    #[inline]
    pub fn limit(&self, qp: &Data) -> f64 {
        qp.limit(self.constraint, self.sign)
    }

    /// Whether a multiplier `v` would pull on a limit that can only push.
    #[inline]
    pub fn has_wrong_sign(&self, qp: &Data, v: f64) -> bool {
        self.sign * v < 0.0 && !qp.is_equality(self.constraint)
    }
}
