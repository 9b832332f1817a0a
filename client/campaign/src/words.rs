//! A campaign's outcome in sentences, which the terminal and the page share.

use crate::causes::{Bin, Cause};
use crate::plan::Shard;
use crate::summary::{RunSummary, Summary, quantity};
use fbrs_rig::short;

/// The most of a run's values that are spelt out.
const MOST_VALUES: usize = 30;

fn percent(share: f64) -> String {
    format!("{} %", short(100.0 * share))
}

fn range(low: f64, high: f64, unit: &str) -> String {
    if low == high {
        return quantity(low, unit);
    }
    format!("{} to {}", short(low), quantity(high, unit))
}

impl Summary {
    /// How many runs have failed.
    pub fn headline(&self) -> String {
        let Self { runs, failed, planned, .. } = self;
        let mut headline = format!("{failed} of {runs} runs failed");
        if self.shard != Shard::WHOLE {
            headline += &format!(" in shard {}/{}", self.shard.index, self.shard.count);
        }
        if runs < planned {
            headline += &format!(", and {} of the {planned} planned are missing", planned - runs);
        }
        headline
    }

    /// What the runs show.
    pub fn meaning(&self) -> String {
        let mut meaning = match self.failure_chance_at_most {
            Some(chance) => format!(
                "With 95 % confidence, at most {} of the runs that are drawn from these ranges fail.",
                percent(chance)
            ),
            None if self.is_idle => {
                "Nothing moves, so these runs show nothing: give [scenario] a reference, a start or a disturbance.".into()
            }
            None => "Nothing varies, so these are all one run: give ranges in [scenario.vary].".into(),
        };
        if !self.has_requirements {
            meaning += " There are no [requirements], so a run fails only if it breaks down.";
        }
        meaning
    }

    /// What they do not.
    pub fn caveat(&self) -> &'static str {
        "The runs do not rule out a rarer failure, such as one where several ranges are at their ends together. They say \
         nothing of values outside the ranges, of what the plant's model leaves out, or of the time that the network and \
         a busy host add to a step."
    }

    /// The slowest step, if any was timed.
    pub fn timing(&self) -> Option<String> {
        let slowest = self.slowest_step?;
        let microseconds = short(1e6 * slowest.seconds);
        Some(format!(
            "Timed alone, the slowest step took {microseconds} µs: step {} of run {}.",
            slowest.step, slowest.run
        ))
    }
}

impl Bin {
    pub(crate) fn share(&self) -> f64 {
        self.failed as f64 / self.runs as f64
    }
}

impl Cause {
    /// Where runs fail most, and where least.
    pub fn sentence(&self) -> String {
        let by_share = |one: &&Bin, other: &&Bin| one.share().total_cmp(&other.share());
        let mut ends = Vec::new();
        for bin in
            [self.bins.iter().max_by(by_share), self.bins.iter().min_by(by_share)].into_iter().flatten()
        {
            ends.push(format!(
                "{} of {} runs failed at {}",
                bin.failed,
                bin.runs,
                range(bin.low, bin.high, &self.unit)
            ));
        }
        let mut sentence = format!("{}: {}.", self.name, ends.join(", and "));
        if self.bins.iter().any(|bin| bin.failed == 0) {
            sentence +=
                &format!(" All failures were at {}.", range(self.failed_from, self.failed_to, &self.unit));
        }
        sentence
    }
}

impl RunSummary {
    /// Whether it has passed, and if not why.
    pub fn headline(&self) -> String {
        if self.failures.is_empty() {
            return format!("Run {} passed.", self.run);
        }
        format!("Run {} failed: {}.", self.run, self.failures.join("; "))
    }

    /// What was drawn for it.
    pub fn drawn(&self) -> String {
        let value = |(name, value): (&String, &f64)| format!("{name} = {}", short(*value));
        let mut values: Vec<_> = self.values.iter().take(MOST_VALUES).map(value).collect();
        if self.values.len() > MOST_VALUES {
            values.push(format!("and {} more", self.values.len() - MOST_VALUES));
        }
        values.join(", ")
    }
}
