//! A histogram, and a gauge with the largest of its recent values as it was measured.

use metrics::{Gauge, Histogram};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A scrape resets nothing, since there may be several scrapers. This outlasts Prometheus' default interval of a minute.
const KEPT: Duration = Duration::from_secs(75);

#[derive(Default)]
struct Recent {
    /// The bits of the largest value since the last refresh. Those of numbers from 0 up are in the numbers' order.
    newest: AtomicU64,
    /// Falling values, and when each was taken in.
    earlier: Mutex<VecDeque<(Instant, f64)>>,
}

impl Recent {
    fn add(&self, value: f64) {
        // The sign of a negative zero would put it above all others.
        self.newest.fetch_max(value.abs().to_bits(), Relaxed);
    }

    /// Hands the largest to `show`, before another thread can find a later one.
    fn refresh(&self, now: Instant, show: impl FnOnce(f64)) {
        let mut earlier = self.earlier.lock().unwrap_or_else(PoisonError::into_inner);
        let newest = f64::from_bits(self.newest.swap(0, Relaxed));
        earlier.retain(|&(taken, value)| value > newest && now.saturating_duration_since(taken) <= KEPT);
        earlier.push_back((now, newest));
        show(earlier[0].1);
    }
}

#[derive(Clone)]
pub(super) struct WithWorst {
    all: Histogram,
    worst: Gauge,
    recent: Arc<Recent>,
}

impl WithWorst {
    pub fn new(all: Histogram, worst: Gauge) -> Self {
        Self { all, worst, recent: Arc::default() }
    }

    /// `value` is finite, and zero or more.
    pub fn record(&self, value: f64) {
        self.all.record(value);
        self.recent.add(value);
    }

    pub fn refresh(&self, now: Instant) {
        self.recent.refresh(now, |worst| self.worst.set(worst));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worst_stays_for_every_scraper_and_then_gives_way_to_the_next() {
        let recent = Recent::default();
        let start = Instant::now();
        let worst_after = |seconds, values: &[f64]| {
            let mut shown = f64::NAN;
            for &value in values {
                recent.add(value);
            }
            recent.refresh(start + Duration::from_secs(seconds), |worst| shown = worst);
            shown
        };
        assert_eq!(worst_after(0, &[51e-6, 0.012_345, -0.0]), 0.012_345);
        assert_eq!(worst_after(30, &[0.004]), 0.012_345);
        assert_eq!(worst_after(70, &[0.001]), 0.012_345);
        assert_eq!(worst_after(80, &[]), 0.004);
        assert_eq!(worst_after(200, &[]), 0.0);
    }
}
