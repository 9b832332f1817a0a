//! The figures of a finished run.

use serde::Serialize;

/// Microseconds, to three digits except for the exact mean and maximum.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[allow(missing_docs)]
pub struct Spread {
    pub mean: f64,
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

/// How one output behaved.
#[derive(Clone, Debug, Default, Serialize)]
pub struct OutputScore {
    /// The output's name.
    pub name: String,
    /// Its unit.
    pub unit: String,
    /// The root mean square of its distance from the reference, if it is tracked.
    pub rms_error: Option<f64>,
    /// The plant's time beyond a limit, if it has one.
    pub seconds_past_limit: Option<f64>,
    /// The furthest that it went beyond a limit.
    pub worst_excess: Option<f64>,
}

/// What `--json` prints.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    /// The controller's name.
    pub controller: String,
    /// Steps run.
    pub steps: u64,
    /// The deadline of each step, or none in lockstep.
    pub budget_us: Option<f64>,
    /// Replies that the rig did not have in time.
    pub deadline_misses: u64,
    /// Inputs that were not the optimum.
    pub fallbacks: u64,
    /// Times that control was lost.
    pub trips: u64,
    /// Steps at the safe input or on the way there.
    pub tripped_steps: u64,
    /// The first of them.
    pub first_trip: Option<u64>,
    /// Measurements that failed a check.
    pub sensor_faults: u64,
    /// Times that the loop was carried over to a new connection.
    pub reconnections: u64,
    /// Steps with an input outside its hard limits.
    pub input_violations: u64,
    /// The QP alone, over the steps that were answered in time.
    pub solve_us: Spread,
    /// From arrival at the server to the reply, over the same steps.
    pub turnaround_us: Spread,
    /// As the rig saw it. A missed step counts with the time that it waited.
    pub round_trip_us: Spread,
    /// Newton steps in a control step.
    pub mean_iterations: f64,
    /// The most in any.
    pub max_iterations: u32,
    /// The largest residual of an optimum.
    pub max_residual: f64,
    /// The outputs that are tracked or limited.
    pub outputs: Vec<OutputScore>,
}
