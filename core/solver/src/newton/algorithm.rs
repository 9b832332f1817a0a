//! The Newton loop. The paper's Algorithm 1, with its fixed δ, is
//!
//! ```text
//! repeat
//!     stop if ‖F₀(x)‖ ≤ τ
//!     solve K(x, ε, δ) Δx = −F_ε(x)
//!     t ← the first of 1, β, β², … with θ(x + tΔx) ≤ (1 − 2tσ) θ(x)
//!     x ← x + tΔx
//! ```
//!
//! Here ε may also shrink on the way, δ grows after a step that fails, and the stopping test knows certificates
//! and stalls.

use super::fb;
use super::line_search::line_search;
use super::progress::Progress;
use super::run::{Run, Tuning};
use super::schedule::Smoothing;
use super::workspace::Newton;
use crate::Status;
use crate::linear::Breakdown;
use crate::task::Task;

/// The most steps with the limiting Jacobian. This and the next two are empirical: looser limits waste steps on
/// a wrong active set, and tighter ones send more solves through the slower smoothed loop.
const MAX_LIMITING_STEPS: u32 = 8;
/// Limiting steps without progress that show the active set to be wrong.
const MAX_IDLE_LIMITING_STEPS: u32 = 2;
/// So does a residual this many times the least one so far.
const DIVERGED: f64 = 1e3;

impl Newton {
    /// Algorithm 1, from the present iterate.
    pub(super) fn iterate(&mut self, task: &mut Task<'_>, mut run: Run) -> Status {
        let Run { tuning, smoothing, regularisation, progress, t } = &mut run;
        loop {
            let residual = self.x.evaluate(&self.scaled);
            let idle = progress.note(residual, smoothing.eps);
            // A direction that failed is no candidate for a certificate.
            let idle_along_direction = if *t > 0.0 { idle } else { 0 };
            if let Some(status) = self.check_termination(task, residual, idle_along_direction) {
                return status;
            }
            if idle > tuning.max_idle || regularisation.is_exhausted() {
                return Status::Stalled;
            }
            if let Err(limit) = task.budget.spend() {
                self.interrupted = Some(run);
                return limit;
            }

            smoothing.update(&self.x, *t);
            *t = match self.solve_newton_system(smoothing, regularisation.delta, tuning.refine) {
                Ok(()) => line_search(&self.x, smoothing.eps),
                Err(Breakdown) => 0.0,
            };
            if *t > 0.0 {
                self.x.advance(*t, &self.direction.dz);
                regularisation.decrease();
            } else if smoothing.is_unchanged() {
                // Only rounding can spoil a true Newton step, and more regularisation tames it.
                regularisation.increase();
            }
        }
    }

    /// K keeps the ε that the iterate has settled on while F takes the new one, so the step follows the path of
    /// roots.
    #[inline]
    fn solve_newton_system(
        &mut self,
        smoothing: &Smoothing,
        delta: f64,
        refine: bool,
    ) -> Result<(), Breakdown> {
        let Smoothing { previous_eps, eps, .. } = *smoothing;
        let linearise = |v: f64, y: f64| fb::linearise(v, y, previous_eps, eps);
        self.direction.compute(&self.scaled, &mut self.x, delta, refine, linearise)
    }

    /// Full Newton steps with the Jacobian that the iterate's active set {v > y} implies. Where that set is right
    /// or nearly so they end the solve, often on the factor in hand. Otherwise returns `None`.
    pub(super) fn limiting_steps(&mut self, task: &mut Task<'_>, tuning: Tuning) -> Option<Status> {
        let mut progress = Progress::new(0.0);
        let mut least = f64::INFINITY;
        for step in 0..=MAX_LIMITING_STEPS {
            let residual = self.x.evaluate(&self.scaled);
            let idle = if step > 0 { progress.note(residual, 0.0) } else { 0 };
            if let Some(status) = self.check_termination(task, residual, idle) {
                return Some(status);
            }
            least = least.min(residual);
            let set_is_wrong = idle >= MAX_IDLE_LIMITING_STEPS || residual > DIVERGED * least.max(1.0);
            // A refined run takes these steps as its last resort, so it takes them all.
            if step == MAX_LIMITING_STEPS || (set_is_wrong && !tuning.refine) {
                break;
            }
            if let Err(limit) = task.budget.spend() {
                return Some(limit);
            }

            let linearise = |v: f64, y: f64| fb::limiting(v, y, v > y);
            match self.direction.compute(&self.scaled, &mut self.x, tuning.delta, tuning.refine, linearise) {
                Ok(()) => self.x.advance(1.0, &self.direction.dz),
                Err(Breakdown) => break,
            }
        }
        None
    }
}
