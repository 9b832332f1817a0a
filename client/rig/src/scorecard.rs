//! The score of a run, kept in constant memory.

use crate::latency::{Latency, microseconds};
use crate::limits::{Range, breaks_hard_limits};
use crate::row::Row;
use crate::summary::{OutputScore, Summary};
use fbrs_client::{Description, Signal, Source, Step};
use std::time::Duration;

/// Adds up the rows of a run.
pub struct Scorecard {
    /// The counts and the extremes. The rest is filled in by [`summary`](Self::summary).
    counts: Summary,
    iterations: u64,
    pub(crate) solve: Latency,
    pub(crate) turnaround: Latency,
    pub(crate) round_trip: Latency,
    outputs: Vec<OutputTally>,
    last_input: Vec<f64>,
    was_tripped: bool,
}

impl Scorecard {
    /// An empty score.
    pub fn new(description: &Description, budget: Option<Duration>) -> Self {
        let controller = description.name.clone();
        Self {
            counts: Summary { controller, budget_us: budget.map(microseconds), ..Summary::default() },
            iterations: 0,
            solve: Latency::new(),
            turnaround: Latency::new(),
            round_trip: Latency::new(),
            outputs: description.outputs.iter().map(OutputTally::new).collect(),
            last_input: Vec::new(),
            was_tripped: false,
        }
    }

    /// Counts a step against the limits that held in it.
    pub fn add(&mut self, row: &Row, description: &Description) {
        self.add_step(&row.step);
        if breaks_hard_limits(&row.step.input, &self.last_input, description) {
            self.counts.input_violations += 1;
        }
        self.last_input.clone_from(&row.step.input);

        for (i, (&value, tally)) in row.outputs.iter().zip(&mut self.outputs).enumerate() {
            if value.is_nan() {
                continue;
            }
            if let Some(reference) = row.tracked_reference(i, description) {
                tally.add_error(value - reference);
            }
            tally.add_excess(value, Range::of(&description.output_limits, i), description.period);
        }
    }

    fn add_step(&mut self, step: &Step) {
        let counts = &mut self.counts;
        counts.steps += 1;
        if step.late {
            counts.deadline_misses += 1;
        }
        if step.source == Source::Optimum {
            counts.max_residual = counts.max_residual.max(step.residual);
        } else {
            counts.fallbacks += 1;
        }
        if step.tripped {
            counts.tripped_steps += 1;
            counts.trips += u64::from(!self.was_tripped);
            counts.first_trip.get_or_insert(step.number);
        }
        self.was_tripped = step.tripped;
        counts.sensor_faults += step.faulty.len() as u64;
        counts.max_iterations = counts.max_iterations.max(step.iterations);
        self.iterations += u64::from(step.iterations);
        self.solve.add(step.solve);
        self.turnaround.add(step.turnaround);
        self.round_trip.add(step.round_trip);
    }

    /// The score so far.
    pub fn summary(&self) -> Summary {
        let mut outputs: Vec<_> = self.outputs.iter().map(OutputTally::score).collect();
        outputs.retain(|score| score.rms_error.is_some() || score.worst_excess.is_some());
        Summary {
            solve_us: self.solve.spread(),
            turnaround_us: self.turnaround.spread(),
            round_trip_us: self.round_trip.spread(),
            mean_iterations: self.iterations as f64 / self.counts.steps.max(1) as f64,
            outputs,
            ..self.counts.clone()
        }
    }
}

/// The running sums of one output.
struct OutputTally {
    /// All but the RMS error.
    score: OutputScore,
    squared_errors: f64,
    tracked_steps: u64,
}

impl OutputTally {
    fn new(signal: &Signal) -> Self {
        let score =
            OutputScore { name: signal.name.clone(), unit: signal.unit.clone(), ..Default::default() };
        Self { score, squared_errors: 0.0, tracked_steps: 0 }
    }

    fn add_error(&mut self, error: f64) {
        self.squared_errors += error.powi(2);
        self.tracked_steps += 1;
    }

    fn add_excess(&mut self, value: f64, range: Range, period: f64) {
        if !range.is_limited() {
            return;
        }
        let seconds = self.score.seconds_past_limit.get_or_insert(0.0);
        if range.is_crossed_by(value) {
            *seconds += period;
        }
        let worst = self.score.worst_excess.get_or_insert(0.0);
        *worst = worst.max(range.excess(value));
    }

    fn score(&self) -> OutputScore {
        let mut score = self.score.clone();
        if self.tracked_steps > 0 {
            score.rms_error = Some((self.squared_errors / self.tracked_steps as f64).sqrt());
        }
        score
    }
}
