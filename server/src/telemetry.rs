//! The Prometheus metrics. docs/metrics.md lists them for users.

use crate::admission::Load;
use fbrs_proto::v1;
use metrics::{
    Counter, Gauge, Histogram, counter, describe_counter, describe_gauge, describe_histogram, gauge,
    histogram, with_local_recorder,
};
use metrics_exporter_prometheus::{
    BuildError, Matcher, PrometheusBuilder, PrometheusHandle, PrometheusRecorder,
};
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

/// Series cannot be removed, so names from rigs beyond this many share the label `other`.
const MAX_LABELS: usize = 64;
/// The longest round trip that is believed, in seconds, and the most that one feedback may report.
const MAX_ROUND_TRIP: f64 = 3600.0;
const MAX_ROUND_TRIPS: usize = 1024;
/// In the order of the contract's numbers for the source, with the unused 0 for a skipped sample.
const OUTCOMES: [&str; 5] = ["skipped", "optimum", "iterate", "plan", "hold"];

pub(crate) struct Telemetry {
    recorder: PrometheusRecorder,
    labels: Mutex<BTreeSet<String>>,
    pub records_lost: Counter,
}

fn describe() {
    describe_histogram!("fbrs_solve_seconds", "Time to solve a step's QP, data update included.");
    describe_histogram!(
        "fbrs_turnaround_seconds",
        "Time from a sample's arrival until its reply is handed to the transport."
    );
    describe_histogram!(
        "fbrs_prepare_seconds",
        "Work done for a step before its sample came, for the steps that had any."
    );
    describe_histogram!(
        "fbrs_round_trip_seconds",
        "Time from sending a sample to having its reply, as the rig reports it."
    );
    describe_histogram!(
        "fbrs_arrival_jitter_seconds",
        "How much longer a sample took to arrive than the quickest recent one."
    );
    describe_histogram!(
        "fbrs_budget_used_ratio",
        "Waiting plus turnaround, as a share of the step's budget."
    );
    describe_histogram!("fbrs_solver_iterations", "Newton steps in a control step.");
    describe_counter!("fbrs_steps_total", "Samples received, by where their input came from.");
    describe_counter!(
        "fbrs_deadline_misses_total",
        "Steps that were late at the rig, and steps that were late or skipped at the server."
    );
    describe_counter!("fbrs_refused_inputs_total", "Samples, changes and models that were refused.");
    describe_counter!("fbrs_refused_loops_total", "Loops that could not be opened.");
    describe_counter!("fbrs_records_lost_total", "Steps that the flight recorder could not write.");
    describe_counter!("fbrs_trips_total", "Times that a loop lost control and went to its safe input.");
    describe_counter!("fbrs_sensor_faults_total", "Measurements that failed a check.");
    describe_counter!("fbrs_throttled_steps_total", "Steps after which a loop waited for spare capacity.");
    describe_counter!("fbrs_dropped_datagrams_total", "UDP datagrams that were not taken.");
    describe_gauge!("fbrs_last_trip_timestamp_seconds", "When a loop last tripped, or 0.");
    describe_gauge!(
        "fbrs_last_sensor_fault_timestamp_seconds",
        "When a measurement last failed a check, or 0."
    );
    describe_gauge!("fbrs_tripped_loops", "Open loops that have tripped.");
    describe_gauge!("fbrs_open_loops", "Control loops that are open.");
    describe_gauge!("fbrs_budget_seconds", "The budget of the latest step.");
    describe_gauge!("fbrs_load_cores", "Cores that the open loops need.");
    describe_gauge!("fbrs_capacity_cores", "Cores that loops may fill before new ones are refused.");
}

fn refusal_reason(code: tonic::Code) -> &'static str {
    match code {
        tonic::Code::ResourceExhausted => "capacity",
        tonic::Code::Unauthenticated => "authentication",
        _ => "request",
    }
}

/// Six to a decade, from 1 µs to 80 s.
fn time_buckets() -> Vec<f64> {
    let mut edges = Vec::new();
    for decade in 0..8 {
        for tenths in [10, 15, 20, 30, 50, 80] {
            // Whole numbers until the last division, so that each edge prints as it is written.
            edges.push(f64::from(tenths) * 10f64.powi(decade) / 1e7);
        }
    }
    edges
}

