//! Checks proofs of infeasibility and unboundedness on the user's own data.
//!
//! Each sum is compared with the magnitude of its own terms, so the checks do not depend on units. A proof
//! that passes is exact for data within a relative `CANCELLED` of the user's.

use crate::data::Data;

const CANCELLED: f64 = 1e-9;
/// The decisive sum must be clear of zero by more than the others are allowed to miss it.
const DECISIVE: f64 = 1e-8;
/// A problem that misses feasibility by less than this share of the tolerance is to be solved, not refused.
pub(crate) const NEARLY_FEASIBLE: f64 = 1e-2;
/// A proof must rule out points up to this many times the expected size.
const FAR: f64 = 1e5;
/// Curvature below this share of its terms is rounding.
const FLAT: f64 = 1e-14;

/// Shares of a candidate's largest entry below which the others may be noise. Each is tried in turn.
pub(crate) const NOISE: [f64; 3] = [1e-12, 1e-8, 1e-4];

/// A sum and the magnitude of its terms.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sum(f64, f64);

impl Sum {
    fn plus(self, term: f64) -> Self {
        Self(self.0 + term, self.1 + term.abs())
    }
    fn of(terms: impl Iterator<Item = f64>) -> Self {
        terms.fold(Self::default(), Self::plus)
    }
    fn cancels(self) -> bool {
        self.0.abs() <= CANCELLED * self.1 && self.1.is_finite()
    }
    /// What a sum that is taken for zero could contribute at a point far larger than expected.
    fn doubt(self) -> f64 {
        if self.cancels() { FAR * (self.0.abs() + f64::EPSILON * self.1) } else { 0.0 }
    }
    fn is_negative(self) -> bool {
        self.0 < -DECISIVE * self.1
    }
}

/// The limit that a weight of this sign leans on.
fn limit(qp: &Data, i: usize, weight: f64) -> f64 {
    if weight > 0.0 { qp.limits(i).1 } else { qp.limits(i).0 }
}

/// Whether the row weights in `y[..m]` prove that no point is feasible (Farkas' lemma). Fills in the bound
/// weights that follow from them. `size` gives the magnitude to expect of each variable, and `slack` the
/// violation of each constraint that would be put down to rounding in the data.
pub(crate) fn proves_infeasible(
    qp: &Data,
    y: &mut [f64],
    size: impl Fn(usize) -> f64,
    slack: impl Fn(usize) -> f64,
) -> bool {
    for i in 0..qp.m {
        if !limit(qp, i, y[i]).is_finite() {
            y[i] = 0.0;
        }
    }
    let mut doubt = 0.0;
    for j in 0..qp.n {
        let column = Sum::of(qp.a.column(j).map(|(i, a)| a * y[i]));
        y[qp.m + j] = if column.cancels() { 0.0 } else { -column.0 };
        if y[qp.m + j] != 0.0 && !limit(qp, qp.m + j, y[qp.m + j]).is_finite() {
            return false;
        }
        doubt += column.doubt() * size(j);
    }
    Sum::of((0..y.len()).filter(|&i| y[i] != 0.0).map(|i| y[i] * limit(qp, i, y[i]) + y[i].abs() * slack(i)))
        .plus(doubt)
        .is_negative()
}

/// Whether the cost falls along `d` without curving and without meeting a limit. `size` gives the magnitude
/// to expect of each row's multiplier.
pub(crate) fn proves_descent(
    qp: &Data,
    d: &mut [f64],
    rows: &mut [Sum],
    size: impl Fn(usize) -> f64,
) -> bool {
    for j in 0..qp.n {
        if limit(qp, qp.m + j, d[j]).is_finite() {
            d[j] = 0.0;
        }
    }
    let (mut slope, mut curvature) = (Sum::of(qp.f.iter().zip(&*d).map(|(f, d)| f * d)), Sum::default());
    for j in 0..qp.n {
        let column = Sum::of(qp.h.column(j).map(|(i, h)| h * d[i]));
        if !column.cancels() || !slope.is_negative() {
            return false;
        }
        curvature = Sum(curvature.0 + column.0 * d[j], curvature.1 + column.1 * d[j].abs());
    }
    rows.fill(Sum::default());
    qp.a.entries().for_each(|(i, j, a)| rows[i] = rows[i].plus(a * d[j]));
    for (i, row) in rows.iter().enumerate().filter(|(i, row)| limit(qp, *i, row.0).is_finite()) {
        if !row.cancels() {
            return false;
        }
        slope = slope.plus(row.doubt() * size(i));
    }
    slope.is_negative() && curvature.0 <= FLAT * curvature.1
}
