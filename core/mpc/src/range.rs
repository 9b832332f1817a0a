//! Lower and upper limits. An absent one is infinite.

use crate::Error;
use crate::checks::length;
use fbrs_solver::ABSENT;

/// A range around zero counts as at most this many times its nearer limit. A choice.
const MOST_LOPSIDED: f64 = 20.0;

/// The limits of one value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Interval {
    pub min: f64,
    pub max: f64,
}

impl Interval {
    /// The part of it that lies in `other`, or else its nearest end.
    #[inline]
    pub fn narrowed_to(self, other: Self) -> Self {
        Self { min: other.min.max(self.min).min(self.max), max: other.max.max(self.min).min(self.max) }
    }
}

/// The limits of each signal of one kind.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Range {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

impl Range {
    /// Checks the keys `limits.{name}_min` and `limits.{name}_max`, and fills them in.
    pub fn complete(
        name: &str,
        min: &mut Option<Vec<f64>>,
        max: &mut Option<Vec<f64>>,
        len: usize,
    ) -> Result<Self, Error> {
        let min_field = format!("limits.{name}_min");
        let max_field = format!("limits.{name}_max");
        let min = complete_side(&min_field, min, len, f64::NEG_INFINITY)?;
        let max = complete_side(&max_field, max, len, f64::INFINITY)?;
        if let Some(i) = (0..len).find(|&i| min[i] > max[i]) {
            let cause = format!("entry {i} is {:?}, above {name}_max, which is {:?}", min[i], max[i]);
            return Err(Error::value(&min_field, cause));
        }
        Ok(Self { min, max })
    }

    #[inline]
    pub fn interval(&self, i: usize) -> Interval {
        Interval { min: self.min[i], max: self.max[i] }
    }

    pub fn is_limited(&self, i: usize) -> bool {
        self.min[i].is_finite() || self.max[i].is_finite()
    }

    pub fn has_limits(&self) -> bool {
        (0..self.min.len()).any(|i| self.is_limited(i))
    }

    /// A size that is typical of signal `i`.
    pub fn span(&self, i: usize) -> f64 {
        let sizes = [self.max[i] - self.min[i], self.max[i].abs(), self.min[i].abs()];
        sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
    }

    /// The same, without a limit so far beyond the other that it only stands for none, as in −1e6 ≤ y ≤ 1.
    pub fn working_span(&self, i: usize) -> f64 {
        let nearer = self.max[i].min(-self.min[i]);
        if nearer > 0.0 { self.span(i).min(MOST_LOPSIDED * nearer) } else { self.span(i) }
    }
}

/// `absent` is the infinity that means no limit on this side. The other one could never be kept.
fn complete_side(
    field: &str,
    side: &mut Option<Vec<f64>>,
    len: usize,
    absent: f64,
) -> Result<Vec<f64>, Error> {
    let values = side.get_or_insert_with(|| vec![absent; len]);
    length(field, values.len(), len)?;
    for (i, value) in values.iter_mut().enumerate() {
        if !(absent.signum() * *value > -ABSENT) {
            return Err(Error::value(field, format!("entry {i} cannot be {value:?}")));
        }
        if value.abs() >= ABSENT {
            *value = absent;
        }
    }
    Ok(values.clone())
}
