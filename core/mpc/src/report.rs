//! What a step says about its input.

use crate::{Error, Status};
use fbrs_solver::Solution;
use std::time::Duration;

/// Where an input came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The optimum of this step's QP.
    Optimum,
    /// An iterate that was stopped early within a relative 1e-3 of the optimum's conditions. With equations, also the
    /// plan of an earlier QP of this step, when further iterations were cut off, ran out or made no progress.
    Iterate,
    /// The last good plan, moved on to this step. After a cut-off solve, it may have been made between samples.
    Plan,
    /// The last input, because there is no plan for this step. Also the safe input, in a step that has tripped.
    #[default]
    Hold,
}

/// How a step went.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Where the input came from.
    pub source: Source,
    /// Whether control is lost, so that the input is the safe one or on its way there.
    pub tripped: bool,
    /// How the last solve ended, if there was one.
    pub status: Option<Status>,
    /// The solver's steps, of every kind.
    pub iterations: u32,
    /// The residual of the last solve.
    pub residual: f64,
    /// The most by which the plan crosses a soft limit, in that limit's units.
    pub slack: f64,
    /// The solver's time, data update included.
    pub solve_time: Duration,
    /// Why the sample was refused.
    pub error: Option<Error>,
}

/// The largest relative residual at which an unfinished solve is preferred to the last plan. It is a choice, not a
/// bound: a larger one gives fewer fallbacks and rougher inputs.
pub(crate) const TRUSTED_RESIDUAL: f64 = 1e-3;

impl Report {
    /// Takes in a solve, and says whether its answer may drive the plant.
    pub(crate) fn record_solve(&mut self, solution: &Solution, time: Duration) -> bool {
        self.status = Some(solution.status);
        self.iterations = solution.iterations;
        self.residual = solution.residual;
        self.solve_time += time;
        self.source = match solution.status {
            Status::Solved => Source::Optimum,
            Status::TimeLimit | Status::IterationLimit | Status::Stalled
                if solution.relative_residual <= TRUSTED_RESIDUAL =>
            {
                Source::Iterate
            }
            _ => Source::Hold,
        };
        self.source != Source::Hold
    }
}
