//! A soft side in the Newton loop. Its slack y includes the crossing s, which has an equation of its own:
//!
//! ```text
//! φ(s, t) = 0          t = linear + quadratic·s − v
//! ```
//!
//! With a = ∂φ/∂s + quadratic·∂φ/∂t, the step is Δs = (∂φ/∂t·Δv − φ)/a. Putting that into the side's own equation
//! only changes its φ and μ, so the Newton system keeps its size.

use super::fb::{Linearised, phi};
use super::side::Side;
use crate::Price;

#[derive(Clone, Copy)]
pub(super) struct Crossing {
    /// In the scaled problem.
    pub price: Price,
    pub s: f64,
    /// Δs = offset + gain·Δv.
    offset: f64,
    gain: f64,
}

impl Crossing {
    /// The crossing that the multiplier `v` pays for.
    pub fn new(price: Price, v: f64) -> Self {
        Self { price, s: price.crossing(v), offset: 0.0, gain: 0.0 }
    }

    /// What is left of the price after the side's multiplier. It is the multiplier of s ≥ 0.
    #[inline]
    pub fn t(&self, v: f64) -> f64 {
        self.price.linear + self.price.quadratic * self.s - v
    }

    #[inline]
    pub fn ds(&self, side: &Side) -> f64 {
        self.offset + self.gain * side.dv
    }

    /// Folds the equation `own`, of (t, s) in the place of (v, y), into the side's.
    #[inline]
    pub fn eliminate(&mut self, own: Linearised, side: &mut Linearised) {
        let inverse = (own.gamma + self.price.quadratic * own.mu).recip();
        self.offset = -own.phi * inverse;
        self.gain = own.mu * inverse;
        side.phi += side.gamma * self.offset;
        side.mu += side.gamma * self.gain;
    }

    /// φ after a step of length `length`.
    #[inline]
    pub fn phi_at(&self, side: &Side, length: f64, eps: f64) -> f64 {
        let moved = Self { s: self.s + length * self.ds(side), ..*self };
        phi(moved.t(side.v + length * side.dv), moved.s, eps)
    }
}
