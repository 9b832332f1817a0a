//! Newton steps with no smoothing. Each constraint takes the equation of its state:
//!
//! ```text
//! free       v⁺ = 0
//! held       v⁺ = v + W·(c⁺ − limit), with a W so large that c⁺ = limit to eight digits or more
//! crossed    v⁺ = ±linear + quadratic·(c⁺ − limit)
//! ```
//!
//! The next state is that of the multiplier v + (c − limit)/spread², which is the right one at a solution. A step
//! that changes no state reuses the factor, and only removes what W left over.

use super::model::{Constraint, Model};
use super::spread::Spread;
use super::system::{Point, System};

/// W·spread² for a row. It costs the factor as many digits as it gives the step, so it is the root of the precision.
const ROW_STIFFNESS: f64 = 1e8;
/// An input's weight only enters its own pivot, so it costs no digits.
const BOUND_STIFFNESS: f64 = 1e40;
/// The share of a multiplier that the sums which test it may lose.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The sign is 1 at the upper limit and −1 at the lower.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Free,
    Held(i8),
    Crossed(i8),
}

impl Constraint {
    #[inline]
    fn limit(&self, sign: i8) -> f64 {
        if sign > 0 { self.upper } else { self.lower }
    }

    /// The state that the multiplier `v` stands for.
    #[inline]
    pub(super) fn state_of(&self, v: f64) -> State {
        let sign = if v > 0.0 { 1 } else { -1 };
        if v == 0.0 || !self.limit(sign).is_finite() {
            State::Free
        } else if v.abs() > self.price.linear {
            State::Crossed(sign)
        } else {
            State::Held(sign)
        }
    }

    /// The multiplier that (c, v) asks for. It is v exactly where the two are complementary.
    #[inline]
    fn wanted_multiplier(&self, c: f64, v: f64, stiffness: f64) -> f64 {
        let pushed =
            (v + stiffness * (c - self.upper)).max(0.0) + (v + stiffness * (c - self.lower)).min(0.0);
        let excess = pushed.abs() - self.price.linear;
        if excess > 0.0 {
            let kept = self.price.quadratic / (self.price.quadratic + stiffness);
            (self.price.linear + kept * excess).copysign(pushed)
        } else {
            pushed
        }
    }
}

/// How far a step has left the constraints from a solution.
#[derive(Clone, Copy)]
pub(super) struct Review {
    /// The constraints whose state has changed.
    pub changes: usize,
    /// The largest error in a multiplier, and the largest multiplier, each times its constraint's spread.
    pub error: f64,
    pub largest: f64,
}

pub(super) struct Settler {
    pub point: Point,
    pub multipliers: Vec<f64>,
    pub states: Vec<State>,
}

impl Settler {
    pub fn new(model: &Model) -> Self {
        let count = model.constraints.len();
        Self {
            point: Point::new(&model.stages),
            multipliers: vec![0.0; count],
            states: vec![State::Free; count],
        }
    }

    pub fn step(&mut self, model: &mut Model, spread: &Spread, system: &mut System) -> Review {
        self.put_held_inputs_on_their_bounds(model);
        self.point.evaluate(model);
        self.linearise(model, spread, system);
        system.factor(&mut model.stages);
        system.solve(&mut model.stages, &self.point);
        self.point.shift(1.0, system);
        self.take_multipliers(system);
        self.review(model, spread, f64::INFINITY)
    }

    fn take_multipliers(&mut self, system: &System) {
        let parts = system.g.iter().zip(&*system.w).zip(&*system.dc);
        for (v, ((g, w), dc)) in self.multipliers.iter_mut().zip(parts) {
            *v = g + w * dc;
        }
    }

    /// Moves to the optimum with no limits.
    pub fn take_unconstrained(&mut self, point: &Point, model: &Model, spread: &Spread) -> Review {
        self.point.z.copy_from_slice(&point.z);
        self.point.values.copy_from_slice(&point.values);
        self.multipliers.fill(0.0);
        self.states.fill(State::Free);
        self.review(model, spread, f64::INFINITY)
    }

    /// Moves to the end of a step of which `point` has taken `length`. There only the constraints are in error.
    pub fn complete_step(&mut self, point: &Point, length: f64, system: &System) {
        self.point.z.copy_from_slice(&point.z);
        self.point.values.copy_from_slice(&point.values);
        self.point.shift(1.0 - length, system);
        self.take_multipliers(system);
    }

    /// Otherwise the rounding in W·(c − limit) would swamp the multiplier.
    fn put_held_inputs_on_their_bounds(&mut self, model: &Model) {
        let z = &mut *self.point.z;
        for (constraint, state) in model.constraints.iter().zip(&mut self.states) {
            // New data can take away the limit that a state refers to.
            if let State::Held(sign) | State::Crossed(sign) = *state
                && !constraint.limit(sign).is_finite()
            {
                *state = State::Free;
            }
            if let (State::Held(sign), Some(place)) = (*state, constraint.input) {
                z[place] = constraint.limit(sign);
            }
        }
    }

    fn linearise(&self, model: &Model, spread: &Spread, system: &mut System) {
        let values = &*self.point.values;
        let equations = system.w.iter_mut().zip(system.g.iter_mut());
        for (i, (constraint, (w, g))) in model.constraints.iter().zip(equations).enumerate() {
            match self.states[i] {
                State::Free => {
                    *w = 0.0;
                    *g = 0.0;
                }
                State::Crossed(sign) if constraint.price.is_soft() => {
                    *w = constraint.price.quadratic;
                    *g =
                        f64::from(sign) * constraint.price.linear + *w * (values[i] - constraint.limit(sign));
                }
                State::Held(sign) | State::Crossed(sign) => {
                    let stiffness = if constraint.input.is_some() { BOUND_STIFFNESS } else { ROW_STIFFNESS };
                    *w = stiffness * spread.stiffness[i];
                    *g = self.multipliers[i] + *w * (values[i] - constraint.limit(sign));
                }
            }
        }
    }

    /// Moves each constraint to its next state. One that comes free loses its multiplier, if that is at most
    /// `negligible` in spreads.
    pub fn review(&mut self, model: &Model, spread: &Spread, negligible: f64) -> Review {
        let mut review = Review { changes: 0, error: 0.0, largest: 0.0 };
        let constraints = model.constraints.iter().zip(&*self.point.values);
        let states = self.multipliers.iter_mut().zip(&mut self.states);
        for (i, ((constraint, &c), (v, state))) in constraints.zip(states).enumerate() {
            if *v == 0.0 && constraint.lower <= c && c <= constraint.upper {
                review.changes += usize::from(*state != State::Free);
                *state = State::Free;
                continue;
            }
            let stiffness = spread.stiffness[i];
            let spread = spread.constraints[i];
            let wanted = constraint.wanted_multiplier(c, *v, stiffness);
            let error = wanted - *v;
            if !(error.abs() <= ROUNDING * v.abs()) {
                review.error = crate::residual::worse(review.error, error * spread);
            }
            review.largest = review.largest.max(v.abs() * spread);
            let next = constraint.state_of(wanted);
            review.changes += usize::from(next != *state);
            *state = next;
            if next == State::Free && v.abs() * spread <= negligible {
                *v = 0.0;
            }
        }
        review
    }
}
