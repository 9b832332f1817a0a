//! The order in which starts and tunings are tried.
//!
//! `Plain` and `Semismooth` make the paper's one run, on the problem as given, with its δ = 10⁻⁸ and its
//! ε = τ/(2√q) or ε = 0. The other methods climb a ladder until an attempt ends in anything but a stall:
//!
//! 1. the quick attempt, from the caller's guess and with the scaling in hand;
//! 2. each of `COLD_ATTEMPTS`, from zero and with a fresh scaling.
//!
//! The ladder is not in the paper, and its numbers are empirical. They weigh these against each other:
//!
//! | | Smaller | Larger |
//! |---|---|---|
//! | `delta` | reaches solutions that lie far out | keeps K well conditioned, and gives clean certificates |
//! | `shrink` | takes fewer steps | stays nearer to the path of roots |
//! | `max_idle` | moves on to the next attempt sooner | lets a run that crawls finish |
//!
//! `tests/planted.rs` judges any change: every planted optimum must be found, and at most 0.5 % of the infeasible
//! problems and 1 % of the unbounded ones may stall. There the quick attempt finds every optimum that reaches it,
//! and the cold ones are needed only for certificates. Of the 836 problems that get that far, the first ends about
//! 86 %, the second 13 % and the third 1 %. The last two end none, so that test does not guard them.

use super::run::{Run, Tuning};
use super::workspace::Newton;
use crate::scaling::ScaleBy;
use crate::task::Task;
use crate::{Method, Status};
use fbrs_kernels::norm_inf;

/// δ is the paper's δ₀. The paper has no test for a stall, so this one is lenient.
const PLAIN: Tuning = Tuning { delta: 1e-8, shrink: 1.0, refine: false, max_idle: 500 };
/// Along a sequence this nearly always serves, so it skips refinement and gives up early.
const QUICK: Tuning = Tuning { delta: 1e-9, shrink: 0.2, refine: false, max_idle: 10 };

struct ColdAttempt {
    scale_by: ScaleBy,
    tuning: Tuning,
}

const COLD_ATTEMPTS: [ColdAttempt; 5] = [
    // Much like the quick attempt, but refined and more patient.
    ColdAttempt {
        scale_by: ScaleBy::AllData,
        tuning: Tuning { delta: 1e-10, shrink: 0.2, refine: true, max_idle: 40 },
    },
    // For limits or an f that misled the scaling, and for a certificate that a small δ left noisy.
    ColdAttempt {
        scale_by: ScaleBy::Matrices,
        tuning: Tuning { delta: 1e-5, shrink: 0.3, refine: true, max_idle: 60 },
    },
    // The smallest δ, for a solution that lies far out.
    ColdAttempt {
        scale_by: ScaleBy::AllData,
        tuning: Tuning { delta: 1e-12, shrink: 0.5, refine: true, max_idle: 150 },
    },
    // The largest δ, for the cleanest certificate. Its steps are short, so it is allowed the most.
    ColdAttempt {
        scale_by: ScaleBy::AllData,
        tuning: Tuning { delta: 1e-2, shrink: 0.5, refine: true, max_idle: 300 },
    },
    // The first again, for a penalty whose multipliers dwarf the scaled variables.
    ColdAttempt {
        scale_by: ScaleBy::Penalties,
        tuning: Tuning { delta: 1e-10, shrink: 0.2, refine: true, max_idle: 40 },
    },
];

/// The first ε, as a share of the first residual, so that a good guess is smoothed little. Empirical.
const FIRST_EPS: f64 = 0.1;
/// A guess whose scaled residual is this many times that of f is dropped. Where the solution is not unique, it
/// would lead to one as far out as itself. Empirical.
const WILD_GUESS: f64 = 1e4;

