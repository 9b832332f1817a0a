//! What the linear prices come to in a stage in which every signal moves by its span. A firm price must outweigh that.

use crate::Design;
use crate::model::Prediction;
use crate::tuning::Tuned;
use nalgebra::DMatrix;

/// The longest step response that is followed, in periods.
const MOST_PERIODS: usize = 200;

pub(super) fn typical_spending(design: &Design, tuned: &Tuned, prediction: &Prediction) -> f64 {
    if !tuned.has_costs {
        return 0.0;
    }
    let sizes = design.sizes();
    let gains = peak_gains(design, prediction);
    let is_limited = |&output: &usize| tuned.output.is_limited(output) || tuned.terminal.is_limited(output);
    // An input with no range of its own moves as far as it takes to carry some output across that one's.
    let input_span = |input: usize| {
        let own = tuned.input.working_span(input);
        if (tuned.input.max[input] - tuned.input.min[input]).is_finite() {
            return own;
        }
        let needed =
            (0..sizes.ny).filter(is_limited).map(|output| tuned.output_span(output) / gains[(output, input)]);
        needed.filter(|span| span.is_normal()).reduce(f64::min).map_or(own, |needed| needed.max(own))
    };
    let spans: Vec<f64> = (0..sizes.nu).map(input_span).collect();
    let output_span = |output: usize| {
        let driven = gains.row(output).iter().zip(&spans).map(|(gain, span)| gain * span).sum::<f64>();
        if is_limited(&output) || !driven.is_normal() { tuned.output_span(output) } else { driven }
    };
    let of_inputs = tuned.input_cost.iter().zip(&spans).map(|(cost, span)| cost * span);
    let of_outputs = tuned.output_cost.iter().enumerate().map(|(output, cost)| cost * output_span(output));
    of_inputs.chain(of_outputs).map(f64::abs).sum::<f64>() * design.least_weight_scale()
}

/// For each output and input, within the horizon.
fn peak_gains(design: &Design, prediction: &Prediction) -> DMatrix<f64> {
    let periods = design.horizon_periods().min(MOST_PERIODS);
    prediction.state_space(design.sizes().nu).peak_gains(periods)
}
