//! The iterations of one step: solve the QP, and unless that is the last, search along its step and build the next.

use super::sqp::{Setting, Sqp, Start};
use crate::report::TRUSTED_RESIDUAL;
use crate::{Deadline, Report, Status};
use fbrs_solver::StageStart;
use std::time::Instant;

/// Iterations beyond the design's stop at a step of this many scales. The following samples do the rest.
const NEAR_ENOUGH: f64 = 1e-2;
/// No linearisation is trusted over a longer step, so further iterations follow until one is shorter than the next.
/// Such steps can otherwise swing the inputs from limit to limit. Both are empirical.
const TOO_LONG: f64 = 0.25;
const TRUSTED: f64 = 0.1;
/// The iterations beyond the design's after such a step, a sample far from the expected one, or a wide gap.
pub(super) const CATCHING_UP: u32 = 4;
/// Steps that shrink by this factor are converging.
const CONTRACTION: f64 = 0.5;
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// How a step's iterations have ended.
pub(super) struct Outcome {
    pub status: Status,
    /// The QPs that were solved, or nearly.
    pub solved: u32,
    /// The share of the last step that the trajectory takes.
    pub share: f64,
}

/// The iterations that a step may take.
pub(super) struct Allowance {
    own: u32,
    extra: u32,
    /// The size of a step that ends the extra ones.
    near_enough: f64,
    /// The size of a step that is not taken on trust.
    too_long: f64,
}

impl Allowance {
    pub const SINGLE: Self = Self { own: 1, extra: 0, near_enough: f64::INFINITY, too_long: f64::INFINITY };

    pub fn new(own: u32, extra: u32) -> Self {
        Self { own, extra, near_enough: NEAR_ENOUGH, too_long: TOO_LONG }
    }

    fn is_spent(&self, solved: u32) -> bool {
        solved >= self.own + self.extra
    }

    /// Whether a step of this size is taken whole, and ends the iterations.
    fn settles_for(&mut self, size: f64, solved: u32) -> bool {
        if size > self.too_long && self.extra == 0 {
            self.extra = CATCHING_UP;
            self.near_enough = TRUSTED;
        }
        let longest = if self.is_spent(solved) { self.too_long } else { self.near_enough };
        solved >= self.own && size <= longest
    }
}

/// The iterations of one step.
pub(super) struct Iterations<'a> {
    pub setting: Setting<'a>,
    pub start: Start<'a>,
    pub allowance: Allowance,
    /// Whether the QP was built at the sample itself, and whether from a trajectory that stands still.
    pub is_exact: bool,
    pub is_cold: bool,
}

impl Iterations<'_> {
    pub fn run(self, sqp: &mut Sqp, deadline: &mut Deadline, report: &mut Report) -> Outcome {
        let mut runs_away = false;
        let outcome = self.iterate(sqp, &mut runs_away, deadline, report);
        // Iterations that have converged have found what stops it.
        if !runs_away || outcome.status == Status::Solved {
            return outcome;
        }
        let status = if outcome.status == Status::TimeLimit { Status::TimeLimit } else { Status::Unbounded };
        Outcome { status, solved: 0, share: 0.0 }
    }

    /// Notes whether any step [runs away](Sqp::runs_away).
    fn iterate(
        mut self,
        sqp: &mut Sqp,
        runs_away: &mut bool,
        deadline: &mut Deadline,
        report: &mut Report,
    ) -> Outcome {
        let tolerance = self.setting.design.solver.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let mut outcome = Outcome { status: Status::Solved, solved: 0, share: 1.0 };
        let mut last_size = 0.0;
        loop {
            outcome.status = self.solve(sqp, deadline, report);
            let residual = sqp.subproblem.solver.solution().residual;
            if outcome.status != Status::Solved && !(residual <= TRUSTED_RESIDUAL) {
                // The trajectory stays where the last search has left it.
                sqp.trajectory.rest();
                return outcome;
            }
            outcome.solved += 1;
            report.residual = residual;
            sqp.aim();
            *runs_away |= sqp.runs_away();
            if outcome.status == Status::TimeLimit {
                return outcome;
            }

            let size = sqp.step_size();
            if self.allowance.own > 1 {
                report.residual = size.max(residual);
            }
            if size <= tolerance || self.allowance.settles_for(size, outcome.solved) {
                return outcome;
            }
            if deadline.has_passed() {
                return Outcome { status: Status::TimeLimit, ..outcome };
            }
            if outcome.solved == 1 {
                sqp.forget_merit();
            }
            // So near the answer, the merit would show little but the QP's own error.
            let is_converging = size <= NEAR_ENOUGH && size <= CONTRACTION * last_size;
            last_size = size;
            match self.search(sqp, self.is_exact && !is_converging, outcome.solved == 1, deadline) {
                Ok(share) => outcome.share = share,
                // A trajectory that has never moved only holds the last input, which is no answer.
                Err(status) if self.is_cold => return Outcome { status, solved: 0, share: 0.0 },
                Err(status) => return Outcome { status, share: 0.0, ..outcome },
            }
            if self.allowance.is_spent(outcome.solved) {
                sqp.trajectory.rest();
                return Outcome { status: Status::IterationLimit, ..outcome };
            }
            self.is_exact = true;
            self.is_cold = false;
        }
    }

    /// On a kink no share of a step may gain, and a plant that rests there would stay for ever. So a sample's first step
    /// is then taken anyway, as the real-time iteration would take it.
    fn search(
        &self,
        sqp: &mut Sqp,
        must_gain: bool,
        is_first: bool,
        deadline: &mut Deadline,
    ) -> Result<f64, Status> {
        match sqp.search(self.setting, self.start, must_gain, deadline) {
            Err(Status::Stalled) if must_gain && is_first => {
                sqp.search(self.setting, self.start, false, deadline)
            }
            found => found,
        }
    }

    fn solve(&self, sqp: &mut Sqp, deadline: &mut Deadline, report: &mut Report) -> Status {
        let started = Instant::now();
        let start = match self.setting.design.solver.warm_start {
            Some(false) => StageStart::Cold,
            _ if self.is_cold => StageStart::Cold,
            _ if self.is_exact => StageStart::Multipliers(&sqp.trajectory.multipliers),
            _ => StageStart::Onward,
        };
        let solution = sqp.subproblem.solver.solve(start, report.iterations, deadline);
        report.iterations = solution.iterations;
        report.solve_time += started.elapsed();
        solution.status
    }
}
