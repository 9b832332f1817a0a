//! The design that is reviewed, and what it will be asked to do.

use crate::Design;
use crate::model::Prediction;
use crate::tuning::Tuned;

/// A state that moves by less than this share of its size in a period is at rest.
const AT_REST: f64 = 1e-4;
/// An error that stays above this share of its peak is an offset.
pub(super) const OFFSET: f64 = 0.02;

/// A reference and a disturbance that last. For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Duty {
    pub reference: Vec<f64>,
    pub disturbance: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub design: &'a Design,
    pub tuned: &'a Tuned,
    pub nominal: &'a Prediction,
}

impl Subject<'_> {
    /// A linear model always is, at its operating point. Equations need not be.
    pub fn is_at_rest(self) -> bool {
        let point = &self.design.operating_point;
        let arguments = [&point.state[..], &point.input, &point.disturbance, &[1.0]].concat();
        let period = &self.nominal.period;
        let is_still = |(i, x): (usize, &f64)| {
            let next: f64 = arguments.iter().enumerate().map(|(j, argument)| period[(i, j)] * argument).sum();
            (next - x).abs() <= AT_REST * (1.0 + x.abs())
        };
        self.nominal.linear || point.state.iter().enumerate().all(is_still)
    }

    /// In periods.
    pub fn horizon(self) -> usize {
        self.design.horizon_periods()
    }

    pub fn weight(self, output: usize) -> f64 {
        self.tuned.output_weight.get((output, output)).copied().unwrap_or(0.0)
    }

    pub fn input_name(&self, input: usize) -> &str {
        &self.design.signals.inputs[input].name
    }

    pub fn output_name(&self, output: usize) -> &str {
        &self.design.signals.outputs[output].name
    }
}

/// To four digits.
pub(super) fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}
