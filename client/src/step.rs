//! What the rig gets back.

use crate::description::Limits;
use crate::error::Error;
use fbrs_proto::v1;
use std::fmt;
use std::time::Duration;

/// Where an input came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The optimum of this step's QP.
    Optimum,
    /// An iterate that was stopped early and is good enough to trust.
    Iterate,
    /// The last good plan, moved on to this step.
    Plan,
    /// The last input, because no plan reaches this step. Also the safe input, in a step that has tripped.
    #[default]
    Hold,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Optimum => "optimum",
            Self::Iterate => "iterate",
            Self::Plan => "plan",
            Self::Hold => "hold",
        })
    }
}

/// A sample, change or model that the server would not take.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("step {step}: {field}: {cause}")]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Refusal {
    pub step: u64,
    pub field: String,
    pub cause: String,
}

impl From<&v1::Refusal> for Refusal {
    fn from(given: &v1::Refusal) -> Self {
        Self { step: given.step, field: given.field.clone(), cause: given.cause.clone() }
    }
}

/// The outcome of one period. The server's figures are zero if the step was late.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Counted from 0.
    pub number: u64,
    /// What to apply: always finite, and inside the input and move limits.
    pub input: Vec<f64>,
    /// Where the input came from.
    pub source: Source,
    /// Whether control is lost, so that the input is the controller's safe one or on its way there.
    pub tripped: bool,
    /// The indices of the measurements that failed the controller's checks.
    pub faulty: Vec<u32>,
    /// Whether the reply missed the deadline.
    pub late: bool,
    /// How the solve ended, in the words of `fbrs solve`, or `none`.
    pub status: &'static str,
    /// Newton steps.
    pub iterations: u32,
    /// The solver's residual.
    pub residual: f64,
    /// The most by which the plan crosses a soft limit.
    pub slack: f64,
    /// The QP alone.
    pub solve: Duration,
    /// From arrival at the server until the reply was handed to the transport.
    pub turnaround: Duration,
    /// The work done for this step before its sample came, which the turnaround leaves out.
    pub prepare: Duration,
    /// From the call until the reply came, or until the wait was given up.
    pub round_trip: Duration,
    /// What the server has refused since the last step.
    pub refusals: Vec<Refusal>,
    /// Why there is no server at present, if there is none.
    pub outage: Option<Error>,
    /// The estimate, the prediction and the active limits, if the sample [asked](crate::Sample::insight) for them and
    /// the budget had room. A server before 0.2 sends none.
    pub insight: Option<Box<v1::Insight>>,
    /// The reply's input limits, where they vary. For the other fbrs crates.
    #[doc(hidden)]
    pub varying_input_limits: Limits,
}

impl From<&v1::Reply> for Step {
    fn from(reply: &v1::Reply) -> Self {
        use v1::SolverStatus as Status;
        let time = |seconds| Duration::try_from_secs_f64(seconds).unwrap_or_default();
        Self {
            number: reply.step,
            input: reply.input.clone(),
            source: match reply.source() {
                v1::Source::Optimum => Source::Optimum,
                v1::Source::Iterate => Source::Iterate,
                v1::Source::Plan => Source::Plan,
                v1::Source::Hold | v1::Source::Unspecified => Source::Hold,
            },
            status: match reply.status() {
                Status::Unspecified => "none",
                Status::Solved => "solved",
                Status::Infeasible => "infeasible",
                Status::Unbounded => "unbounded",
                Status::IterationLimit => "iteration_limit",
                Status::TimeLimit => "time_limit",
                Status::Stalled => "stalled",
            },
            tripped: reply.tripped,
            faulty: reply.faulty.clone(),
            iterations: reply.iterations,
            residual: reply.residual,
            slack: reply.slack,
            solve: time(reply.solve_seconds),
            turnaround: time(reply.turnaround_seconds),
            prepare: time(reply.prepare_seconds),
            insight: reply.insight.clone(),
            varying_input_limits: Limits { min: reply.input_min.clone(), max: reply.input_max.clone() },
            ..Self::default()
        }
    }
}
