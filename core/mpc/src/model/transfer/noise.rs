//! Measurement noises that fit the outputs' units, for an estimator that has been given none.
//!
//! Equal variances would have the filter heed only the output with the largest numbers. The output weights already say
//! what counts as an equal error in each.

use crate::Design;
use crate::model::linear::LinearModel;
use crate::systems::StateSpace;

/// Of step response, by which an output with no weight is compared with the others.
const LEAST_PERIODS: usize = 10;
/// The range of variances that an estimator takes, with room to spare.
const VARIANCES: std::ops::Range<f64> = 1e-25..1e15;

impl LinearModel {
    /// A variance for each output, or none if the weights do not tell. For the other fbrs crates.
    #[doc(hidden)]
    pub fn fitting_noises(&self, design: &Design) -> Option<Vec<f64>> {
        let system =
            StateSpace { a: self.a.clone(), b: self.b.clone(), c: self.c.clone()?, d: self.d.clone()? };
        let weight = |i: usize| {
            let weights = [&design.tuning.output_weight, &design.terminal_weight].into_iter().flatten();
            weights
                .filter_map(|weight| weight.get((i, i)).copied())
                .find(|&weight| weight > 0.0)
                .unwrap_or(0.0)
        };
        let peaks = system.peak_gains(LEAST_PERIODS + self.a.nrows());
        // The square of the most that a unit of each input does to the weighted outputs.
        let effects: Vec<f64> = peaks
            .column_iter()
            .map(|peaks| {
                peaks.iter().enumerate().map(|(i, peak)| weight(i) * peak * peak).fold(0.0, f64::max)
            })
            .collect();
        let variance = |i: usize| {
            if weight(i) > 0.0 {
                return weight(i).recip();
            }
            let felt = peaks
                .row(i)
                .into_iter()
                .zip(&effects)
                .filter(|&(_, &effect)| effect > 0.0)
                .map(|(peak, effect)| peak * peak / effect)
                .fold(0.0, f64::max);
            if felt > 0.0 { felt } else { 1.0 }
        };
        let variances: Vec<f64> = (0..peaks.nrows()).map(variance).collect();
        variances.iter().all(|variance| VARIANCES.contains(variance)).then_some(variances)
    }
}