impl Telemetry {
    pub fn new() -> Result<Self, BuildError> {
        let shares =
            [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1.0, 2.0, 10.0];
        let counts = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 1024].map(f64::from);
        let recorder = PrometheusBuilder::new()
            .set_buckets(&time_buckets())?
            .set_buckets_for_metric(Matcher::Suffix("_ratio".into()), &shares)?
            .set_buckets_for_metric(Matcher::Suffix("_iterations".into()), &counts)?
            .build_recorder();
        let records_lost = with_local_recorder(&recorder, || {
            describe();
            for reason in ["capacity", "authentication", "request"] {
                _ = counter!("fbrs_refused_loops_total", "reason" => reason);
            }
            counter!("fbrs_records_lost_total")
        });
        Ok(Self { recorder, labels: Mutex::default(), records_lost })
    }

    pub fn handle(&self) -> PrometheusHandle {
        self.recorder.handle()
    }

    pub fn render(&self, load: Load) -> String {
        with_local_recorder(&self.recorder, || {
            gauge!("fbrs_load_cores").set(load.used);
            gauge!("fbrs_capacity_cores").set(load.capacity);
        });
        self.recorder.handle().render()
    }

    pub fn count_refusal(&self, code: tonic::Code) {
        with_local_recorder(&self.recorder, || {
            counter!("fbrs_refused_loops_total", "reason" => refusal_reason(code)).increment(1)
        });
    }

    pub fn dropped_datagrams(&self, name: &str, reason: &'static str) -> Counter {
        let label = self.label(name, true);
        with_local_recorder(
            &self.recorder,
            || counter!("fbrs_dropped_datagrams_total", "controller" => label, "reason" => reason),
        )
    }

    fn label(&self, name: &str, own: bool) -> String {
        let name = name.replace(['\\', '"'], "_");
        if own {
            return name;
        }
        let mut labels = self.labels.lock().unwrap_or_else(PoisonError::into_inner);
        if labels.len() < MAX_LABELS {
            labels.insert(name.clone());
        }
        if labels.contains(&name) { name } else { "other".to_owned() }
    }

    /// Creates a controller's series at zero. One of the server's `own` always keeps its name.
    pub fn series(&self, name: &str, own: bool) -> Series {
        let label = self.label(name, own);
        let histogram = |metric: &'static str| histogram!(metric, "controller" => label.clone());
        let misses = |side: &'static str| counter!("fbrs_deadline_misses_total", "controller" => label.clone(), "side" => side);
        with_local_recorder(&self.recorder, || Series {
            solve: histogram("fbrs_solve_seconds"),
            turnaround: histogram("fbrs_turnaround_seconds"),
            prepare: histogram("fbrs_prepare_seconds"),
            round_trip: histogram("fbrs_round_trip_seconds"),
            jitter: histogram("fbrs_arrival_jitter_seconds"),
            budget_used: histogram("fbrs_budget_used_ratio"),
            iterations: histogram("fbrs_solver_iterations"),
            steps: OUTCOMES.map(
                |outcome| counter!("fbrs_steps_total", "controller" => label.clone(), "outcome" => outcome),
            ),
            server_misses: misses("server"),
            rig_misses: misses("rig"),
            refused: counter!("fbrs_refused_inputs_total", "controller" => label.clone()),
            trips: counter!("fbrs_trips_total", "controller" => label.clone()),
            sensor_faults: counter!("fbrs_sensor_faults_total", "controller" => label.clone()),
            throttled: counter!("fbrs_throttled_steps_total", "controller" => label.clone()),
            last_trip: gauge!("fbrs_last_trip_timestamp_seconds", "controller" => label.clone()),
            last_sensor_fault: gauge!("fbrs_last_sensor_fault_timestamp_seconds", "controller" => label.clone()),
            tripped: gauge!("fbrs_tripped_loops", "controller" => label.clone()),
            budget: gauge!("fbrs_budget_seconds", "controller" => label.clone()),
            open: gauge!("fbrs_open_loops", "controller" => label.clone()),
        })
    }
}

/// The handles of one controller's metrics.
#[derive(Clone)]
pub(crate) struct Series {
    solve: Histogram,
    turnaround: Histogram,
    prepare: Histogram,
    round_trip: Histogram,
    jitter: Histogram,
    budget_used: Histogram,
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
}

impl Series {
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
