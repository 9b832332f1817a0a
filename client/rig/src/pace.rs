//! When each sample is sent, and how long its reply may take.

use std::time::{Duration, Instant};

/// A sleep ends about this late, so it is cut short and the rest is polled. Windows has finer sleeps than its tick of
/// 15.6 ms only from version 1803 on, and they too can be a millisecond late.
const SLEEP_SLACK: Duration = Duration::from_micros(if cfg!(windows) { 17_000 } else { 150 });
/// How long a step waits in lockstep before the server counts as gone.
const LOCKSTEP_BUDGET: Duration = Duration::from_secs(10);
/// A rig that falls further behind than this starts its schedule again instead of catching up.
const MOST_LAG: Duration = Duration::from_secs(1);

/// When samples are sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// As soon as the last one is answered.
    Lockstep,
    /// At this interval, which is also each step's budget.
    Every(Duration),
}

/// Keeps a pace. Ticks count from the first sample and not from the last, so that delays do not add up.
pub(crate) struct SampleClock {
    pace: Pace,
    next_tick: Option<Instant>,
}

impl SampleClock {
    pub fn new(pace: Pace) -> Self {
        Self { pace, next_tick: None }
    }

    pub fn budget(&self) -> Duration {
        match self.pace {
            Pace::Lockstep => LOCKSTEP_BUDGET,
            Pace::Every(interval) => interval,
        }
    }

    pub fn wait_for_tick(&mut self) {
        let Pace::Every(interval) = self.pace else { return };
        let tick = match self.next_tick {
            Some(tick) if tick.elapsed() <= MOST_LAG => tick,
            _ => Instant::now(),
        };
        std::thread::sleep(tick.saturating_duration_since(Instant::now()).saturating_sub(SLEEP_SLACK));
        while Instant::now() < tick {
            std::thread::yield_now();
        }
        self.next_tick = Some(tick + interval);
    }
}
