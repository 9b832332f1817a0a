//! Checks the warm path's answer on the user's data, and writes it out.
//!
//! The residual is that of [`crate::residual`] in the user's units, without the allowance for large terms. It is
//! cheaper here, since only the members have multipliers.

use super::member::Member;
use super::select::Violation;
use super::workspace::{WarmPath, constraint_value};
use crate::certificate::{NEARLY_FEASIBLE, proves_infeasible};
use crate::data::Data;
use crate::residual::worse;
use crate::task::Task;
use crate::{Solution, Status};
use fbrs_kernels::{axpy, dot, norm_inf};

/// Rounds of iterative refinement before the answer is left to the general test. Empirical.
const MAX_REFINEMENTS: usize = 2;
/// A violation below this share of its limit is rounding, which adding the constraint would not cure. Empirical.
const LIMIT_ROUNDING: f64 = 1e-12;

/// How the warm path ended.
pub(crate) enum Outcome {
    /// The solution is complete.
    Solved,
    /// The right set was found, but the residual needs the allowance that the general test makes for rounding.
    Converged,
    /// The solution holds an iterate.
    Interrupted(Status),
    /// Another method will do better. The solution is as it was.
    GaveUp,
}

pub(super) enum Check {
    Finished(Outcome),
    /// This constraint is outside the set, and violated by more than the tolerance in its own units.
    Violated(Member),
}

struct Measurement {
    objective: f64,
    residual: f64,
}

impl WarmPath {
    /// Ends the solve if the point passes. `feasible` says that it is known to break no limit at all.
    pub(super) fn check_answer(&mut self, task: &mut Task<'_>, feasible: bool) -> Check {
        let qp = task.qp;
        let tolerance = task.settings.tolerance;
        let mut refinements = 0;
        loop {
            let still_feasible = feasible && refinements == 0;
            let worst = if still_feasible { None } else { self.worst_violation(qp, &self.ones, &self.ones) };
            let on_set = self.measure(qp);
            let residual = worse(on_set.residual, worst.map_or(0.0, |worst| worst.size));
            if residual <= tolerance {
                task.out.objective = on_set.objective;
                task.out.residual = residual;
                self.write(task.out);
                if refinements > 0 {
                    // The factor may have lost accuracy over many updates.
                    self.refactor_later();
                }
                return Check::Finished(Outcome::Solved);
            }
            if let Some(Violation { member, size }) = worst
                && size > tolerance.max(LIMIT_ROUNDING * member.limit(qp).abs())
                && !self.set.contains(member.constraint)
            {
                // Refinement may have left its own right-hand side in the set.
                self.set.set_right_hand_side(&self.g, |member| member.limit(qp));
                return Check::Violated(member);
            }
            if refinements == MAX_REFINEMENTS {
                self.write(task.out);
                self.refactor_later();
                return Check::Finished(Outcome::Converged);
            }
            self.refine(qp);
            refinements += 1;
        }
    }

    /// Measures all but the constraints outside the set. Leaves ∇L in `scratch`.
    fn measure(&mut self, qp: &Data) -> Measurement {
        self.factors.h.mul(&self.z, &mut self.scratch);
        let objective = 0.5 * dot(self.scratch.padded(), self.z.padded()) + dot(&qp.f, &self.z);
        axpy(1.0, &qp.f, &mut self.scratch);
        let mut largest_slack = 0.0;
        let mut gap = 0.0;
        for member in &self.set.members {
            if member.constraint < qp.m {
                axpy(member.v, self.factors.row(member.constraint), self.scratch.padded_mut());
            } else {
                self.scratch[member.constraint - qp.m] += member.v;
            }
            let y = member.limit(qp) - self.value(member.constraint);
            largest_slack = worse(largest_slack, y);
            gap += (y * member.v).abs();
        }
        let gradient = self.scratch.padded();
        gap += dot(gradient, self.z.padded()).abs();
        let relative_gap = gap / objective.abs().max(1.0);
        Measurement { objective, residual: worse(worse(largest_slack, norm_inf(gradient)), relative_gap) }
    }

    /// One more Newton step on the same set, to remove the rounding of the first. It is the same projection, with
    /// the ∇L in `scratch` for f and the members' slacks for b.
    fn refine(&mut self, qp: &Data) {
        self.factors.inverse.mul(&self.scratch, &mut self.w);
        let slack =
            |member: &Member| member.limit(qp) - constraint_value(&self.az, &self.z, member.constraint);
        self.set.set_right_hand_side(&self.w, slack);
        self.set.q.mul_add(-1.0, &self.set.t[..self.set.len()], &mut self.w);
        self.factors.inverse_t.mul_add(-1.0, &self.w, &mut self.z);
        self.factors.a.mul(&self.z, &mut self.az);

        self.set.solve_negated(&self.set.t, &mut self.dual_step);
        for (member, dv) in self.set.members.iter_mut().zip(&*self.dual_step) {
            let v = member.v + dv;
            member.v = if member.has_wrong_sign(qp, v) { 0.0 } else { v };
        }
    }

    fn write(&self, out: &mut Solution) {
        out.z.copy_from_slice(&self.z);
        out.clear_multipliers();
        for member in &self.set.members {
            *out.multiplier_mut(member.constraint) = member.v;
        }
    }

    /// Writes the present iterate, which has the best dual objective so far.
    pub(super) fn interrupt(&mut self, task: &mut Task<'_>, status: Status) -> Outcome {
        let qp = task.qp;
        self.find_point();
        self.write(task.out);
        let on_set = self.measure(qp);
        let worst = self.worst_violation(qp, &self.ones, &self.ones);
        task.out.objective = on_set.objective;
        task.out.residual = worse(on_set.residual, worst.map_or(0.0, |worst| worst.size));
        task.out.relative_residual = self.relative_residual(qp);
        Outcome::Interrupted(status)
    }

    /// The violation and the ∇L in `scratch` as whitened distances. They are measured against the distance from the
    /// optimum with no limits, or the narrowest range between two limits if that is less.
    fn relative_residual(&mut self, qp: &Data) -> f64 {
        axpy(1.0, &self.g, &mut self.w);
        let mut scale = norm_inf(&self.w);
        for i in 0..qp.m + qp.n {
            let (lower, upper) = qp.limits(i);
            if lower < upper {
                scale = scale.min((upper - lower) * self.factors.weight(i));
            }
        }
        self.factors.inverse.mul(&self.scratch, &mut self.w);
        let worst = self.worst_violation(qp, &self.factors.row_weights, &self.factors.bound_weights);
        worse(norm_inf(&self.w), worst.map_or(0.0, |worst| worst.size)) / scale
    }

    /// Whether the ray in `dual_step`, which no member blocked, is a certificate.
    pub(super) fn ray_proves_infeasible(&self, task: &mut Task<'_>, entering: Member) -> bool {
        let ray = &mut task.out.certificate;
        ray.fill(0.0);
        ray[entering.constraint] = entering.sign;
        for (member, &rate) in self.set.members.iter().zip(&*self.dual_step) {
            ray[member.constraint] = rate;
        }
        let size = |j: usize| self.z[j].abs();
        let slack = |i: usize| NEARLY_FEASIBLE * task.settings.tolerance / self.factors.weight(i).max(1.0);
        proves_infeasible(task.qp, ray, size, slack)
    }
}
