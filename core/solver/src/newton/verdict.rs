//! Decides whether an iterate ends the solve.

use super::{Newton, Task};
use crate::certificate::{NEARLY_FEASIBLE, NOISE, proves_descent, proves_infeasible};
use crate::residual::{AsGiven, Units};
use crate::{Solution, Status};
use fbrs_kernels::norm_inf;

/// The full test is made once the scaled residual is within this factor of the tolerance.
const NEAR: f64 = 10.0;
/// Idle steps after which a step is worth trying as a certificate, and worth cleaning up as one.
const CERTIFY_AFTER: u32 = 2;
const PURIFY_AFTER: u32 = 4;
const PURIFY_ROUNDS: u32 = 3;

impl Newton {
    /// `idle` counts the steps since the last progress. Such a step may be a certificate.
    pub(super) fn verdict(&mut self, task: &mut Task<'_, '_>, residual: f64, idle: u32) -> Option<Status> {
        let tolerance = task.settings.tolerance;
        if residual < self.best.residual && !self.seeking_feasible {
            self.x.report(&self.scaling, &mut self.best);
            self.best.residual = residual;
        }
        let size = 1.0 + 1e-3 * (norm_inf(&self.x.z) + norm_inf(&self.x.v));
        if residual <= NEAR * tolerance * size {
            self.x.report(&self.scaling, task.out);
            let violation = self.residual.measure(task.qp, &self.scaling, task.out);
            if if self.seeking_feasible { violation } else { task.out.residual } <= tolerance {
                return Some(Status::Solved);
            }
        }
        if idle < CERTIFY_AFTER {
            return None;
        }
        self.certify(task).or_else(|| {
            let rounds = if idle >= PURIFY_AFTER { PURIFY_ROUNDS } else { 0 };
            (0..rounds).find_map(|_| {
                self.direction.purify();
                self.certify(task)
            })
        })
    }

    /// The proximal steps of a problem without a solution tend to a certificate of that.
    fn certify(&mut self, task: &mut Task<'_, '_>) -> Option<Status> {
        let (qp, dv, dz, proof) = (task.qp, &self.direction.dv, &self.direction.dz, &mut self.best.proof);
        let (largest_dv, largest_dz) = (norm_inf(&dv[..qp.m]), norm_inf(dz));
        let clean = |value: f64, least: f64| if value.abs() > least { value } else { 0.0 };
        let slack = |i| NEARLY_FEASIBLE * task.settings.tolerance * self.scaling.constraint(i);
        for noise in NOISE {
            (0..qp.m).for_each(|i| proof[i] = clean(dv[i] / largest_dv, noise) * self.scaling.constraint[i]);
            if proves_infeasible(qp, proof, |j| self.scaling.variable[j].max(self.best.z[j].abs()), slack) {
                task.out.proof.copy_from_slice(proof);
                return Some(Status::Infeasible);
            }
            (0..qp.n).for_each(|j| proof[j] = clean(dz[j] / largest_dz, noise) * self.scaling.variable[j]);
            if !self.seeking_feasible
                && proves_descent(qp, &mut proof[..qp.n], &mut self.sums, |i| self.scaling.dual(i))
            {
                task.out.proof.copy_from_slice(proof);
                return Some(Status::Unbounded);
            }
        }
        None
    }

    /// Makes the best iterate the answer.
    pub(super) fn report_best(&mut self, task: &mut Task<'_, '_>) {
        task.out.z.copy_from_slice(&self.best.z);
        task.out.row_multipliers.copy_from_slice(&self.best.row_multipliers);
        task.out.bound_multipliers.copy_from_slice(&self.best.bound_multipliers);
        self.measure(task.qp, task.out);
    }

    /// Fills in the objective and the residual of any point.
    pub fn measure(&mut self, qp: &crate::data::Data, x: &mut Solution) {
        self.residual.measure(qp, &AsGiven, x);
    }
}
