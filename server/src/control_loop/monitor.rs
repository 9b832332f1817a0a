//! Watches an open loop: its metrics, its log lines, its load and its recording.

use super::prepare::Preparation;
use crate::admission::Ticket;
use crate::recorder::Recording;
use crate::telemetry::Series;
use fbrs_proto::recording::v1::Step;
use fbrs_proto::v1;
use std::time::Duration;

/// A loop whose steps take longer is solved at background priority, so that it cannot hold up a fast one.
const HEAVY_STEP: Duration = Duration::from_millis(1);
/// Steps over which the load is averaged.
const LOAD_STEPS: u32 = 32;
/// A step counts for at most this many rehearsed ones, so that one stall of the machine does not pass for load.
/// So does each continuation of a solve.
const LONGEST_COUNTED: u32 = 50;
const LOGGED_REFUSALS: usize = 10;

/// A step that has been answered.
pub(super) struct Answered<'a> {
    /// Oldest first. The monitor leaves this empty.
    pub samples: &'a mut Vec<v1::Sample>,
    /// Without its plan.
    pub reply: v1::Reply,
    pub waited: Duration,
    pub budget: Duration,
    /// The reading of the clock that found the budget spent.
    pub out_of_time_at: Option<u32>,
    pub preparation: Preparation,
}

/// What a loop's steps really take.
pub(super) struct LoadMeter {
    ticket: Ticket,
    /// Between samples, in seconds.
    interval: f64,
    longest_counted: Duration,
    steps: u32,
    answering: Duration,
    preparing: Duration,
    heavy: bool,
}

impl LoadMeter {
    pub fn new(ticket: Ticket, interval: f64, step_cost: Duration) -> Self {
        let longest_counted = LONGEST_COUNTED * step_cost + HEAVY_STEP;
        Self {
            ticket,
            interval,
            longest_counted,
            steps: 0,
            answering: Duration::ZERO,
            preparing: Duration::ZERO,
            heavy: step_cost > HEAVY_STEP,
        }
    }

    fn add(&mut self, turnaround: Duration, preparation: Preparation) {
        self.answering += turnaround.min(self.longest_counted);
        self.preparing +=
            preparation.time.min(self.longest_counted.saturating_mul(preparation.continuations));
        self.steps += 1;
        if self.steps == LOAD_STEPS {
            self.ticket.revise_load((self.answering + self.preparing) / LOAD_STEPS, self.interval);
            // Catching up once must not cost a quick loop its priority.
            self.heavy = self.answering / LOAD_STEPS > HEAVY_STEP;
            self.steps = 0;
            self.answering = Duration::ZERO;
            self.preparing = Duration::ZERO;
        }
    }
}

pub(super) struct Monitor {
    pub series: Series,
    name: String,
    load: LoadMeter,
    recording: Option<Recording>,
    steps: u64,
    refusals: usize,
}

impl Monitor {
    pub fn new(name: String, series: Series, load: LoadMeter, recording: Option<Recording>) -> Self {
        series.open.increment(1);
        Self { series, name, load, recording, steps: 0, refusals: 0 }
    }

    pub fn is_heavy(&self) -> bool {
        self.load.heavy
    }

    pub fn revise_memory(&mut self, bytes: usize) {
        self.load.ticket.revise_memory(bytes);
    }

    pub fn note(&mut self, step: Answered<'_>) {
        self.steps += 1;
        self.series.step(&step.reply, step.waited, step.budget);
        for feedback in step.samples.iter().filter_map(|sample| sample.feedback.as_ref()) {
            self.series.feedback(feedback);
        }
        self.log_refusals(&step.reply.refusals);
        self.load.add(Duration::from_secs_f64(step.reply.turnaround_seconds), step.preparation);
        match &mut self.recording {
            Some(recording) => recording.step(Step {
                samples: std::mem::take(step.samples),
                reply: Some(step.reply),
                out_of_time_at: step.out_of_time_at.unwrap_or(0),
                continuations: step.preparation.continuations,
            }),
            None => step.samples.clear(),
        }
    }

    fn log_refusals(&mut self, refusals: &[v1::Refusal]) {
        for refusal in refusals.iter().take(LOGGED_REFUSALS.saturating_sub(self.refusals)) {
            tracing::warn!(controller = ?self.name, step = refusal.step, "refused {}: {}", refusal.field, refusal.cause);
        }
        self.refusals += refusals.len();
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.series.open.decrement(1);
        tracing::info!(controller = ?self.name, steps = self.steps, refused = self.refusals, "loop closed");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::admission::Admission;

    /// The load in cores of a loop with no turnaround and a sample every 0.1 s, and whether it is heavy.
    fn measured(preparation: Preparation) -> (f64, bool) {
        let admission = Admission::new(1, 0, 1.0);
        let mut meter = LoadMeter::new(admission.enter().unwrap(), 0.1, Duration::ZERO);
        for _ in 0..LOAD_STEPS {
            meter.add(Duration::ZERO, preparation);
        }
        (admission.load().used, meter.heavy)
    }

    #[test]
    fn work_between_samples_is_load_but_a_stall_in_it_is_not() {
        let time = Duration::from_millis(50);
        let (load, heavy) = measured(Preparation { continuations: 100, time });
        assert!((load - 0.5).abs() < 1e-3, "{load}");
        assert!(!heavy);
        let (load, _) = measured(Preparation { continuations: 2, time });
        assert!((load - 0.02).abs() < 1e-3, "{load}");
    }
}
