//! Which of a rig's step numbers go on with its count.
//!
//! A controller takes a run of old samples for a count that has begun again, so none may reach it. And a block applies
//! whatever reply comes, so none may be answered. Time tells an old sample from a new count: a rig that has restarted
//! no longer sends the old one.

use std::time::{Duration, Instant};

/// A gap of this many steps is believed however soon it comes.
const MOST_UNTIMED_GAP: u64 = 8;
/// A longer one is believed if the rig need have run at most this many times too fast.
const MOST_SPEED: f64 = 2.0;
/// A gap beyond this is a new count, and no loss.
const MOST_LOST: u64 = 100_000;
/// The longest recent interval fades by this factor with each sample.
const FADING: f64 = 0.875;

pub(super) struct Order {
    /// In seconds.
    period: f64,
    /// The last step that is believed, and when it came.
    believed: u64,
    believed_at: Instant,
    /// Whether the count has no wild numbers, so that any gap is believed.
    is_sure: bool,
    /// How many periods the count was then behind the clock. Samples that were held up together have that much in hand.
    lag: f64,
    /// One after it that is too far ahead to be believed until another follows on. The controller can undo a wild
    /// number, but only if it is given the steps that come before that.
    doubted: Option<u64>,
    /// The longest recent time for a step, in seconds.
    interval: Option<f64>,
}

impl Order {
    pub fn new(period: f64, step: u64, is_sure: bool, now: Instant) -> Self {
        Self { period, believed: step, believed_at: now, is_sure, lag: 0.0, doubted: None, interval: None }
    }

    /// The time between the rig's samples. It is shorter than the period if the rig runs faster than the clock.
    pub fn interval(&self) -> Duration {
        let seconds = self.interval.unwrap_or(self.period).min(self.period);
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }

    /// Any other rig soon catches up by itself.
    pub fn is_far_behind(&self, step: u64) -> bool {
        self.doubted.unwrap_or(self.believed).saturating_sub(step) > MOST_UNTIMED_GAP
    }

    /// Takes a step, and returns how many before it were lost. `None` if it is an old one.
    pub fn take(&mut self, step: u64, now: Instant) -> Option<u64> {
        let gap = step.checked_sub(self.believed)?.checked_sub(1)?;
        let elapsed = now.saturating_duration_since(self.believed_at).as_secs_f64();
        let came_together = elapsed < self.period / 2.0;
        let passed = elapsed / self.period + if came_together { self.lag } else { 0.0 };
        let lost = match self.doubted {
            _ if self.is_sure || gap as f64 <= MOST_UNTIMED_GAP as f64 + MOST_SPEED * passed => gap,
            Some(doubted) if step <= doubted => return None,
            Some(doubted) if step - doubted <= MOST_UNTIMED_GAP => gap - 1,
            _ => {
                self.doubted = Some(step);
                return Some(0);
            }
        };
        let interval = (elapsed / (gap + 1) as f64).min(self.period);
        self.interval = Some(self.interval.map_or(interval, |longest| interval.max(FADING * longest)));
        self.believed = step;
        self.believed_at = now;
        self.lag = (passed - (gap + 1) as f64).max(0.0);
        self.doubted = None;
        Some(if lost <= MOST_LOST { lost } else { 0 })
    }
}
