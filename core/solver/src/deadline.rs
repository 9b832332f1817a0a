//! When to stop.

use std::time::{Duration, Instant};

/// A time limit that remembers which reading of the clock ended it, so that a solve can be replayed exactly.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deadline {
    at: Option<Instant>,
    readings: u32,
    passed_at: Option<u32>,
}

impl Deadline {
    /// No limit.
    pub fn never() -> Self {
        Self::default()
    }

    /// A limit on the monotonic clock.
    pub fn at(instant: Instant) -> Self {
        Self { at: Some(instant), ..Self::default() }
    }

    /// A limit that passes at the given reading, counted from 1, whatever the time.
    pub fn at_reading(reading: u32) -> Self {
        Self { passed_at: Some(reading), ..Self::default() }
    }

    /// Reads the clock.
    #[inline]
    pub fn has_passed(&mut self) -> bool {
        self.readings = self.readings.saturating_add(1);
        if self.passed_at.is_none() && self.at.is_some_and(|at| Instant::now() >= at) {
            self.passed_at = Some(self.readings);
        }
        self.passed_at_reading().is_some()
    }

    /// Whether this much time is left. It counts as no reading, so no input may depend on it. For the other fbrs crates.
    #[doc(hidden)]
    pub fn has_room_for(&self, time: Duration) -> bool {
        self.at.is_none_or(|at| Instant::now() + time < at)
    }

    /// The reading at which the limit was found to have passed, if it was.
    pub fn passed_at_reading(&self) -> Option<u32> {
        self.passed_at.filter(|&reading| reading <= self.readings)
    }
}
