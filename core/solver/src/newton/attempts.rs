//! The order in which starts and settings are tried.

use super::fb::limiting;
use super::{Newton, Progress, Run, Side, Task};
use crate::data::Data;
use crate::scaling::Heed;
use crate::{Method, Status};
use fbrs_kernels::norm_inf;

/// The paper's δ₀.
const PLAIN_DELTA: f64 = 1e-8;
/// Steps with the limiting Jacobian before smoothing takes over.
const LIMITING_STEPS: u32 = 8;
/// The first ε, as a share of the first residual.
const FIRST_EPS: f64 = 0.1;
/// A start whose scaled residual is larger than this is dropped. Where the solution is not unique, it would
/// lead to one as far out as itself.
const WILD_START: f64 = 1e4;
const ASTRAY: f64 = 1e3;
const QUICK: Run = Run { eps: 0.0, delta: 1e-9, shrink: 0.2, refine: false, patience: 10 };
/// Each cold run, and what its scaling heeds. The first solves nearly everything. A small δ
/// suits solutions that lie far out, and a large one gives clean certificates.
const COLD: [(Run, Heed); 5] = [
    (Run { eps: 0.0, delta: 1e-10, shrink: 0.2, refine: true, patience: 40 }, Heed::Vectors),
    (Run { eps: 0.0, delta: 1e-5, shrink: 0.3, refine: true, patience: 60 }, Heed::Matrices),
    (Run { eps: 0.0, delta: 1e-12, shrink: 0.5, refine: true, patience: 150 }, Heed::Vectors),
    (Run { eps: 0.0, delta: 1e-2, shrink: 0.5, refine: true, patience: 300 }, Heed::Vectors),
    (Run { eps: 0.0, delta: 1e-10, shrink: 0.2, refine: true, patience: 40 }, Heed::Penalties),
];

impl Newton {
    /// Notes that H or A has new values.
    pub fn matrices_changed(&mut self) {
        self.loaded = false;
    }

    /// Solves from the point in `task.out` if `warm`.
    pub fn solve(&mut self, task: &mut Task<'_, '_>, warm: bool) -> Status {
        self.best.residual = f64::INFINITY;
        let mut status = if task.settings.is_plain() {
            self.plain(task, warm)
        } else {
            self.quick_attempt(task, warm).unwrap_or_else(|| self.cold_attempts(task))
        };
        if status == Status::Unbounded {
            // Endless descent means nothing unless there is a point to descend from.
            self.seeking_feasible = true;
            status = match self.cold_attempts(task) {
                Status::Solved => Status::Unbounded,
                other => other,
            };
            self.seeking_feasible = false;
        }
        if !matches!(status, Status::Solved | Status::Unbounded) {
            self.report_best(task);
        }
        status
    }

    fn plain(&mut self, task: &mut Task<'_, '_>, warm: bool) -> Status {
        self.begin(task, warm);
        let q = self.x.inequalities.len().max(1) as f64;
        let eps = if task.settings.method == Method::Plain {
            task.settings.tolerance / (2.0 * q.sqrt())
        } else {
            0.0
        };
        self.iterate(task, Run { eps, delta: PLAIN_DELTA, shrink: 1.0, refine: false, patience: 500 })
    }

    /// Without iterative refinement, and with the scaling in hand: along a sequence both nearly always serve.
    fn quick_attempt(&mut self, task: &mut Task<'_, '_>, warm: bool) -> Option<Status> {
        if !self.fitted {
            self.refit(task.qp, Heed::Vectors);
        }
        self.begin(task, warm);
        if warm && !(self.x.evaluate(&self.scaled) <= WILD_START * norm_inf(&self.scaled.f).max(1.0)) {
            self.begin(task, false);
        }
        if task.settings.method == Method::Auto {
            if let Some(status) = self.limiting_steps(task, QUICK) {
                return Some(status);
            }
            self.x.begin(task.qp, &self.scaling, Some(&self.best));
        }
        let eps = FIRST_EPS * self.x.evaluate(&self.scaled);
        Some(self.iterate(task, Run { eps, ..QUICK })).filter(|&status| status != Status::Stalled)
    }

    fn cold_attempts(&mut self, task: &mut Task<'_, '_>) -> Status {
        for (run, heed) in COLD {
            self.refit(task.qp, heed);
            self.begin(task, false);
            let eps = FIRST_EPS * self.x.evaluate(&self.scaled).max(1.0);
            let status = match self.iterate(task, Run { eps, ..run }) {
                // Smoothing leaves a trace in every multiplier, which can be all that stands in the way.
                Status::Stalled => self.limiting_steps(task, run),
                status => Some(status),
            };
            if let Some(status) = status {
                return status;
            }
        }
        Status::Stalled
    }

    /// Full Newton steps with the Jacobian that the iterate's active set implies. Where that set is right or
    /// nearly so they end the solve, often on the factor in hand.
    fn limiting_steps(&mut self, task: &mut Task<'_, '_>, run: Run) -> Option<Status> {
        let (mut progress, mut least) = (Progress::default(), f64::INFINITY);
        for step in 0..=LIMITING_STEPS {
            let residual = self.x.evaluate(&self.scaled);
            let idle = if step > 0 { progress.note(residual, 0.0) } else { 0 };
            if let Some(status) = self.verdict(task, residual, idle) {
                return Some(status);
            }
            // A step that is far worse than the best, or several that are no better, show that the set is wrong.
            least = least.min(residual);
            if step == LIMITING_STEPS || (!run.refine && (idle >= 2 || residual > ASTRAY * least.max(1.0))) {
                break;
            }
            if let Err(limit) = task.budget.spend() {
                return Some(limit);
            }
            let linearise = |side: &Side| limiting(side.v, side.y, side.v > side.y);
            self.direction.compute(&self.scaled, &mut self.x, run.delta, run.refine, linearise).ok()?;
            self.x.advance(1.0, &self.direction.dz);
        }
        None
    }

    fn refit(&mut self, qp: &Data, heed: Heed) {
        // In a control problem a steep slope is nearly always the price of a soft limit.
        self.scaling.fit(qp, if self.stagewise && heed == Heed::Vectors { Heed::Penalties } else { heed });
        (self.fitted, self.loaded) = (true, false);
    }

    fn begin(&mut self, task: &Task<'_, '_>, warm: bool) {
        if !std::mem::replace(&mut self.loaded, true) {
            self.scaling.apply_to_matrices(task.qp, &mut self.scaled);
            self.direction.load(&self.scaled);
        }
        let cost = if self.seeking_feasible { 0.0 } else { self.scaling.cost };
        (0..task.qp.n).for_each(|j| self.scaled.f[j] = cost * self.scaling.variable[j] * task.qp.f[j]);
        self.x.begin(task.qp, &self.scaling, warm.then_some(task.out));
    }
}
