//! The times that the steps of a run took, in constant memory.

use crate::summary::Spread;
use hdrhistogram::Histogram;
use std::time::Duration;

const SIGNIFICANT_DIGITS: u8 = 3;

pub(crate) fn microseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e3
}

/// The distribution of one span of a step, such as its solve.
pub(crate) struct Latency {
    nanoseconds: Histogram<u64>,
    total: Duration,
    longest: Duration,
}

impl Latency {
    pub fn new() -> Self {
        let nanoseconds =
            Histogram::new(SIGNIFICANT_DIGITS).unwrap_or_else(|_| unreachable!("three digits are allowed"));
        Self { nanoseconds, total: Duration::ZERO, longest: Duration::ZERO }
    }

    /// A time of zero is one that is not known, and is left out.
    pub fn add(&mut self, time: Duration) {
        if time.is_zero() {
            return;
        }
        _ = self.nanoseconds.record(time.as_nanos() as u64);
        self.total = self.total.saturating_add(time);
        self.longest = self.longest.max(time);
    }

    pub fn count(&self) -> u64 {
        self.nanoseconds.len()
    }

    /// The upper edge of the histogram's bucket, which may lie above the longest time.
    pub fn quantile_us(&self, share: f64) -> f64 {
        self.nanoseconds.value_at_quantile(share) as f64 / 1e3
    }

    pub fn spread(&self) -> Spread {
        let max = microseconds(self.longest);
        Spread {
            mean: microseconds(self.total) / self.count().max(1) as f64,
            p50: self.quantile_us(0.5).min(max),
            p99: self.quantile_us(0.99).min(max),
            max,
        }
    }
}
