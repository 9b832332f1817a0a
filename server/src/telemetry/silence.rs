//! Counts the open loops of one controller whose rigs have stopped sending samples.

use metrics::Gauge;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Instant;

/// A loop is silent after so many of its intervals, and no sooner than after so many seconds.
const SILENT_INTERVALS: f64 = 3.0;
const LEAST_SILENCE: f64 = 5.0;

pub(crate) struct Silence {
    silent_loops: Gauge,
    origin: Instant,
    loops: Mutex<Vec<Weak<AtomicU64>>>,
}

/// One loop's. Dropping it ends the watch.
pub(crate) struct Heartbeat {
    origin: Instant,
    /// In seconds.
    patience: f64,
    /// In milliseconds from the origin. A rig may take any time over its first sample.
    silent_from: Arc<AtomicU64>,
}

impl Heartbeat {
    pub fn beat(&self, arrival: Instant) {
        let seconds = arrival.saturating_duration_since(self.origin).as_secs_f64() + self.patience;
        self.silent_from.store((1e3 * seconds) as u64, Relaxed);
    }
}

impl Silence {
    pub(super) fn new(silent_loops: Gauge) -> Self {
        Self { silent_loops, origin: Instant::now(), loops: Mutex::default() }
    }

    /// `interval` is the loop's, in seconds.
    pub fn watch(&self, interval: f64) -> Heartbeat {
        let silent_from = Arc::new(AtomicU64::new(u64::MAX));
        self.loops.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::downgrade(&silent_from));
        Heartbeat {
            origin: self.origin,
            patience: LEAST_SILENCE.max(SILENT_INTERVALS * interval),
            silent_from,
        }
    }

    fn count(&self, now: Instant) -> usize {
        let now = now.saturating_duration_since(self.origin).as_millis() as u64;
        let mut loops = self.loops.lock().unwrap_or_else(PoisonError::into_inner);
        loops.retain(|watched| watched.strong_count() > 0);
        loops.iter().filter_map(Weak::upgrade).filter(|silent_from| silent_from.load(Relaxed) <= now).count()
    }

    pub(super) fn refresh(&self, now: Instant) {
        self.silent_loops.set(self.count(now) as f64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn each_loop_is_judged_by_its_own_interval() {
        let silence = Silence::new(Gauge::noop());
        let at = |seconds| silence.origin + Duration::from_secs(seconds);
        let [fast, slow, _unstarted] = [0.008, 60.0, 0.008].map(|interval| silence.watch(interval));
        fast.beat(at(0));
        slow.beat(at(0));
        assert_eq!([4, 6, 170, 190].map(|seconds| silence.count(at(seconds))), [0, 1, 1, 2]);
        fast.beat(at(190));
        drop(slow);
        assert_eq!(silence.count(at(191)), 0);
    }
}
