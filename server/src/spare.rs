//! The capacity that no loop was admitted with. Steps that come sooner than their loop declared share it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Work may run this far ahead of the capacity, so that a short burst never waits.
const BURST: Duration = Duration::from_millis(20);
/// No step waits longer for its turn, even where nothing is spare.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// Times are in nanoseconds from `origin`.
pub(crate) struct Spare {
    origin: Instant,
    /// When the work so far will have been paid for.
    booked_until: AtomicU64,
    /// The work since the last measurement, and when that was.
    work: AtomicU64,
    measured_at: AtomicU64,
    /// The bits of what it found, in cores.
    used: AtomicU64,
}

impl Spare {
    pub fn new(origin: Instant) -> Self {
        let zero = AtomicU64::default;
        Self { origin, booked_until: zero(), work: zero(), measured_at: zero(), used: zero() }
    }

    fn nanoseconds(&self, time: Instant) -> u64 {
        time.saturating_duration_since(self.origin).as_nanos() as u64
    }

    /// Counts a step's work against `cores`, and returns how long its loop should wait before another.
    pub fn book(&self, work: Duration, cores: f64, now: Instant) -> Duration {
        let now = self.nanoseconds(now);
        let price = (work.as_nanos() as f64 / cores) as u64;
        let latest = now + (BURST + LONGEST_WAIT).as_nanos() as u64;
        let extended = |booked: u64| booked.max(now).saturating_add(price).min(latest);
        let (Ok(before) | Err(before)) =
            self.booked_until.fetch_update(Relaxed, Relaxed, |booked| Some(extended(booked)));
        self.work.fetch_add(work.as_nanos() as u64, Relaxed);
        Duration::from_nanos(extended(before) - now).saturating_sub(BURST)
    }

    /// Brings [`used`](Self::used) up to date.
    pub fn measure(&self, now: Instant) {
        let now = self.nanoseconds(now);
        let span = now.saturating_sub(self.measured_at.swap(now, Relaxed)).max(1);
        let cores = self.work.swap(0, Relaxed) as f64 / span as f64;
        self.used.store(cores.to_bits(), Relaxed);
    }

    /// In cores.
    pub fn used(&self) -> f64 {
        f64::from_bits(self.used.load(Relaxed))
    }
}
