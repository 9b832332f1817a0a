//! When to leave the central path. The constants are empirical, and only affect how many steps a solve takes.

use super::follow::Stride;

/// The path hands over after a step this long, whose predictor cut μ to this share, with so few pairs in doubt.
const LONG_STEP: f64 = 0.5;
const STEEP_FALL: f64 = 0.5;
const FEW_DOUBTS: f64 = 2.0;
/// It hands over regardless once μ is this share of the squared violation that it began with.
const TINY_MU: f64 = 1e-9;
/// After a failed attempt to settle, μ must fall to this share before the next.
const BETWEEN_ATTEMPTS: f64 = 0.01;
/// The path ends after this many steps in a row that are shorter than this, or after this many in all.
const SHORT_STEPS: u32 = 3;
const SHORT_STEP: f64 = 1e-3;
const MOST_STEPS: u32 = 100;
/// An iterate for other data is dropped at a step shorter than this, since a cold start will do better.
const JAMMED_STEP: f64 = 0.1;

pub(super) enum Verdict {
    GoOn,
    /// Try to settle, and come back if that fails.
    HandOver,
    /// Settle, since the path can go no further.
    End,
    StartAgain,
    Fail,
}

pub(super) struct Progress {
    /// Since the path began.
    pub data_changed: bool,
    pub tiny_mu: f64,
    /// The μ below which it may hand over.
    ready_mu: f64,
    steps: u32,
    short_steps: u32,
}

impl Progress {
    /// `violation` is the worst at the start, in spreads.
    pub fn new(violation: f64) -> Self {
        let tiny_mu = TINY_MU * violation * violation;
        Self { data_changed: false, tiny_mu, ready_mu: f64::INFINITY, steps: 0, short_steps: 0 }
    }

    pub fn has_tried_settling(&self) -> bool {
        self.ready_mu.is_finite()
    }

    pub fn judge(&mut self, stride: Stride, doubts: impl FnOnce() -> f64) -> Verdict {
        self.steps += 1;
        self.short_steps = if stride.length > SHORT_STEP { 0 } else { self.short_steps + 1 };
        let is_broken = !stride.mu.is_finite();
        if self.data_changed && (is_broken || stride.length < JAMMED_STEP) {
            return Verdict::StartAgain;
        }
        if is_broken {
            return Verdict::Fail;
        }
        let is_tiny = stride.mu < self.tiny_mu;
        let is_spent = is_tiny && (self.short_steps > 0 || stride.mu < f64::EPSILON * self.tiny_mu);
        if is_spent || self.short_steps >= SHORT_STEPS || self.steps >= MOST_STEPS {
            return Verdict::End;
        }
        let is_swift = stride.length > LONG_STEP && stride.predicted_fall < STEEP_FALL;
        if stride.mu < self.ready_mu && (is_tiny || (is_swift && doubts() <= FEW_DOUBTS)) {
            self.ready_mu = BETWEEN_ATTEMPTS * stride.mu;
            return Verdict::HandOver;
        }
        Verdict::GoOn
    }
}
