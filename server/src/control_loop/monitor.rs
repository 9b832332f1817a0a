//! Watches an open loop: its metrics, its log lines, its load and its recording.

use super::alarms::Alarms;
use super::load::LoadMeter;
use super::prepare::Preparation;
use crate::recorder::Recording;
use crate::telemetry::Series;
use fbrs_control::Session;
use fbrs_proto::recording::v1::Step;
use fbrs_proto::v1;
use std::time::{Duration, Instant};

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

pub(super) struct Monitor {
    pub series: Series,
    name: String,
    pub load: LoadMeter,
    alarms: Alarms,
    recording: Option<Recording>,
    steps: u64,
    refusals: usize,
    was_throttled: bool,
}

impl Monitor {
    pub fn new(name: String, series: Series, load: LoadMeter, recording: Option<Recording>) -> Self {
        series.open.increment(1);
        let alarms = Alarms::new(name.clone(), series.clone());
        Self { series, name, load, alarms, recording, steps: 0, refusals: 0, was_throttled: false }
    }

    /// Returns how long the loop must wait before its next step. `session` is as this one left it.
    pub fn note(&mut self, step: Answered<'_>, session: &Session) -> Duration {
        self.steps += 1;
        self.series.step(&step.reply, step.waited, step.budget);
        for feedback in step.samples.iter().filter_map(|sample| sample.feedback.as_ref()) {
            self.series.feedback(feedback);
        }
        self.log_refusals(&step.reply.refusals);
        self.alarms.note(step.samples, &step.reply);
        if step.samples.iter().any(|sample| sample.change.is_some() || sample.model.is_some()) {
            self.load.ticket.revise_memory(session.controller().design().memory_bytes());
        }
        let turnaround = Duration::from_secs_f64(step.reply.turnaround_seconds);
        match &mut self.recording {
            Some(recording) => {
                let recorded = Step {
                    samples: std::mem::take(step.samples),
                    reply: Some(step.reply),
                    out_of_time_at: step.out_of_time_at.unwrap_or(0),
                    continuations: step.preparation.continuations,
                };
                recording.step(recorded, session.checkpoint());
            }
            None => step.samples.clear(),
        }
        let pause = self.load.add(turnaround, step.preparation, Instant::now());
        if !pause.is_zero() {
            self.note_throttling();
        }
        pause
    }

    fn note_throttling(&mut self) {
        self.series.throttled.increment(1);
        if !std::mem::replace(&mut self.was_throttled, true) {
            tracing::warn!(controller = ?self.name, "samples come faster than declared, and now wait their turn (--max-load)");
        }
    }

    /// The controller has panicked on a step, which has no reply.
    pub fn note_crash(&mut self, step: Step) {
        let number = step.samples.last().map(|newest| newest.step);
        tracing::error!(controller = ?self.name, step = number, "the controller crashed");
        if let Some(recording) = &mut self.recording {
            recording.crash(step);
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
