//! All that is kept of a campaign's runs. Its size does not grow with their number, nor does it depend on their order.

use crate::campaign::Campaign;
use crate::causes::Histogram;
use crate::checks::{Check, Kind};
use crate::envelope::Envelope;
use crate::plan::Shard;
use crate::record::{Record, Timed};
use std::cmp::Ordering;

const WORST_RUNS: usize = 10;
const LISTED_FAILURES: usize = 100;
/// The runs that may be timed again in the search for the slowest step.
const SLOW_RUNS: usize = 32;

/// One check over all runs.
#[derive(Clone)]
pub(crate) struct CheckTally {
    pub failed: u64,
    pub worst: f64,
    pub worst_run: u64,
    /// That run's, as it was first timed.
    pub slowest_of_worst_run: Option<Timed>,
}

/// The outcome of a campaign, or of a part of one.
pub struct Tally {
    /// In all shards together.
    pub(crate) all_runs: u64,
    pub(crate) shard: Shard,
    pub(crate) runs: u64,
    pub(crate) failed: u64,
    /// The lowest numbers.
    pub(crate) failed_runs: Vec<u64>,
    pub(crate) checks: Vec<CheckTally>,
    pub(crate) worst: Vec<Record>,
    pub(crate) histograms: Vec<Histogram>,
    pub(crate) passed_envelope: Envelope,
    pub(crate) failed_envelope: Envelope,
    /// Upper bounds, the slowest first.
    pub(crate) slow: Vec<Timed>,
    /// Of the runs that were timed alone.
    pub(crate) slowest: Option<Timed>,
}

/// Keeps the first `most` in this order.
fn keep<T>(list: &mut Vec<T>, item: T, most: usize, order: impl Fn(&T, &T) -> Ordering) {
    let place = list.partition_point(|other| order(other, &item).is_lt());
    if place < most {
        list.insert(place, item);
        list.truncate(most);
    }
}

/// For comparing runs, the worst being greatest: a breakdown, then the nearest to a limit or the furthest past one,
/// then the first tracking error.
fn badness(record: &Record, checks: &[Check]) -> [f64; 3] {
    let mut share_of_limit: f64 = 0.0;
    let mut first_error = None;
    for (check, &value) in checks.iter().zip(&record.measures) {
        if check.is_failed_by(value) && check.limit == 0.0 {
            share_of_limit = share_of_limit.max(1.0 + value);
        } else if check.is_failed_by(value) || check.kind != Kind::StepTime {
            share_of_limit = share_of_limit.max(value / check.limit);
        }
        if let Kind::RmsError(_) = check.kind {
            first_error.get_or_insert(value);
        }
    }
    [record.breakdown.is_some().into(), share_of_limit, first_error.unwrap_or(0.0)]
}

impl Tally {
    pub(crate) fn new(campaign: &Campaign, all_runs: u64, shard: Shard) -> Self {
        let check = CheckTally { failed: 0, worst: 0.0, worst_run: u64::MAX, slowest_of_worst_run: None };
        Self {
            all_runs,
            shard,
            runs: 0,
            failed: 0,
            failed_runs: Vec::new(),
            checks: vec![check; campaign.checks.len()],
            worst: Vec::new(),
            histograms: campaign.variables().iter().map(Histogram::new).collect(),
            passed_envelope: Envelope::new(&campaign.grid),
            failed_envelope: Envelope::new(&campaign.grid),
            slow: Vec::new(),
            slowest: None,
        }
    }

    pub(crate) fn envelope_of(&mut self, has_failed: bool) -> &mut Envelope {
        if has_failed { &mut self.failed_envelope } else { &mut self.passed_envelope }
    }

    /// All but its widenings.
    pub(crate) fn add(&mut self, campaign: &Campaign, record: Record) {
        let has_failed = record.has_failed(&campaign.checks);
        self.runs += 1;
        if has_failed {
            self.failed += 1;
            keep(&mut self.failed_runs, record.run, LISTED_FAILURES, u64::cmp);
        }
        for (histogram, value) in self.histograms.iter_mut().zip(campaign.values(record.run)) {
            histogram.add(value, has_failed);
        }
        self.add_measures(&campaign.checks, &record);
        keep(&mut self.slow, record.slowest(), SLOW_RUNS, |one, other| other.seconds.total_cmp(&one.seconds));
        keep(&mut self.worst, record, WORST_RUNS, |one, other| {
            let worst_first = badness(other, &campaign.checks).partial_cmp(&badness(one, &campaign.checks));
            worst_first.unwrap_or(Ordering::Equal).then(one.run.cmp(&other.run))
        });
    }

    fn add_measures(&mut self, checks: &[Check], record: &Record) {
        for (i, (check, &value)) in checks.iter().zip(&record.measures).enumerate() {
            let tally = &mut self.checks[i];
            tally.failed += u64::from(check.is_failed_by(value));
            if value > tally.worst || (value == tally.worst && record.run < tally.worst_run) {
                tally.worst = value;
                tally.worst_run = record.run;
                tally.slowest_of_worst_run = Some(record.slowest());
            }
            // No run fails this until it has been timed alone.
            if check.kind == Kind::StepTime && check.is_failed_by(value) {
                self.add_slowest(record.slowest());
            }
        }
    }

    pub(crate) fn add_slowest(&mut self, timed: Timed) {
        if self.slowest.is_none_or(|slowest| timed.seconds > slowest.seconds) {
            self.slowest = Some(timed);
        }
    }
}
