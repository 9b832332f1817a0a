//! When a signal counts as outside its limits.

use fbrs_client::{Description, Limits};

/// An output limit counts as crossed beyond this share of its size, so that riding it within the error of a
/// linearisation does not.
const CROSSED: f64 = 1e-3;
/// A hard limit allows only for rounding, relative to the input.
const ROUNDING: f64 = 1e-9;

/// The limits of one signal, infinite where absent.
#[derive(Clone, Copy)]
pub(crate) struct Range {
    pub min: f64,
    pub max: f64,
}

impl Range {
    pub fn of(limits: &Limits, signal: usize) -> Self {
        Self { min: limits.min[signal], max: limits.max[signal] }
    }

    pub fn is_limited(self) -> bool {
        self.min.is_finite() || self.max.is_finite()
    }

    /// How far `value` is outside. Zero for NaN, which stands for a value that is not known.
    pub fn excess(self, value: f64) -> f64 {
        (value - self.max).max(self.min - value).max(0.0)
    }

    /// Whether an output is further outside than a controller that rides the limit would be.
    pub fn is_crossed_by(self, output: f64) -> bool {
        self.excess(output) > CROSSED * self.size()
    }

    /// The width, or else the magnitude of a limit, or else 1: the first that is neither zero nor infinite.
    fn size(self) -> f64 {
        let width = self.max - self.min;
        if width.is_normal() {
            return width;
        }
        [self.min, self.max].into_iter().find(|limit| limit.is_normal()).unwrap_or(1.0).abs()
    }
}

/// Whether an input is outside its limits or has moved too far. `last_input` is empty at the first step.
pub(crate) fn breaks_hard_limits(input: &[f64], last_input: &[f64], description: &Description) -> bool {
    for (i, &value) in input.iter().enumerate() {
        let tolerance = ROUNDING * (1.0 + value.abs());
        let range = Range::of(&description.input_limits, i);
        if range.excess(value) > tolerance {
            return true;
        }
        let Some(&last) = last_input.get(i) else { continue };
        // Input limits beat move limits, so the way back inside them may be of any length.
        let was_outside = range.excess(last) > tolerance;
        if !was_outside && Range::of(&description.move_limits, i).excess(value - last) > tolerance {
            return true;
        }
    }
    false
}
