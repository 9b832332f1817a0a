//! Keeps a soft limit from asking the impossible of a stage that an input has hardly begun to reach.
//!
//! After a dead time of 5.9 periods an input has acted for a tenth of one when the output is next sampled. To hold a limit
//! there against a new disturbance would take an enormous input. So that one row only has to be no worse than the input
//! that was planned makes it. While all goes as planned, that changes nothing.

use crate::Design;
use crate::model::{Past, Prediction, offset, propagate};
use crate::qp::Parameters;
use crate::series::ahead;
use fbrs_kernels::Vector;

pub(super) struct FaintRows {
    /// For each output, what the planned input makes of it at its onset, if that is faint. Empty if none is.
    pub expected: Vec<Option<f64>>,
    past: Past,
    state_input: Vec<f64>,
    next: Vector,
    outputs: Vector,
}

impl FaintRows {
    pub fn new(design: &Design, nominal: &Prediction) -> Self {
        let sizes = design.sizes();
        let has_any = design.onsets.iter().flatten().any(|onset| onset.is_faint);
        Self {
            expected: vec![None; if has_any { sizes.ny } else { 0 }],
            past: nominal.past_at_rest(design),
            state_input: vec![0.0; sizes.nx + sizes.nu],
            next: Vector::zeros(sizes.nx),
            outputs: Vector::zeros(sizes.ny),
        }
    }

    /// Runs the model with the `planned` input held.
    #[inline]
    pub fn expect(&mut self, parameters: &Parameters<'_>, planned: &[f64]) {
        if self.expected.is_empty() {
            return;
        }
        let Parameters { design, tuned, prediction, unmeasured, .. } = *parameters;
        let sizes = design.sizes();
        let faint_onset = |output: usize| {
            let onset =
                design.onsets[output].filter(|onset| onset.is_faint && tuned.output.is_limited(output));
            onset.map(|onset| onset.periods)
        };
        self.past.copy_from(parameters.past);
        self.state_input[..sizes.nx].copy_from_slice(parameters.state);
        self.state_input[sizes.nx..].copy_from_slice(planned);
        for period in 1..=(0..sizes.ny).filter_map(faint_onset).max().unwrap_or(0) {
            let d = ahead(parameters.disturbance, sizes.nd, period - 1);
            propagate(&prediction.period, &self.state_input, d, &unmeasured.state, &mut self.next);
            self.past.pass(planned, d, &mut self.next);
            self.state_input[..sizes.nx].copy_from_slice(&self.next);

            let map = &prediction.output(0).map;
            offset(map, ahead(parameters.disturbance, sizes.nd, period), &mut self.outputs);
            map.mul_add(1.0, &self.next, &mut self.outputs);
            for output in (0..sizes.ny).filter(|&output| faint_onset(output) == Some(period)) {
                self.expected[output] = Some(self.outputs[output] + unmeasured.output[output]);
            }
        }
    }
}
