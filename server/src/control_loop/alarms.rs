//! Tells of a loop's trips and sensor faults, in the log and the metrics.

use crate::telemetry::Series;
use fbrs_proto::v1;
use std::time::{Duration, Instant};

/// A loop that keeps tripping logs this many lines at once, and then one in each interval.
const LINES_AT_ONCE: u32 = 20;
const LINE_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Alarms {
    name: String,
    series: Series,
    /// As the last sample and the last reply had it.
    rig_had_tripped: bool,
    reply_had_tripped: bool,
    is_tripped: bool,
    faulty: Vec<u32>,
    /// When all the lines so far would have been logged at one in each interval.
    logged_until: Instant,
}

impl Alarms {
    pub fn new(name: String, series: Series) -> Self {
        Self {
            name,
            series,
            rig_had_tripped: false,
            reply_had_tripped: false,
            is_tripped: false,
            faulty: Vec::new(),
            logged_until: Instant::now(),
        }
    }

    pub fn note(&mut self, samples: &[v1::Sample], reply: &v1::Reply) {
        let rig_has_tripped = samples.iter().any(|sample| sample.tripped);
        if rig_has_tripped && !self.rig_had_tripped && !self.reply_had_tripped {
            self.count_trip(reply.step, "the rig had no fresh answer in time");
        } else if reply.tripped && !self.reply_had_tripped && !rig_has_tripped {
            self.count_trip(reply.step, "the server has no fresh answer");
        }
        self.rig_had_tripped = samples.last().is_some_and(|newest| newest.tripped);
        self.reply_had_tripped = reply.tripped;

        // A fresh reply may still be too late, so only the rig's next sample tells that a trip is over.
        let is_tripped = rig_has_tripped || reply.tripped;
        if is_tripped != self.is_tripped {
            self.is_tripped = is_tripped;
            self.series.tripped.increment(if is_tripped { 1.0 } else { -1.0 });
            if !is_tripped && self.may_log() {
                tracing::info!(controller = ?self.name, step = reply.step, "control is back");
            }
        }
        self.note_faults(reply);
    }

    fn count_trip(&mut self, step: u64, cause: &str) {
        self.series.count_trip();
        if self.may_log() {
            tracing::warn!(controller = ?self.name, step, "tripped, and going to the safe input: {cause}");
        }
    }

    fn note_faults(&mut self, reply: &v1::Reply) {
        if !reply.faulty.is_empty() {
            self.series.count_sensor_faults(reply.faulty.len());
        }
        if reply.faulty.iter().any(|index| !self.faulty.contains(index)) && self.may_log() {
            tracing::warn!(controller = ?self.name, step = reply.step, measurements = ?reply.faulty, "sensor fault");
        }
        self.faulty.clone_from(&reply.faulty);
    }

    fn may_log(&mut self) -> bool {
        let now = Instant::now();
        let has_room = self.logged_until < now + LINES_AT_ONCE * LINE_INTERVAL;
        if has_room {
            self.logged_until = self.logged_until.max(now) + LINE_INTERVAL;
        }
        has_room
    }
}

impl Drop for Alarms {
    fn drop(&mut self) {
        if self.is_tripped {
            self.series.tripped.decrement(1);
        }
    }
}
