//! How long a sample waited before the server saw it.
//!
//! The rig's clock and ours differ by an unknown offset. The quickest recent sample stands for no wait at all,
//! so only the excess over it is found: time lost in the network, a socket buffer or a stalled process.

use std::time::{Duration, Instant};

/// The quickest sample is forgotten after one to two windows, so that clock drift or a jump does no lasting harm.
const WINDOW_SAMPLES: u32 = 64;
/// The drift that is allowed for between samples that lie far apart.
const DRIFT: f64 = 2e-4;
const MOST_OVERDUE: u32 = 3;

pub(crate) struct Waiting {
    origin: Instant,
    /// The least offset in the last window and in this one, in seconds.
    least: [f64; 2],
    count: u32,
    last_arrival: f64,
    overdue: u32,
}

impl Waiting {
    pub fn new(origin: Instant) -> Self {
        Self { origin, least: [f64::INFINITY; 2], count: 0, last_arrival: 0.0, overdue: 0 }
    }

    /// Samples that keep coming one at a time, each too late to solve for, show a bad time stamp or a slower
    /// route and not a backlog. The quickest is then forgotten at once.
    pub fn note(&mut self, alone_and_overdue: bool) {
        self.overdue = if alone_and_overdue { self.overdue + 1 } else { 0 };
        if self.overdue == MOST_OVERDUE {
            (self.least, self.overdue) = ([f64::INFINITY; 2], 0);
        }
    }

    pub fn of(&mut self, sent: Option<f64>, arrival: Instant) -> Duration {
        let Some(sent) = sent.filter(|sent| sent.is_finite()) else { return Duration::ZERO };
        let now = (arrival - self.origin).as_secs_f64();
        let (offset, drift) = (now - sent, DRIFT * (now - std::mem::replace(&mut self.last_arrival, now)));
        self.count += 1;
        if self.count.is_multiple_of(WINDOW_SAMPLES) {
            (self.least, self.count) = ([self.least[1], f64::INFINITY], 0);
        }
        self.least = [self.least[0] + drift, (self.least[1] + drift).min(offset)];
        // A sample cannot have waited since before the loop opened.
        Duration::try_from_secs_f64((offset - self.least[0].min(self.least[1])).min(now)).unwrap_or_default()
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
