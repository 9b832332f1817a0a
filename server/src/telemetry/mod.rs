//! The Prometheus metrics. docs/metrics.md lists them for users.

mod buckets;
mod help;
mod series;
mod silence;
mod worst;

pub(crate) use series::Series;
pub(crate) use silence::Heartbeat;

use crate::admission::Load;
use metrics::{Counter, counter, gauge, with_local_recorder};
use metrics_exporter_prometheus::{BuildError, Matcher, PrometheusBuilder, PrometheusRecorder};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// Series cannot be removed, so names from rigs beyond this many share the label `other`.
const MAX_LABELS: usize = 64;

pub(crate) struct Telemetry {
    recorder: PrometheusRecorder,
    /// Those that rigs have chosen.
    labels: Mutex<BTreeSet<String>>,
    /// By label.
    series: Mutex<BTreeMap<String, Series>>,
    pub records_lost: Counter,
}

fn refusal_reason(code: tonic::Code) -> &'static str {
    match code {
        tonic::Code::ResourceExhausted => "capacity",
        tonic::Code::Unauthenticated => "authentication",
        _ => "request",
    }
}

impl Telemetry {
    pub fn new() -> Result<Self, BuildError> {
        let recorder = PrometheusBuilder::new()
            .set_buckets(&buckets::times())?
            .set_buckets_for_metric(Matcher::Suffix("_ratio".into()), &buckets::shares())?
            .set_buckets_for_metric(Matcher::Suffix("_iterations".into()), &buckets::iterations())?
            .build_recorder();
        let records_lost = with_local_recorder(&recorder, || {
            help::describe();
            for reason in ["capacity", "authentication", "request"] {
                _ = counter!("fbrs_refused_loops_total", "reason" => reason);
            }
            counter!("fbrs_records_lost_total")
        });
        Ok(Self { recorder, labels: Mutex::default(), series: Mutex::default(), records_lost })
    }

    /// To be called every few seconds, whether or not anything scrapes.
    pub fn keep_up(&self) {
        self.refresh();
        self.recorder.handle().run_upkeep();
    }

    /// Sets the gauges that change with the time alone.
    fn refresh(&self) {
        // A copy, so that a loop which is opening does not wait for this.
        let all: Vec<_> =
            self.series.lock().unwrap_or_else(PoisonError::into_inner).values().cloned().collect();
        for series in all {
            series.refresh(Instant::now());
        }
    }

    pub fn render(&self, load: Load) -> String {
        with_local_recorder(&self.recorder, || {
            gauge!("fbrs_load_cores").set(load.used);
            gauge!("fbrs_capacity_cores").set(load.capacity);
        });
        self.refresh();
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
        let mut all = self.series.lock().unwrap_or_else(PoisonError::into_inner);
        let create = |label: &String| with_local_recorder(&self.recorder, || Series::new(label));
        all.entry(label).or_insert_with_key(create).clone()
    }
}