impl Newton {
    /// Solves from the point in `task.out` if `has_guess`.
    pub fn solve(&mut self, task: &mut Task<'_>, has_guess: bool) -> Status {
        self.best.residual = f64::INFINITY;
        self.interrupted = None;
        self.cold_attempts_begun = 0;
        let status = if task.settings.is_plain() {
            self.plain_attempt(task, has_guess)
        } else {
            self.quick_attempt(task, has_guess).unwrap_or_else(|| self.cold_attempts(task))
        };
        self.conclude(task, status)
    }

    /// Goes on with a solve that a limit has stopped. The data must not have changed since.
    pub fn resume(&mut self, task: &mut Task<'_>) -> Status {
        let mut status = self.interrupted.take().map_or(Status::Stalled, |run| self.iterate(task, run));
        if status == Status::Stalled && !task.settings.is_plain() {
            status = self.cold_attempts(task);
        }
        self.conclude(task, status)
    }

    fn conclude(&mut self, task: &mut Task<'_>, mut status: Status) -> Status {
        if status == Status::Unbounded {
            status = self.confirm_unbounded(task);
        }
        if !matches!(status, Status::Solved | Status::Unbounded) {
            self.report_best(task);
        }
        status
    }

    fn plain_attempt(&mut self, task: &mut Task<'_>, has_guess: bool) -> Status {
        self.begin(task, has_guess);
        let q = self.x.inequalities.len().max(1) as f64;
        let eps = match task.settings.method {
            // ‖F_ε − F₀‖ ≤ ε√q, so smoothing takes up at most half of the tolerance.
            Method::Plain => task.settings.tolerance / (2.0 * q.sqrt()),
            _ => 0.0,
        };
        self.iterate(task, Run::new(eps, PLAIN))
    }

    /// Returns `None` if it stalls.
    fn quick_attempt(&mut self, task: &mut Task<'_>, has_guess: bool) -> Option<Status> {
        if !self.scaling_fitted {
            self.fit_scaling(task.qp, ScaleBy::AllData);
        }
        self.begin(task, has_guess);
        if has_guess && self.guess_is_wild() {
            self.begin(task, false);
        }
        if task.settings.method == Method::Auto {
            if let Some(status) = self.limiting_steps(task, QUICK) {
                return Some(status);
            }
            self.x.begin(task.qp, &self.scaling, Some(&self.best));
        }
        let eps = FIRST_EPS * self.x.evaluate(&self.scaled);
        match self.iterate(task, Run::new(eps, QUICK)) {
            Status::Stalled => None,
            status => Some(status),
        }
    }

    #[inline]
    fn guess_is_wild(&mut self) -> bool {
        let residual = self.x.evaluate(&self.scaled);
        !(residual <= WILD_GUESS * norm_inf(&self.scaled.f).max(1.0))
    }

    fn cold_attempts(&mut self, task: &mut Task<'_>) -> Status {
        for ColdAttempt { scale_by, tuning } in COLD_ATTEMPTS.into_iter().skip(self.cold_attempts_begun) {
            self.cold_attempts_begun += 1;
            self.fit_scaling(task.qp, scale_by);
            self.begin(task, false);
            let eps = FIRST_EPS * self.x.evaluate(&self.scaled).max(1.0);
            let status = self.iterate(task, Run::new(eps, tuning));
            if status != Status::Stalled {
                return status;
            }
            // Smoothing leaves a trace in every multiplier, which can be all that stands in the way.
            if let Some(status) = self.limiting_steps(task, tuning) {
                return status;
            }
        }
        Status::Stalled
    }

    /// Endless descent means nothing unless there is a point to descend from.
    fn confirm_unbounded(&mut self, task: &mut Task<'_>) -> Status {
        self.feasibility_only = true;
        self.cold_attempts_begun = 0;
        let status = self.cold_attempts(task);
        self.feasibility_only = false;
        // Such a run is for another cost, so it cannot be resumed.
        self.interrupted = None;
        if status == Status::Solved { Status::Unbounded } else { status }
    }
}
