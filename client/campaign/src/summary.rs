//! A campaign's outcome, as `--json` prints it. An infinite number is null there.

use crate::bound::failure_chance_at_most;
use crate::campaign::Campaign;
use crate::causes::{Cause, causes};
use crate::checks::{Check, Kind};
use crate::plan::Shard;
use crate::record::{Record, Timed};
use crate::tally::{CheckTally, Tally};
use serde::Serialize;
use std::collections::BTreeMap;

/// One thing that is measured of each run, at its worst.
#[derive(Clone, Debug, Serialize)]
pub struct Measure {
    /// Its key in `[requirements]`, without `_max`.
    pub name: &'static str,
    /// The output that it is of, if any.
    pub output: Option<String>,
    /// It may be empty.
    pub unit: String,
    /// What is required.
    pub limit: f64,
    /// Infinite for an output that never settled.
    pub worst: f64,
    /// The first run that had it.
    pub worst_run: u64,
    /// The runs that were beyond the limit.
    pub failed: u64,
}

/// One run.
#[derive(Clone, Debug, Serialize)]
pub struct RunSummary {
    /// Counted from 0.
    pub run: u64,
    /// In words. Empty if it has passed.
    pub failures: Vec<String>,
    /// What was drawn for it, by name.
    pub values: BTreeMap<String, f64>,
}

/// Only `slowest_step`, and a requirement on the step time, depend on the machine's speed.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    /// The controller's name.
    pub controller: String,
    /// With a run's number, it fixes all that is drawn.
    pub seed: u64,
    /// The part of the campaign that this is of.
    pub shard: Shard,
    /// The runs that the shard has.
    pub planned: u64,
    /// Those that were made.
    pub runs: u64,
    /// Those that missed a requirement.
    pub failed: u64,
    /// The first hundred of them.
    pub failed_runs: Vec<u64>,
    /// That of a further run, with 95 % confidence. None if the runs are all the same, or idle.
    pub failure_chance_at_most: Option<f64>,
    /// Whether all runs have passed with no input or output moving, so that they show nothing.
    pub is_idle: bool,
    /// Those of the file, after the two that always hold.
    pub requirements: Vec<Measure>,
    /// What has no limit.
    pub other_measures: Vec<Measure>,
    /// The strongest first.
    pub causes: Vec<Cause>,
    /// The ten worst, whether or not they have failed.
    pub worst_runs: Vec<RunSummary>,
    /// Of the runs that were timed alone.
    pub slowest_step: Option<Timed>,
    /// Whether the file has a requirement of its own.
    #[serde(skip)]
    pub has_requirements: bool,
}

impl Measure {
    pub(crate) fn new(check: &Check, worst: f64, worst_run: u64, failed: u64) -> Self {
        let Check { name, output, unit, limit, .. } = check;
        Self { name, output: output.clone(), unit: unit.clone(), limit: *limit, worst, worst_run, failed }
    }
}

impl Summary {
    /// `tally` is of this campaign.
    pub fn new(campaign: &Campaign, tally: &Tally) -> Self {
        let mut requirements = Vec::new();
        let mut other_measures = Vec::new();
        for (check, of_check) in campaign.checks.iter().zip(&tally.checks) {
            if tally.runs == 0 {
                break;
            }
            let CheckTally { failed, worst, worst_run, .. } = *of_check;
            let mut measure = Measure::new(check, worst, worst_run, failed);
            if let (Kind::StepTime, Some(slowest)) = (check.kind, tally.slowest) {
                measure.worst = slowest.seconds;
                measure.worst_run = slowest.run;
            }
            if check.limit.is_finite() {
                requirements.push(measure);
            } else if check.kind != Kind::StepTime {
                other_measures.push(measure);
            }
        }
        let is_idle =
            tally.runs > 0 && tally.failed == 0 && !tally.passed_envelope.has_motion(&campaign.grid);
        let is_sample = campaign.is_random && !is_idle;
        Self {
            is_idle,
            controller: campaign.description.name.clone(),
            seed: campaign.seed,
            shard: tally.shard,
            planned: tally.shard.share_of(tally.all_runs),
            runs: tally.runs,
            failed: tally.failed,
            failed_runs: tally.failed_runs.clone(),
            failure_chance_at_most: is_sample.then(|| failure_chance_at_most(tally.failed, tally.runs)),
            requirements,
            other_measures,
            causes: causes(&tally.histograms),
            worst_runs: tally.worst.iter().map(|record| RunSummary::new(campaign, record)).collect(),
            slowest_step: tally.slowest,
            has_requirements: campaign
                .checks
                .iter()
                .any(|check| check.limit.is_finite() && !check.is_built_in()),
        }
    }

    /// Whether all runs were made, and none has failed.
    pub fn has_passed(&self) -> bool {
        self.failed == 0 && self.runs == self.planned
    }
}

impl RunSummary {
    fn new(campaign: &Campaign, record: &Record) -> Self {
        let mut failures = Vec::from_iter(record.breakdown.clone());
        for (check, &value) in campaign.checks.iter().zip(&record.measures) {
            if check.is_failed_by(value) && check.kind != Kind::Breakdowns {
                failures.push(Measure::new(check, value, record.run, 1).miss());
            }
        }
        let names = campaign.variables().iter().map(|variable| variable.name.clone());
        Self { run: record.run, failures, values: names.zip(campaign.values(record.run)).collect() }
    }
}

impl Measure {
    /// Such as `rms_error of speed`.
    pub fn title(&self) -> String {
        match &self.output {
            Some(output) => format!("{} of {output}", self.name),
            None => self.name.to_owned(),
        }
    }

    /// A value of it, with its unit.
    pub fn quantity(&self, value: f64) -> String {
        if value.is_infinite() {
            return "never".into();
        }
        quantity(value, &self.unit)
    }

    /// With its unit, or `none`.
    pub fn limit_in_words(&self) -> String {
        if self.limit.is_finite() { self.quantity(self.limit) } else { "none".into() }
    }

    pub(crate) fn miss(&self) -> String {
        format!(
            "{}: {}, with a limit of {}",
            self.title(),
            self.quantity(self.worst),
            self.quantity(self.limit)
        )
    }
}

pub(crate) fn quantity(value: f64, unit: &str) -> String {
    let unit = if unit == "periods" && value == 1.0 { "period" } else { unit };
    fbrs_rig::quantity(value, unit)
}
