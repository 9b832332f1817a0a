//! Which variables go with failure. Each range is cut into bins, whose shares of failed runs are compared.

use crate::draw::width;
use fbrs_files::Variable;
use serde::Serialize;

const MOST_BINS: usize = 8;
/// About the share of campaigns in which some variable is named by chance alone.
const FALSE_ALARMS: f64 = 0.02;

/// The runs in one part of a range.
#[derive(Clone, Copy, Debug, Serialize)]
#[allow(missing_docs)]
pub struct Bin {
    pub low: f64,
    pub high: f64,
    pub runs: u64,
    pub failed: u64,
}

/// A variable on whose value the share of failed runs depends.
#[derive(Clone, Debug, Serialize)]
pub struct Cause {
    /// The variable's.
    pub name: String,
    /// It may be empty.
    pub unit: String,
    /// Cramér's V: 0 if the bins are all alike, and 1 if the bin alone tells whether a run fails.
    pub strength: f64,
    /// The least value of a failed run.
    pub failed_from: f64,
    /// The greatest.
    pub failed_to: f64,
    /// In rising order.
    pub bins: Vec<Bin>,
}

pub(crate) struct Histogram {
    variable: Variable,
    bins: Vec<Bin>,
    failed_from: f64,
    failed_to: f64,
}

impl Histogram {
    pub fn new(variable: &Variable) -> Self {
        let count = if variable.is_whole { MOST_BINS.min(width(variable) as usize) } else { MOST_BINS };
        let edge = |i: usize| variable.low + width(variable) * i as f64 / count as f64;
        let mut bins = Vec::new();
        for i in 0..count {
            let mut bin = Bin { low: edge(i), high: edge(i + 1), runs: 0, failed: 0 };
            if variable.is_whole {
                bin.low = bin.low.ceil();
                bin.high = bin.high.ceil() - 1.0;
            }
            bins.push(bin);
        }
        Self { variable: variable.clone(), bins, failed_from: f64::INFINITY, failed_to: f64::NEG_INFINITY }
    }

    pub fn add(&mut self, value: f64, has_failed: bool) {
        let place = self.bins.iter().rposition(|bin| bin.low <= value).unwrap_or(0);
        self.bins[place].runs += 1;
        if has_failed {
            self.bins[place].failed += 1;
            self.failed_from = self.failed_from.min(value);
            self.failed_to = self.failed_to.max(value);
        }
    }

    /// By Pearson's test of independence, if its statistic is more than `deviations` above what chance gives.
    fn cause(&self, deviations: f64) -> Option<Cause> {
        let bins: Vec<_> = self.bins.iter().copied().filter(|bin| bin.runs > 0).collect();
        let runs = bins.iter().map(|bin| bin.runs).sum::<u64>() as f64;
        let share = bins.iter().map(|bin| bin.failed).sum::<u64>() as f64 / runs;
        if bins.len() < 2 || share == 0.0 || share == 1.0 {
            return None;
        }
        let mut chi_squared = 0.0;
        for bin in &bins {
            let expected = share * bin.runs as f64;
            chi_squared += (bin.failed as f64 - expected).powi(2) / (expected * (1.0 - share));
        }
        // Its cube root is nearly normal (Wilson and Hilferty).
        let freedom = (bins.len() - 1) as f64;
        let variance = 2.0 / (9.0 * freedom);
        let z = ((chi_squared / freedom).cbrt() - (1.0 - variance)) / variance.sqrt();
        (z > deviations).then(|| Cause {
            name: self.variable.name.clone(),
            unit: self.variable.unit.clone(),
            strength: (chi_squared / runs).sqrt(),
            failed_from: self.failed_from,
            failed_to: self.failed_to,
            bins,
        })
    }
}

/// The strongest first.
pub(crate) fn causes(histograms: &[Histogram]) -> Vec<Cause> {
    // A normal tail beyond z is below exp(−z²/2), and each variable has its share of the false alarms.
    let deviations = (2.0 * (histograms.len() as f64 / FALSE_ALARMS).ln()).sqrt();
    let mut causes: Vec<_> = histograms.iter().filter_map(|histogram| histogram.cause(deviations)).collect();
    causes.sort_by(|one, other| other.strength.total_cmp(&one.strength));
    causes
}
