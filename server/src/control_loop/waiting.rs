//! How long a sample waited before the server saw it.
//!
//! The rig's clock and ours differ by an unknown offset. The quickest recent sample stands for no wait at all,
//! so only the excess over it is found: time lost in the network, a socket buffer or a stalled process.

use std::time::{Duration, Instant};

/// The quickest sample is forgotten after one to two windows, so that clock drift or a jump does no lasting harm.
const WINDOW_SAMPLES: u32 = 64;
/// How fast the two clocks may drift apart, in seconds per second: twice the tolerance of a common crystal.
const CLOCK_DRIFT: f64 = 2e-4;
const MOST_OVERDUE: u32 = 3;

pub(super) struct Waiting {
    origin: Instant,
    /// The least offset in the last window and in this one, in seconds.
    least_before: f64,
    least: f64,
    samples_in_window: u32,
    /// In seconds from the origin.
    last_arrival: f64,
    /// Samples in a row that came alone and too late.
    overdue: u32,
}

impl Waiting {
    pub fn new(origin: Instant) -> Self {
        Self {
            origin,
            least_before: f64::INFINITY,
            least: f64::INFINITY,
            samples_in_window: 0,
            last_arrival: 0.0,
            overdue: 0,
        }
    }

    /// Samples that keep coming one at a time, each too late to solve for, show a bad time stamp or a slower
    /// route and not a backlog. The quickest is then forgotten at once.
    pub fn note(&mut self, alone_and_overdue: bool) {
        self.overdue = if alone_and_overdue { self.overdue + 1 } else { 0 };
        if self.overdue == MOST_OVERDUE {
            self.least_before = f64::INFINITY;
            self.least = f64::INFINITY;
            self.overdue = 0;
        }
    }

    /// The wait of a sample that was `sent` at this many seconds on the rig's clock.
    pub fn of(&mut self, sent: Option<f64>, arrival: Instant) -> Duration {
        let Some(sent) = sent.filter(|sent| sent.is_finite()) else { return Duration::ZERO };
        let now = (arrival - self.origin).as_secs_f64();
        let offset = now - sent;
        let drift = CLOCK_DRIFT * (now - self.last_arrival);
        self.last_arrival = now;

        self.samples_in_window += 1;
        if self.samples_in_window == WINDOW_SAMPLES {
            self.samples_in_window = 0;
            self.least_before = self.least;
            self.least = f64::INFINITY;
        }
        self.least_before += drift;
        self.least = (self.least + drift).min(offset);
        let waited = offset - self.least_before.min(self.least);
        // A sample cannot have waited since before the loop opened.
        Duration::try_from_secs_f64(waited.min(now)).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_stamp_from_the_future_costs_only_a_few_steps() {
        let origin = Instant::now();
        let mut waiting = Waiting::new(origin);
        let overdue = |step: &u32| {
            let now = f64::from(*step) * 0.008;
            let sent = if *step == 10 { 1e6 } else { now };
            let overdue = waiting.of(Some(sent), origin + Duration::from_secs_f64(now)).as_secs_f64() > 0.008;
            waiting.note(overdue);
            overdue
        };
        assert_eq!((0..200).filter(overdue).collect::<Vec<_>>(), [11, 12, 13]);
    }

    #[test]
    fn a_delay_is_found_and_a_jump_of_the_rigs_clock_is_forgotten() {
        let origin = Instant::now();
        let mut waiting = Waiting::new(origin);
        let mut wait = |step: u32, offset: f64, delay: f64| {
            let sent = f64::from(step) * 0.008;
            waiting.of(Some(sent + offset), origin + Duration::from_secs_f64(sent + delay)).as_secs_f64()
        };
        assert!((0..10).all(|step| wait(step, 1e3, 1e-4) < 1e-6));
        assert!((wait(10, 1e3, 0.0051) - 0.005).abs() < 1e-5);
        assert_eq!(wait(11, f64::NAN, 1e-4), 0.0);
        let after_jump: Vec<f64> = (12..200).map(|step| wait(step, 0.0, 1e-4)).collect();
        assert!(after_jump[0] > 0.05 && after_jump[128..].iter().all(|&seconds| seconds < 1e-6));
    }
}
