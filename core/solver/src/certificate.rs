//! Checks proofs of infeasibility and unboundedness on the user's own data.
//!
//! With C = [A; I], and bᵢ the upper limit of constraint i where yᵢ > 0 and the lower one where yᵢ < 0:
//!
//! ```text
//! no point is feasible     if  C'y = 0  and  b'y < 0                          (Farkas' lemma)
//! the cost falls for ever  if  Hd = 0,  f'd < 0  and  Cd heads for no finite limit
//! ```
//!
//! Each sum is compared with the magnitude of its own terms, so the checks do not depend on units. A proof
//! that passes is exact for data within a relative `CANCELLED` of the user's.
//!
//! The thresholds are empirical. Stricter ones leave more problems `Stalled` without their verdict, and looser
//! ones risk a false verdict. `tests/planted.rs` bounds the first and forbids the second.

use crate::data::Data;
use crate::sum::Sum;

/// A sum below this share of its terms counts as zero.
const CANCELLED: f64 = 1e-9;
/// The decisive sum must be clear of zero by more than the others are allowed to miss it.
const DECISIVE: f64 = 1e-8;
/// A problem that misses feasibility by less than this share of the tolerance is to be solved, not refused.
pub(crate) const NEARLY_FEASIBLE: f64 = 1e-2;
/// A proof must rule out points up to this many times the expected size.
const FAR: f64 = 1e5;
/// Curvature below this share of its terms, about 45 machine epsilons, is rounding.
const FLAT: f64 = 1e-14;

fn cancels(sum: Sum) -> bool {
    sum.value.abs() <= CANCELLED * sum.magnitude && sum.magnitude.is_finite()
}

fn is_negative(sum: Sum) -> bool {
    sum.value < -DECISIVE * sum.magnitude
}

/// What a sum that is taken for zero could contribute at a point far larger than expected.
fn error_bound(sum: Sum) -> f64 {
    if cancels(sum) { FAR * (sum.value.abs() + f64::EPSILON * sum.magnitude) } else { 0.0 }
}

/// Whether the row weights in `y[..m]` prove that no point is feasible. Fills in the bound weights that follow
/// from them. `size` gives the magnitude to expect of each variable, and `slack` the violation of each
/// constraint that would be put down to rounding in the data.
pub(crate) fn proves_infeasible(
    qp: &Data,
    y: &mut [f64],
    size: impl Fn(usize) -> f64,
    slack: impl Fn(usize) -> f64,
) -> bool {
    for i in 0..qp.m {
        if !qp.limit(i, y[i]).is_finite() || qp.price(i).is_soft() {
            y[i] = 0.0;
        }
    }

    // C'y = 0: each bound takes up what the rows leave of its column.
    let mut error = 0.0;
    for j in 0..qp.n {
        let column = Sum::of(qp.a.column(j).map(|(i, a)| a * y[i]));
        let weight = if cancels(column) { 0.0 } else { -column.value };
        y[qp.m + j] = weight;
        if weight != 0.0 && !qp.limit(qp.m + j, weight).is_finite() {
            return false;
        }
        error += error_bound(column) * size(j);
    }

    // b'y < 0, even with every limit relaxed by its slack.
    let mut weighted_limits = Sum::default();
    for (i, &weight) in y.iter().enumerate() {
        if weight != 0.0 {
            weighted_limits.add(weight * qp.limit(i, weight) + weight.abs() * slack(i));
        }
    }
    weighted_limits.add(error);
    is_negative(weighted_limits)
}

/// Whether the cost falls along `d` without curving and without meeting a limit. `rows` is workspace for Ad,
/// and `size` gives the magnitude to expect of each row's multiplier.
pub(crate) fn proves_descent(
    qp: &Data,
    d: &mut [f64],
    rows: &mut [Sum],
    size: impl Fn(usize) -> f64,
) -> bool {
    for j in 0..qp.n {
        if qp.limit(qp.m + j, d[j]).is_finite() {
            d[j] = 0.0;
        }
    }

    let mut slope = Sum::of(qp.f.iter().zip(&*d).map(|(f, d)| f * d));
    if !is_negative(slope) {
        return false;
    }

    let mut curvature = Sum::default();
    for j in 0..qp.n {
        let column = Sum::of(qp.h.column(j).map(|(i, h)| h * d[i]));
        if !cancels(column) {
            return false;
        }
        curvature.value += column.value * d[j];
        curvature.magnitude += column.magnitude * d[j].abs();
    }

    rows.fill(Sum::default());
    for j in 0..qp.n {
        for (i, a) in qp.a.column(j) {
            rows[i].add(a * d[j]);
        }
    }
    for (i, &row) in rows.iter().enumerate() {
        if qp.limit(i, row.value).is_finite() {
            if !cancels(row) {
                return false;
            }
            slope.add(error_bound(row) * size(i));
        }
    }
    is_negative(slope) && curvature.value <= FLAT * curvature.magnitude
}
