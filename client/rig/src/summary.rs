//! The score of a run, kept in constant memory.

use crate::Row;
use fbrs_client::{Description, Source};
use hdrhistogram::Histogram;
use serde::Serialize;
use std::time::Duration;

/// A limit counts as crossed beyond this share of its size, so that riding it within the error of a
/// linearisation does not.
const CROSSED: f64 = 1e-3;
/// A hard limit allows only for rounding.
const ROUNDING: f64 = 1e-9;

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

pub(crate) struct Times {
    pub nanoseconds: Histogram<u64>,
    total: Duration,
    longest: Duration,
}

pub(crate) fn microseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e3
}

impl Times {
    fn new() -> Self {
        let nanoseconds = Histogram::new(3).unwrap_or_else(|_| unreachable!("three digits are allowed"));
        Self { nanoseconds, total: Duration::ZERO, longest: Duration::ZERO }
    }

    fn add(&mut self, time: Duration) {
        _ = self.nanoseconds.record(time.as_nanos() as u64);
        (self.total, self.longest) = (self.total.saturating_add(time), self.longest.max(time));
    }

    fn spread(&self) -> Spread {
        let max = microseconds(self.longest);
        let quantile = |share| (self.nanoseconds.value_at_quantile(share) as f64 / 1e3).min(max);
        Spread {
            mean: microseconds(self.total) / self.nanoseconds.len().max(1) as f64,
            p50: quantile(0.5),
            p99: quantile(0.99),
            max,
        }
    }
}

/// Adds up the rows of a run.
pub struct Scorecard {
    summary: Summary,
    /// Solve, turnaround and round trip.
    pub(crate) times: [Times; 3],
    iterations: u64,
    /// For each output, the sum of its squared errors and their number.
    errors: Vec<(f64, u64)>,
    last_input: Vec<f64>,
}

/// How far `value` is outside its limits, and the size of the limit that it is nearer to.
fn excess(value: f64, min: f64, max: f64) -> (f64, f64) {
    let size = if (max - min).is_normal() {
        max - min
    } else {
        [min, max].into_iter().find(|limit| limit.is_normal()).unwrap_or(1.0).abs()
    };
    ((value - max).max(min - value).max(0.0), size)
}

impl Scorecard {
    /// An empty score.
    pub fn new(description: &Description, budget: Option<Duration>) -> Self {
        let outputs = description.outputs.iter().map(|signal| OutputScore {
            name: signal.name.clone(),
            unit: signal.unit.clone(),
            ..OutputScore::default()
        });
        let summary = Summary {
            controller: description.name.clone(),
            budget_us: budget.map(microseconds),
            outputs: outputs.collect(),
            ..Summary::default()
        };
        Self {
            errors: vec![(0.0, 0); summary.outputs.len()],
            summary,
            times: [(); 3].map(|()| Times::new()),
            iterations: 0,
            last_input: Vec::new(),
        }
    }

    /// Counts a step against the limits that held in it.
    pub fn add(&mut self, row: &Row, description: &Description) {
        let (summary, step) = (&mut self.summary, &row.step);
        summary.steps += 1;
        summary.deadline_misses += u64::from(step.late);
        summary.fallbacks += u64::from(step.source != Source::Optimum);
        summary.max_iterations = summary.max_iterations.max(step.iterations);
        self.iterations += u64::from(step.iterations);
        if step.source == Source::Optimum {
            summary.max_residual = summary.max_residual.max(step.residual);
        }
        for (times, time) in self
            .times
            .iter_mut()
            .zip([step.solve, step.turnaround, step.round_trip])
            .filter(|(_, time)| !time.is_zero())
        {
            times.add(time);
        }

        let Description { input_limits, move_limits, output_limits, .. } = description;
        let broken = |value: f64, limits: &fbrs_client::Limits, i: usize| {
            excess(value, limits.min[i], limits.max[i]).0 > ROUNDING * (1.0 + step.input[i].abs())
        };
        let moved_too_far = |i: usize| {
            self.last_input.get(i).is_some_and(|&last| {
                !broken(last, input_limits, i) && broken(step.input[i] - last, move_limits, i)
            })
        };
        summary.input_violations += u64::from(
            (0..step.input.len()).any(|i| broken(step.input[i], input_limits, i) || moved_too_far(i)),
        );
        self.last_input.clone_from(&step.input);

        for (i, (&value, score)) in
            row.outputs.iter().zip(&mut summary.outputs).enumerate().filter(|(_, (value, _))| !value.is_nan())
        {
            if let Some(reference) = row.reference.get(i).filter(|_| description.is_tracked(i)) {
                self.errors[i] = (self.errors[i].0 + (value - reference).powi(2), self.errors[i].1 + 1);
            }
            if output_limits.min[i].is_finite() || output_limits.max[i].is_finite() {
                let (excess, size) = excess(value, output_limits.min[i], output_limits.max[i]);
                *score.seconds_past_limit.get_or_insert(0.0) +=
                    if excess > CROSSED * size { description.period } else { 0.0 };
                score.worst_excess = Some(score.worst_excess.unwrap_or(0.0).max(excess));
            }
        }
    }

    /// The score so far.
    pub fn summary(&self) -> Summary {
        let mut summary = self.summary.clone();
        [summary.solve_us, summary.turnaround_us, summary.round_trip_us] =
            self.times.each_ref().map(Times::spread);
        summary.mean_iterations = self.iterations as f64 / summary.steps.max(1) as f64;
        for (score, &(sum, count)) in summary.outputs.iter_mut().zip(&self.errors) {
            score.rms_error = (count > 0).then(|| (sum / count as f64).sqrt());
        }
        summary.outputs.retain(|score| score.rms_error.is_some() || score.worst_excess.is_some());
        summary
    }
}
