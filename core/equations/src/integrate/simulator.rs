//! Integrates one trajectory to a tolerance, for a simulated plant.
//!
//! Two lanes take the same span, in one step and in two. Their difference is the error, which sets the next span.

use super::integrator::{Integrator, Span};
use super::tableau::Scheme;
use crate::error::Error;
use crate::model::Equations;
use crate::program::Order;

/// The error of a span, as a share of the largest that each state has been.
const TOLERANCE: f64 = 1e-9;
/// A state counts as at least this share of the largest, since one that starts at zero has no size of its own.
const LEAST_SIZE: f64 = 1e-6;
/// In periods. Across a jump in a rate both lanes can make the same error, and this bounds it.
const LONGEST_SPAN: f64 = 1.0 / 16.0;
/// A period that takes more spans with the explicit scheme shows the model to be stiff.
const MOST_EXPLICIT_SPANS: usize = 300;
/// The implicit scheme fails after this many, since its equations have no solution at a jump.
const MOST_IMPLICIT_SPANS: usize = 20_000;
/// The period is then taken in this many explicit spans, whatever their error.
const FIXED_SPANS: usize = 1000;
/// The next span is this share of the one that would just meet the tolerance, and within these factors of the last.
const SAFETY: f64 = 0.8;
const MOST_SHRINKAGE: f64 = 0.2;
const MOST_GROWTH: f64 = 4.0;

/// A model that can be moved on by any time.
pub struct Simulator {
    explicit: Integrator,
    /// A discrete model has none.
    implicit: Option<Integrator>,
    is_stiff: bool,
    period: f64,
    /// In seconds.
    span: f64,
    largest: Vec<f64>,
    start: Vec<f64>,
}

impl Simulator {
    /// `period` is a discrete model's, and otherwise sets the scale of time.
    pub fn new(equations: &Equations, period: f64) -> Result<Self, Error> {
        let spans =
            [1, if equations.is_discrete() { 1 } else { 2 }].map(|steps| Span { seconds: period, steps });
        let integrator = |scheme| Integrator::new(equations, scheme, Order::Values, &spans);
        Ok(Self {
            explicit: integrator(Scheme::Rk4)?,
            implicit: if equations.is_discrete() { None } else { Some(integrator(Scheme::Implicit)?) },
            is_stiff: false,
            period,
            span: LONGEST_SPAN * period,
            largest: vec![0.0; equations.sizes().states],
            start: vec![0.0; equations.sizes().states],
        })
    }

    /// Moves `state` on from `time` with the other variables `held`, by at most a period. It is not finite if that fails.
    pub fn advance(&mut self, state: &mut [f64], held: &[f64], time: f64, seconds: f64) {
        if self.implicit.is_none() {
            self.explicit.set_point(0, &[state, held], time);
            self.explicit.run();
            self.explicit.results().copy_values(0, state);
            return;
        }
        self.start.copy_from_slice(state);
        while !self.follow(state, held, time, seconds) {
            state.copy_from_slice(&self.start);
            self.span = LONGEST_SPAN * self.period;
            self.is_stiff = !self.is_stiff;
            if !self.is_stiff {
                self.take_fixed_spans(state, held, time, seconds);
                return;
            }
        }
    }

    /// Says whether the present scheme got to the end within its tolerance.
    fn follow(&mut self, state: &mut [f64], held: &[f64], time: f64, seconds: f64) -> bool {
        let mut done = 0.0;
        for _ in 0..if self.is_stiff { MOST_IMPLICIT_SPANS } else { MOST_EXPLICIT_SPANS } {
            let is_last = self.span >= seconds - done;
            let span = self.span.min(seconds - done);
            let error = self.attempt(state, held, time + done, span);
            self.choose_span(span, error, is_last && error <= 1.0);
            if error <= 1.0 {
                self.integrator().results().copy_values(1, state);
                done += span;
                if is_last {
                    return true;
                }
            } else if span < f64::EPSILON * self.period {
                break;
            }
        }
        false
    }

    fn take_fixed_spans(&mut self, state: &mut [f64], held: &[f64], time: f64, seconds: f64) {
        let span = seconds / FIXED_SPANS as f64;
        for k in 0..FIXED_SPANS {
            self.attempt(state, held, time + span * k as f64, span);
            self.explicit.results().copy_values(1, state);
        }
    }

    fn integrator(&mut self) -> &mut Integrator {
        self.implicit.as_mut().filter(|_| self.is_stiff).unwrap_or(&mut self.explicit)
    }

    /// Returns the error in tolerances.
    fn attempt(&mut self, state: &[f64], held: &[f64], time: f64, seconds: f64) -> f64 {
        for (largest, x) in self.largest.iter_mut().zip(state) {
            *largest = largest.max(x.abs());
        }
        let least = LEAST_SIZE * self.largest.iter().fold(f64::MIN_POSITIVE, |most, &x| most.max(x));
        let integrator = self.implicit.as_mut().filter(|_| self.is_stiff).unwrap_or(&mut self.explicit);
        for lane in 0..2 {
            integrator.set_span(lane, Span { seconds, steps: lane + 1 });
            integrator.set_point(lane, &[state, held], time);
        }
        integrator.run();
        let results = integrator.results();
        let error = |(i, largest): (usize, &f64)| {
            let fine = results.value(i, 1);
            (fine - results.value(i, 0)).abs() / (TOLERANCE * (largest.max(fine.abs()) + least))
        };
        self.largest.iter().enumerate().map(error).sum()
    }

    /// A span that was cut short to end on time says nothing against a longer one.
    fn choose_span(&mut self, span: f64, error: f64, was_cut_short: bool) {
        if !error.is_finite() {
            self.span = span * MOST_SHRINKAGE;
            return;
        }
        // The error goes with the fourth or fifth power of the span.
        let factor = (SAFETY * error.powf(-0.25)).clamp(MOST_SHRINKAGE, MOST_GROWTH);
        let next = (span * factor).min(LONGEST_SPAN * self.period);
        self.span = if was_cut_short { self.span.max(next) } else { next };
    }
}
