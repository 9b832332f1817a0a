//! All that the QP of a step depends on, and what follows from that without solving it.

use super::weights::Weights;
use crate::Design;
use crate::model::{Past, Prediction, Unmeasured};
use crate::outlook::Outlook;
use crate::range::Interval;
use crate::series::ahead;
use crate::sizes::Sizes;
use crate::target::Target;
use crate::tuning::Tuned;
use fbrs_kernels::Mat;
use fbrs_solver::Price;

/// Previews start at the first predicted period.
pub(crate) struct Parameters<'a> {
    pub design: &'a Design,
    pub tuned: &'a Tuned,
    pub outlook: Outlook<'a>,
    pub weights: &'a Weights,
    pub prediction: &'a Prediction,
    pub target: Option<&'a mut Target>,
    pub state: &'a [f64],
    pub last_input: &'a [f64],
    pub past: &'a Past,
    pub reference: &'a [f64],
    /// Where the outlook has none. `None` asks for the target's input.
    pub input_reference: Option<&'a [f64]>,
    pub disturbance: &'a [f64],
    pub unmeasured: &'a Unmeasured,
}

/// What the soft limits ask of a step.
#[derive(Clone, Copy, Default)]
pub(crate) struct SoftTerms<'a> {
    /// For the outputs and then the mixed rows.
    pub prices: &'a [Price],
    /// Unless empty, these take the place of the references: one for all stages, or one for each.
    pub references: &'a [f64],
    /// For each output with a faint onset, a value that its limits there must allow. May be empty.
    pub expected: &'a [Option<f64>],
}

impl Parameters<'_> {
    #[inline]
    pub fn has_preview(&self) -> bool {
        let Sizes { nr, nd, .. } = self.design.sizes();
        self.reference.len() != nr || self.disturbance.len() != nd
    }

    /// The present value of an output or, counting on from those, of a mixed row.
    #[inline]
    pub fn signal(&self, signal: usize) -> f64 {
        let Sizes { nx, ny, .. } = self.design.sizes();
        match signal.checked_sub(ny) {
            None => {
                let output = self.prediction.output(0);
                let offset = self.offset(&output.map, signal, nx) + self.unmeasured.output[signal];
                offset
                    + dot(output.ct.col(signal), self.state)
                    + dot(output.of_input(signal), self.last_input)
            }
            Some(i) => {
                dot(&self.design.rows[i].state, self.state) + dot(&self.design.rows[i].input, self.last_input)
            }
        }
    }

    /// The values that the first input can give a signal where it is first limited.
    pub fn next_signal(&self, signal: usize) -> Interval {
        let Sizes { nx, nu, ny, .. } = self.design.sizes();
        let transition = self.prediction.transition(0);
        let row = signal.checked_sub(ny).map(|i| &self.design.rows[i]);
        let output = self.prediction.output(0);
        let of_state = row.map_or_else(|| output.ct.col(signal), |row| &row.state);
        let of_input = row.map_or_else(|| output.of_input(signal), |row| &row.input);
        let of_input = Some(of_input).filter(|input| input.iter().any(|&entry| entry != 0.0));

        // With the input held, and then as far each way as it may move.
        let mut held = self.signal(signal);
        if of_input.is_none() {
            for i in 0..nx {
                let driven =
                    self.state.iter().chain(self.last_input).enumerate().map(|(j, s)| transition[(i, j)] * s);
                let next =
                    driven.sum::<f64>() + self.offset(transition, i, nx + nu) + self.unmeasured.state[i];
                held += of_state[i] * (next - self.state[i]);
            }
        }
        let mut values = Interval { min: held, max: held };
        for (j, &last) in self.last_input.iter().enumerate() {
            let gain = of_input.map_or_else(|| dot(of_state, transition.col(nx + j)), |input| input[j]);
            if gain != 0.0 {
                let allowed = self.tuned.allowed(j, last);
                let ends = [gain * (allowed.min - last), gain * (allowed.max - last)];
                values.min += ends[0].min(ends[1]);
                values.max += ends[0].max(ends[1]);
            }
        }
        values
    }

    /// The cost of the present tracking error in one stage. Cross terms are left out.
    #[inline]
    pub fn tracking_cost(&self) -> f64 {
        let references = ahead(self.reference, self.design.sizes().nr, 0).iter().enumerate();
        let cost: f64 =
            references.map(|(i, r)| self.tuned.output_weight[(i, i)] * (self.signal(i) - r).powi(2)).sum();
        cost * self.design.weight_scale(0)
    }

    /// Row `i` of a map's columns from `first` on, times (d, 1).
    #[inline]
    fn offset(&self, map: &Mat, i: usize, first: usize) -> f64 {
        let d = ahead(self.disturbance, self.design.sizes().nd, 0);
        d.iter().chain(&[1.0]).zip(first..).map(|(d, j)| map[(i, j)] * d).sum()
    }
}

/// These are too short for a kernel to pay.
#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
