//! One controller's metrics.

use super::silence::Silence;
use super::worst::WithWorst;
use fbrs_proto::v1;
use metrics::{Counter, Gauge, Histogram, counter, gauge, histogram};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

/// The longest round trip that is believed, in seconds, and the most that one feedback may report.
const MAX_ROUND_TRIP: f64 = 3600.0;
const MAX_ROUND_TRIPS: usize = 1024;
/// In the order of the contract's numbers for the source, with the unused 0 for a skipped sample.
const OUTCOMES: [&str; 5] = ["skipped", "optimum", "iterate", "plan", "hold"];

/// The handles of one controller's metrics.
#[derive(Clone)]
pub(crate) struct Series {
    solve: WithWorst,
    turnaround: WithWorst,
    prepare: Histogram,
    round_trip: WithWorst,
    jitter: Histogram,
    budget_used: WithWorst,
    iterations: Histogram,
    /// One for each of the `OUTCOMES`.
    steps: [Counter; 5],
    server_misses: Counter,
    rig_misses: Counter,
    refused: Counter,
    budget: Gauge,
    pub open: Gauge,
    trips: Counter,
    sensor_faults: Counter,
    /// For the alerts. A counter whose series begins with a trip, as on a standby, shows no increase.
    last_trip: Gauge,
    last_sensor_fault: Gauge,
    pub throttled: Counter,
    pub tripped: Gauge,
    lost_rigs: Counter,
    last_lost_rig: Gauge,
    pub silence: Arc<Silence>,
    /// It tells a query whether all that a counter began with is recent.
    age: Gauge,
    created: Instant,
}

impl Series {
    /// At zero, in the recorder that is in use.
    pub(super) fn new(label: &str) -> Self {
        let histogram = |name: &'static str| histogram!(name, "controller" => label.to_owned());
        let counter = |name: &'static str| counter!(name, "controller" => label.to_owned());
        let gauge = |name: &'static str| gauge!(name, "controller" => label.to_owned());
        let with_worst = |all, worst| WithWorst::new(histogram(all), gauge(worst));
        let counter_by = |name: &'static str, key: &'static str, value: &'static str| counter!(name, "controller" => label.to_owned(), key => value);
        Self {
            solve: with_worst("fbrs_solve_seconds", "fbrs_worst_solve_seconds"),
            turnaround: with_worst("fbrs_turnaround_seconds", "fbrs_worst_turnaround_seconds"),
            prepare: histogram("fbrs_prepare_seconds"),
            round_trip: with_worst("fbrs_round_trip_seconds", "fbrs_worst_round_trip_seconds"),
            jitter: histogram("fbrs_arrival_jitter_seconds"),
            budget_used: with_worst("fbrs_budget_used_ratio", "fbrs_worst_budget_used_ratio"),
            iterations: histogram("fbrs_solver_iterations"),
            steps: OUTCOMES.map(|outcome| counter_by("fbrs_steps_total", "outcome", outcome)),
            server_misses: counter_by("fbrs_deadline_misses_total", "side", "server"),
            rig_misses: counter_by("fbrs_deadline_misses_total", "side", "rig"),
            refused: counter("fbrs_refused_inputs_total"),
            trips: counter("fbrs_trips_total"),
            sensor_faults: counter("fbrs_sensor_faults_total"),
            throttled: counter("fbrs_throttled_steps_total"),
            lost_rigs: counter("fbrs_lost_rigs_total"),
            last_trip: gauge("fbrs_last_trip_timestamp_seconds"),
            last_sensor_fault: gauge("fbrs_last_sensor_fault_timestamp_seconds"),
            last_lost_rig: gauge("fbrs_last_lost_rig_timestamp_seconds"),
            tripped: gauge("fbrs_tripped_loops"),
            budget: gauge("fbrs_budget_seconds"),
            open: gauge("fbrs_open_loops"),
            silence: Arc::new(Silence::new(gauge("fbrs_silent_loops"))),
            age: gauge("fbrs_series_age_seconds"),
            created: Instant::now(),
        }
    }

    pub(super) fn refresh(&self, now: Instant) {
        for times in [&self.solve, &self.turnaround, &self.round_trip, &self.budget_used] {
            times.refresh(now);
        }
        self.silence.refresh(now);
        self.age.set(now.saturating_duration_since(self.created));
    }

    pub fn step(&self, reply: &v1::Reply, waited: Duration, budget: Duration) {
        let used = (waited.as_secs_f64() + reply.turnaround_seconds) / budget.as_secs_f64().max(1e-9);
        if reply.iterations > 0 || reply.solve_seconds > 0.0 {
            self.solve.record(reply.solve_seconds);
            self.iterations.record(reply.iterations);
        }
        if reply.prepare_seconds > 0.0 {
            self.prepare.record(reply.prepare_seconds);
        }
        self.turnaround.record(reply.turnaround_seconds);
        self.jitter.record(waited);
        self.budget_used.record(used);
        self.budget.set(budget);
        self.steps[0].increment(reply.skipped.into());
        self.steps[reply.source() as usize].increment(1);
        self.server_misses.increment(u64::from(reply.skipped) + u64::from(used > 1.0));
        self.refused.increment(reply.refusals.len() as u64);
    }

    pub fn count_trip(&self) {
        self.trips.increment(1);
        self.last_trip.set(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
    }

    pub fn count_sensor_faults(&self, faults: usize) {
        self.sensor_faults.increment(faults as u64);
        self.last_sensor_fault.set(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
    }

    pub fn count_lost_rig(&self) {
        self.lost_rigs.increment(1);
        self.last_lost_rig.set(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
    }

    /// The rig's figures are not trusted: one NaN would spoil a histogram's sum for good.
    pub fn feedback(&self, feedback: &v1::Feedback) {
        let believable =
            feedback.round_trip_seconds.iter().filter(|seconds| (0.0..MAX_ROUND_TRIP).contains(*seconds));
        for &seconds in believable.take(MAX_ROUND_TRIPS) {
            self.round_trip.record(seconds);
        }
        self.rig_misses.increment(feedback.missed.into());
    }
}
