//! Picks the constraint that joins the working set.
//!
//! A violation is weighted by an estimate of 1/‖Mᵢ‖, which makes it a distance in the H norm and frees the choice
//! of units. The thresholds are empirical. They may let a violation pass, since `finish` checks the answer again
//! in the user's units.

use super::member::Member;
use super::workspace::WarmPath;
use crate::data::{Data, Limits};
use fbrs_kernels::{Vector, norm_inf, worst_violation};

/// A distance below this share of the tolerance is not worth a step.
const TOLERANCE_SHARE: f64 = 0.1;
/// w = Qt − g cancels, so a distance below this share of ‖g‖, about 45 machine epsilons, is rounding.
const ROUNDING: f64 = 1e-14;

#[derive(Clone, Copy)]
pub(super) struct Violation {
    pub member: Member,
    /// How far the limit is broken, times the constraint's weight.
    pub size: f64,
}

impl WarmPath {
    /// The constraint that is violated most under these weights.
    pub(super) fn worst_violation(
        &self,
        qp: &Data,
        row_weights: &Vector,
        bound_weights: &Vector,
    ) -> Option<Violation> {
        let row = worst_among(&self.az, &qp.rows, row_weights, 0);
        let bound = worst_among(&self.z, &qp.bounds, bound_weights, qp.m);
        match (row, bound) {
            (Some(row), Some(bound)) => Some(if row.size > bound.size { row } else { bound }),
            _ => row.or(bound),
        }
    }

    /// The constraint that should join, given the one that is violated most.
    pub(super) fn select(&self, qp: &Data, worst: Violation, tolerance: f64) -> Option<Member> {
        // Along a nearly flat direction of H, a long way counts as a short distance.
        let absolute = TOLERANCE_SHARE * tolerance / self.factors.inflation;
        if worst.size <= absolute && worst.size <= self.relative_threshold(absolute) {
            return None;
        }
        if !self.set.contains(worst.member.constraint) {
            return Some(worst.member);
        }
        // The rounding in a member can be larger than a real violation elsewhere.
        self.first_violation_outside_set(qp, absolute.min(self.relative_threshold(absolute)))
    }

    /// `share` of the size of the point, but no less than its rounding.
    #[inline]
    fn relative_threshold(&self, share: f64) -> f64 {
        (share * norm_inf(self.w.padded())).max(ROUNDING * norm_inf(self.g.padded()))
    }

    fn first_violation_outside_set(&self, qp: &Data, threshold: f64) -> Option<Member> {
        for constraint in 0..qp.m + qp.n {
            for sign in [1.0, -1.0] {
                let excess = sign * (self.value(constraint) - qp.limit(constraint, sign));
                if excess * self.factors.weight(constraint) > threshold && !self.set.contains(constraint) {
                    return Some(Member { constraint, sign, v: 0.0 });
                }
            }
        }
        None
    }
}

/// The worst of the constraints that are numbered from `first`.
#[inline]
fn worst_among(values: &Vector, limits: &Limits, weights: &Vector, first: usize) -> Option<Violation> {
    if !limits.any_finite {
        return None;
    }
    let values = values.padded();
    let upper = limits.upper.padded();
    let (i, size) = worst_violation(values, limits.lower.padded(), upper, weights.padded())?;
    let sign = if values[i] > upper[i] { 1.0 } else { -1.0 };
    Some(Violation { member: Member { constraint: first + i, sign, v: 0.0 }, size })
}
