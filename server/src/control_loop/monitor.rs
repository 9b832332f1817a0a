//! Watches an open loop: its metrics, its log lines and its recording.

use super::alarms::Alarms;
use super::prepare::Preparation;
use crate::recorder::Recording;
use crate::shared::Shared;
use crate::telemetry::{Heartbeat, Series};
use fbrs_control::Session;
use fbrs_proto::recording::v1::Step;
use fbrs_proto::v1;
use std::sync::Arc;
use std::time::{Duration, Instant};

const LOGGED_REFUSALS: usize = 10;

/// A step that has been answered.
pub(super) struct Answered<'a> {
    /// Oldest first. The monitor leaves this empty.
    pub samples: &'a mut Vec<v1::Sample>,
    /// Without its plan.
    pub reply: v1::Reply,
    pub arrival: Instant,
    pub waited: Duration,
    pub budget: Duration,
    /// The reading of the clock that found the budget spent.
    pub out_of_time_at: Option<u32>,
    pub preparation: Preparation,
}

pub(crate) struct Monitor {
    pub series: Series,
    name: String,
    alarms: Alarms,
    recording: Option<Recording>,
    steps: u64,
    refusals: usize,
    was_throttled: bool,
    heartbeat: Heartbeat,
    /// By its rig, or by a crash. Otherwise the rig is lost when the loop ends, unless the server is stopping.
    was_ended: bool,
    shared: Arc<Shared>,
}

impl Monitor {
    /// `open` is what opened the session.
    pub fn new(shared: &Arc<Shared>, series: Series, session: &Session, open: v1::Open) -> Self {
        let name = session.controller().design().name.clone();
        tracing::info!(controller = ?name, resumed = open.resume.is_some(), "loop opened");
        let interval = open.interval_seconds.max(session.controller().design().period);
        let heartbeat = series.silence.watch(interval);
        let recording =
            shared.recorder.as_ref().map(|recorder| recorder.start(&name, open, session.checkpoint()));
        series.open.increment(1);
        let alarms = Alarms::new(name.clone(), series.clone());
        Self {
            series,
            name,
            alarms,
            recording,
            steps: 0,
            refusals: 0,
            was_throttled: false,
            heartbeat,
            was_ended: false,
            shared: shared.clone(),
        }
    }

    /// `session` is as this step left it.
    pub(super) fn note(&mut self, step: Answered<'_>, session: &Session) {
        self.steps += 1;
        self.heartbeat.beat(step.arrival);
        self.series.step(&step.reply, step.waited, step.budget);
        for feedback in step.samples.iter().filter_map(|sample| sample.feedback.as_ref()) {
            self.series.feedback(feedback);
        }
        self.log_refusals(&step.reply.refusals);
        self.alarms.note(step.samples, &step.reply);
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
    }

    pub fn note_throttling(&mut self) {
        self.series.throttled.increment(1);
        if !std::mem::replace(&mut self.was_throttled, true) {
            tracing::warn!(controller = ?self.name, "samples come faster than declared, and now wait their turn (--max-load)");
        }
    }

    /// The rig has said that it is done.
    pub fn note_closing(&mut self) {
        self.was_ended = true;
    }

    /// The controller has panicked on a step, which has no reply.
    pub fn note_crash(&mut self, step: Step) {
        self.was_ended = true;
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
        // First, so that no scrape finds the loop gone and no cause for it.
        if !self.was_ended && !self.shared.is_stopping() {
            self.series.count_lost_rig();
        }
        self.series.open.decrement(1);
        tracing::info!(controller = ?self.name, steps = self.steps, refused = self.refusals, "loop closed");
    }
}
