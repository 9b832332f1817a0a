//! What a loop's steps really take, and how often they really come.

use super::prepare::Preparation;
use crate::admission::{TRANSPORT, Ticket};
use std::time::{Duration, Instant};

/// A loop whose steps take longer is solved at background priority, so that it cannot hold up a fast one.
const HEAVY_STEP: Duration = Duration::from_millis(1);
/// Steps over which the load is averaged.
const LOAD_STEPS: u32 = 32;
/// A step counts for at most this many rehearsed ones, so that one stall of the machine does not pass for load.
/// So does each continuation of a solve.
const LONGEST_COUNTED: u32 = 50;
/// A loop may run this many intervals ahead of its declared rate, as one does that catches up.
const MOST_AHEAD: f64 = 2.0;

pub(crate) struct LoadMeter {
    pub ticket: Ticket,
    /// Between samples, as declared, in seconds.
    pub interval: f64,
    pub is_heavy: bool,
    longest_counted: Duration,
    steps: u32,
    answering: Duration,
    preparing: Duration,
    continuations: u32,
    last_step: Instant,
    /// How far the steps until then were ahead of the declared rate, in seconds.
    ahead: f64,
}

impl LoadMeter {
    pub fn new(ticket: Ticket, interval: f64, step_cost: Duration) -> Self {
        Self {
            ticket,
            interval,
            is_heavy: step_cost > HEAVY_STEP,
            longest_counted: LONGEST_COUNTED * step_cost + HEAVY_STEP,
            steps: 0,
            answering: Duration::ZERO,
            preparing: Duration::ZERO,
            continuations: 0,
            last_step: Instant::now(),
            ahead: 0.0,
        }
    }

    /// Counts a step that ended `now`, and returns how long the loop must wait before it takes another.
    pub(super) fn add(&mut self, turnaround: Duration, preparation: Preparation, now: Instant) -> Duration {
        let answering = turnaround.min(self.longest_counted);
        let preparing = preparation.time.min(self.longest_counted.saturating_mul(preparation.continuations));
        self.continuations = self.continuations.saturating_add(preparation.continuations);
        self.revise_load(answering, preparing);
        self.pace(answering + preparing + TRANSPORT, now)
    }

    fn revise_load(&mut self, answering: Duration, preparing: Duration) {
        self.answering += answering;
        self.preparing += preparing;
        self.steps += 1;
        if self.steps == LOAD_STEPS {
            self.ticket.revise_load((self.answering + self.preparing) / LOAD_STEPS, self.interval);
            // Catching up once must not cost a quick loop its priority, but a long preparation of every step does.
            let uninterrupted = self.preparing / std::mem::take(&mut self.continuations).max(LOAD_STEPS);
            self.is_heavy = (self.answering / LOAD_STEPS).max(uninterrupted) > HEAVY_STEP;
            self.steps = 0;
            self.answering = Duration::ZERO;
            self.preparing = Duration::ZERO;
        }
    }

    /// A step at the declared rate was paid for on admission. Any other is paid for from the spare capacity.
    fn pace(&mut self, work: Duration, now: Instant) -> Duration {
        let since_last = now.saturating_duration_since(std::mem::replace(&mut self.last_step, now));
        self.ahead = (self.ahead - since_last.as_secs_f64()).max(0.0);
        let too_soon = self.ahead - MOST_AHEAD * self.interval;
        if too_soon <= 0.0 {
            self.ahead += self.interval;
            return Duration::ZERO;
        }
        // One thread cannot have worked for longer than the time that has passed.
        let wait = self.ticket.book_spare(work.min(since_last), now);
        Duration::from_secs_f64(wait.as_secs_f64().min(too_soon))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::admission::Admission;

    /// The load in cores of a loop with no turnaround and a sample every 0.1 s, and whether it is heavy.
    fn measured(preparation: Preparation) -> (f64, bool) {
        let admission = Admission::new(1, 0, 1.0);
        let mut meter = LoadMeter::new(admission.enter().unwrap(), 0.1, Duration::ZERO);
        for _ in 0..LOAD_STEPS {
            meter.add(Duration::ZERO, preparation, Instant::now());
        }
        (admission.load().used, meter.is_heavy)
    }

    #[test]
    fn work_between_samples_is_load_but_a_stall_in_it_is_not() {
        let time = Duration::from_millis(50);
        let (load, heavy) = measured(Preparation { continuations: 100, time });
        assert!((load - 0.5).abs() < 1e-3, "{load}");
        assert!(!heavy);
        let (load, _) = measured(Preparation { continuations: 2, time });
        assert!((load - 0.02).abs() < 1e-3, "{load}");
    }

    #[test]
    fn a_loop_whose_every_preparation_is_one_long_piece_is_heavy() {
        let admission = Admission::new(1, 0, 1.0);
        let mut meter = LoadMeter::new(admission.enter().unwrap(), 0.1, HEAVY_STEP);
        for _ in 0..LOAD_STEPS {
            meter.add(Duration::ZERO, Preparation { continuations: 1, time: 5 * HEAVY_STEP }, Instant::now());
        }
        assert!(meter.is_heavy);
    }

    #[test]
    fn a_loop_in_lockstep_gets_only_what_a_paced_one_leaves() {
        let admission = Admission::new(2, 0, 0.3);
        let turnaround = Duration::from_millis(1) - TRANSPORT;
        let meter = |interval| LoadMeter::new(admission.enter().unwrap(), interval, turnaround);
        let (mut paced, mut lockstep) = (meter(0.01), meter(1.0));
        let start = Instant::now();
        let mut free_at = start;
        let mut lockstep_steps = 0;
        for millisecond in 1..=20_000 {
            let now = start + Duration::from_millis(millisecond);
            if millisecond % 10 == 0 {
                assert_eq!(paced.add(turnaround, Preparation::default(), now), Duration::ZERO);
            }
            if now > free_at {
                free_at = now + lockstep.add(turnaround, Preparation::default(), now);
                lockstep_steps += 1;
            }
        }
        // A fifth of a core, for 20 s.
        assert!((3950..4100).contains(&lockstep_steps), "{lockstep_steps}");
        admission.measure(start + Duration::from_secs(20));
        assert!((admission.load().used - 0.3).abs() < 0.01, "{}", admission.load().used);
    }
}
