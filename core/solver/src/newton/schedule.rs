//! How the smoothing ε and the regularisation δ change from step to step.
//!
//! The roots of F_ε have 2vy = ε², so they form the central path of an interior point method. ε shrinks when the
//! iterate is near that path, which is when every |φ_ε| ≤ ε:
//!
//! ```text
//! ε ← shrinkᵏ ε,   k = the full steps in a row that each shrank ε, at least 1
//! ```
//!
//! The paper keeps ε and δ fixed, so every constant here is empirical.

use super::iterate::Iterate;

/// ε stays after a step shorter than this, since the linear equations then keep most of their error.
const LONG_STEP: f64 = 0.5;
/// The largest k. A higher one saves steps on an easy problem and loses the path on a hard one.
const MAX_SHRINK_POWER: i32 = 4;
/// Below this, ε is lost in the rounding of a scaled problem.
const SMALLEST_EPS: f64 = 1e-18;

/// δ grows fast, because each failure wastes a factorisation, and falls slowly, so as not to fail again at once.
const DELTA_GROWTH: f64 = 30.0;
const DELTA_DECAY: f64 = 0.5;
/// The most regularisation that is worth trying. Beyond it, δ rivals the entries of a scaled problem.
const LARGEST_DELTA: f64 = 1e-1;

pub(super) struct Smoothing {
    pub eps: f64,
    /// ε before the last update.
    pub previous_eps: f64,
    shrink: f64,
    full_steps: i32,
}

impl Smoothing {
    #[inline]
    pub fn new(eps: f64, shrink: f64) -> Self {
        Self { eps, previous_eps: eps, shrink, full_steps: 0 }
    }

    /// Picks ε for the step from `x`, which a step of length `t` has led to.
    #[inline]
    pub fn update(&mut self, x: &Iterate, t: f64) {
        let eps = self.eps;
        self.full_steps = if t == 1.0 && eps < self.previous_eps { self.full_steps + 1 } else { 0 };
        self.previous_eps = eps;
        let may_shrink = self.shrink < 1.0 && t >= LONG_STEP;
        if may_shrink && x.phi_at(0.0, eps).all(|phi| phi.abs() <= eps) {
            let power = self.full_steps.clamp(1, MAX_SHRINK_POWER);
            self.eps = (eps * self.shrink.powi(power)).max(SMALLEST_EPS);
        }
    }

    /// Whether the last update left ε alone, so that K is the Jacobian of the F_ε that is being solved.
    #[inline]
    pub fn is_unchanged(&self) -> bool {
        self.eps == self.previous_eps
    }
}

pub(super) struct Regularisation {
    pub delta: f64,
    least: f64,
}

impl Regularisation {
    #[inline]
    pub fn new(delta: f64) -> Self {
        Self { delta, least: delta }
    }

    #[inline]
    pub fn increase(&mut self) {
        self.delta *= DELTA_GROWTH;
    }

    #[inline]
    pub fn decrease(&mut self) {
        self.delta = (DELTA_DECAY * self.delta).max(self.least);
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.delta > LARGEST_DELTA
    }
}
