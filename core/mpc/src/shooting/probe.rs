//! Tries the model at a sample, which the prepared QP has only extrapolated to.
//!
//! Three lanes hold the sample, the point that was prepared for, and the middle between them. Their second difference
//! shows how far the model bends on the way. The constants are choices.

use super::nominal::Scales;
use crate::{Design, Error};
use fbrs_equations::{Equations, Order, Outputs};

/// A bend counts if it is this share of the change itself, and within a period this share of the signal's scale.
const SHARE_OF_CHANGE: f64 = 0.1;
const SHARE_OF_SCALE: f64 = 0.02;

pub(super) struct Probe {
    /// The outputs, the stage cost if there is one, and the rates.
    model: Outputs,
    /// For each of those, the least bend that counts.
    least_bends: Vec<f64>,
    middle: Vec<f64>,
}

impl Probe {
    pub fn new(design: &Design, equations: &Equations, scales: &Scales) -> Result<Self, Error> {
        let seconds = if equations.is_discrete() { 1.0 } else { design.period };
        let mut least_bends: Vec<f64> = scales.outputs.iter().map(|scale| SHARE_OF_SCALE * scale).collect();
        least_bends.extend(equations.source().cost.as_ref().map(|_| f64::INFINITY));
        least_bends.extend(
            scales.variables[..design.sizes().nx].iter().map(|scale| SHARE_OF_SCALE * scale / seconds),
        );
        let model = Outputs::with_rates(equations, Order::Values, 3)?;
        Ok(Self { model, least_bends, middle: Vec::with_capacity(equations.sizes().variables()) })
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.model.set_parameters(parameters);
    }

    pub fn bytes(&self) -> usize {
        self.model.bytes()
    }

    /// Says whether the model is finite at the sample.
    pub fn run(&mut self, sample: [&[f64]; 3], prepared: [&[f64]; 3], time: f64) -> bool {
        self.middle.clear();
        for (own, other) in sample.into_iter().zip(prepared) {
            self.middle.extend(own.iter().zip(other).map(|(a, b)| a.midpoint(*b)));
        }
        self.model.set_point(0, &sample, time);
        self.model.set_point(1, &[&self.middle], time);
        self.model.set_point(2, &prepared, time);
        self.model.run();
        self.model.results().values(0).all(f64::is_finite)
    }

    /// At the sample.
    pub fn output(&self, i: usize) -> f64 {
        self.model.results().value(i, 0)
    }

    /// Whether a linearisation at the prepared point is of little use at the sample.
    pub fn bends(&self) -> bool {
        let results = self.model.results();
        self.least_bends.iter().enumerate().any(|(i, &least)| {
            let [sample, middle, prepared] = [0, 1, 2].map(|lane| results.value(i, lane));
            let bend = (sample - 2.0 * middle + prepared).abs();
            !(bend <= least.max(SHARE_OF_CHANGE * (sample - prepared).abs()))
        })
    }
}
