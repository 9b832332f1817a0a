//! Decides whether an iterate ends the solve.
//!
//! It is solved when its residual on the user's data is within τ. On a problem without a solution the proximal
//! steps do not die out: Δv tends to a proof of infeasibility, or Δz to a direction of endless descent. So once
//! progress stops, each step is tried as a certificate.
//!
//! The constants are empirical. They decide only when a test is worth its time, never what passes it.

use super::workspace::Newton;
use crate::Status;
use crate::certificate::{NEARLY_FEASIBLE, proves_descent, proves_infeasible};
use crate::residual::Units;
use crate::task::Task;
use fbrs_kernels::norm_inf;

/// The full test is made once the scaled residual is within this factor of the tolerance.
const NEAR: f64 = 10.0;
/// That factor grows by this share of the iterate's size, since the full test excuses large terms.
const SIZE_ALLOWANCE: f64 = 1e-3;
/// Idle steps after which a step is worth trying as a certificate.
const CERTIFY_AFTER: u32 = 2;
/// Idle steps after which it is worth cleaning up by inverse iteration, and the rounds of that.
const CLEAN_AFTER: u32 = 4;
const CLEANING_ROUNDS: u32 = 3;
/// Shares of a candidate's largest entry below which the others may be noise. Each is tried in turn.
const NOISE_LEVELS: [f64; 3] = [1e-12, 1e-8, 1e-4];

impl Newton {
    /// `residual` is that of the scaled problem, and `idle` counts the steps since the last progress.
    pub(super) fn check_termination(
        &mut self,
        task: &mut Task<'_>,
        residual: f64,
        idle: u32,
    ) -> Option<Status> {
        if residual < self.best.residual && !self.feasibility_only {
            self.x.report(&self.scaling, &mut self.best);
            self.best.residual = residual;
        }
        if self.is_solved(task, residual) {
            return Some(Status::Solved);
        }
        if idle >= CERTIFY_AFTER
            && let Some(status) = self.certify(task)
        {
            return Some(status);
        }
        if idle >= CLEAN_AFTER {
            for _ in 0..CLEANING_ROUNDS {
                self.direction.inverse_iteration();
                if let Some(status) = self.certify(task) {
                    return Some(status);
                }
            }
        }
        None
    }

    /// Leaves the iterate in `task.out` if it comes near.
    #[inline]
    fn is_solved(&mut self, task: &mut Task<'_>, scaled_residual: f64) -> bool {
        let tolerance = task.settings.tolerance;
        let size = 1.0 + SIZE_ALLOWANCE * (norm_inf(&self.x.z) + norm_inf(&self.x.v));
        if !(scaled_residual <= NEAR * tolerance * size) {
            return false;
        }
        self.x.report(&self.scaling, task.out);
        let violation = self.residual.measure(task.qp, &self.scaling, task.out);
        let error = if self.feasibility_only { violation } else { task.out.residual };
        error <= tolerance
    }

    /// Tries the last step as a certificate. Candidates are built in `best`, so that one which fails does not
    /// overwrite the direction in `task.out` while its feasibility is being confirmed.
    fn certify(&mut self, task: &mut Task<'_>) -> Option<Status> {
        for noise in NOISE_LEVELS {
            let status = if self.dv_proves_infeasible(task, noise) {
                Status::Infeasible
            } else if !self.feasibility_only && self.dz_proves_descent(task, noise) {
                Status::Unbounded
            } else {
                continue;
            };
            task.out.certificate.copy_from_slice(&self.best.certificate);
            return Some(status);
        }
        None
    }

    fn dv_proves_infeasible(&mut self, task: &Task<'_>, noise: f64) -> bool {
        let Self { scaling, direction, best, .. } = self;
        write_candidate(&direction.dv[..task.qp.m], noise, &scaling.constraint, &mut best.certificate);
        let size = |j: usize| scaling.variable[j].max(best.z[j].abs());
        let slack = |i: usize| NEARLY_FEASIBLE * task.settings.tolerance * scaling.constraint(i);
        proves_infeasible(task.qp, &mut best.certificate, size, slack)
    }

    fn dz_proves_descent(&mut self, task: &Task<'_>, noise: f64) -> bool {
        let candidate = &mut self.best.certificate[..task.qp.n];
        write_candidate(&self.direction.dz, noise, &self.scaling.variable, candidate);
        proves_descent(task.qp, candidate, &mut self.row_sums, |i| self.scaling.dual(i))
    }

    /// Makes the best iterate the answer.
    pub(super) fn report_best(&mut self, task: &mut Task<'_>) {
        task.out.set_point(&self.best.z, &self.best.row_multipliers, &self.best.bound_multipliers);
        self.measure(task.qp, task.out);
        // Without scaling the residual has the user's units, and a price can dwarf all else in the scaled one.
        let is_relative = !task.settings.is_plain() && task.qp.prices.is_empty();
        task.out.relative_residual = if is_relative { self.best.residual } else { f64::INFINITY };
    }
}

/// Normalises a scaled step, drops its entries up to `noise`, and takes it to the user's units.
fn write_candidate(step: &[f64], noise: f64, factors: &[f64], candidate: &mut [f64]) {
    let largest = norm_inf(step);
    for ((out, entry), factor) in candidate.iter_mut().zip(step).zip(factors) {
        let share = entry / largest;
        *out = if share.abs() > noise { share * factor } else { 0.0 };
    }
}
