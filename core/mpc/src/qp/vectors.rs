//! Fills each stage's q, c and limits from the state, the references and the disturbances.
//!
//! The outputs are y = Cx + y₀, where y₀ = Fd + e + v holds the measured and the estimated disturbance. With the
//! weights W and R, the factor tₖ on stage k's weights, and the input reference ū, q has the parts
//!
//! ```text
//! x: tₖ₋₁·C'W(y₀ − r)      u: −tₖ·Rū      each slack: half its linear price
//! ```
//!
//! With a terminal weight P, the last stage's part for x is −P times the target's state. The next state's offset
//! is Ed + c + (I + A + … + Aᴸ⁻¹)w, for a stage of L periods that each have the matrix A and add the estimated
//! disturbance w. The outputs' limits have y₀ taken off. Each stage reads r and d at the period where it starts.

use super::block::Block;
use super::layout::Layout;
use super::limits::Limit;
use super::stage_layout::{Side, StageLayout};
use super::weights::Weights;
use crate::Design;
use crate::model::{Output, Prediction, Unmeasured, offset};
use crate::range::Interval;
use crate::sample::ahead;
use crate::sizes::Sizes;
use crate::target::Target;
use crate::tuning::Tuned;
use fbrs_kernels::{Vector, dot};

/// All that the QP of a step depends on. Previews start at the first predicted period.
pub(crate) struct Parameters<'a> {
    pub design: &'a Design,
    pub tuned: &'a Tuned,
    pub weights: &'a Weights,
    pub prediction: &'a Prediction,
    pub target: Option<&'a mut Target>,
    pub state: &'a [f64],
    pub last_input: &'a [f64],
    pub reference: &'a [f64],
    /// `None` asks for the target's input.
    pub input_reference: Option<&'a [f64]>,
    pub disturbance: &'a [f64],
    pub unmeasured: &'a Unmeasured,
    /// Soft limits above this priority stay hard.
    pub relaxed_priority: u8,
}

/// The terms that one stage can hand on to the next, unless a preview changes them.
pub(super) struct StageTerms {
    /// y₀.
    output_offset: Vec<f64>,
    /// y₀ − r.
    error_offset: Vec<f64>,
    /// Rū.
    weighted_input: Vector,
    /// P times the target's state.
    weighted_target: Vector,
    /// What w adds up to over a stage of several periods.
    summed_disturbance: Vector,
}

impl StageTerms {
    pub fn new(sizes: Sizes) -> Self {
        Self {
            output_offset: vec![0.0; sizes.ny],
            error_offset: vec![0.0; sizes.nr],
            weighted_input: Vector::zeros(sizes.nu),
            weighted_target: Vector::zeros(sizes.nx),
            summed_disturbance: Vector::zeros(sizes.nx),
        }
    }

    pub fn fill(&mut self, layout: &Layout, parameters: &mut Parameters<'_>, blocks: &mut [Block]) {
        let Parameters { design, prediction, .. } = *parameters;
        let Sizes { nr, nd, .. } = design.sizes();
        let has_preview = parameters.reference.len() != nr || parameters.disturbance.len() != nd;
        let outputs_vary = has_preview || prediction.outputs.len() > 1;
        set_initial_state(&mut blocks[0], &layout.stages[0], parameters);
        let mut penalty_scale = 1.0;
        for (k, (stage, block)) in layout.stages.iter().zip(blocks).enumerate() {
            let reference = ahead(parameters.reference, nr, stage.start);
            let d = ahead(parameters.disturbance, nd, stage.start);
            if k == 0 || outputs_vary {
                self.update_outputs(
                    prediction.output(k.saturating_sub(1)),
                    reference,
                    d,
                    parameters.unmeasured,
                );
            }
            if k == 0 || has_preview {
                self.update_input_reference(parameters, reference, d);
            }
            if k == 0 && layout.priorities().next().is_some() {
                penalty_scale = self.exact_penalty_scale(parameters);
            }

            self.set_state_gradient(block, parameters, k);
            if let Some(u) = stage.input {
                self.set_input_gradient(block, u, design.weight_scale(k));
                self.set_dynamics_offset(block, parameters, k, d);
            }
            if stage.starts_block {
                set_input_bounds(block, parameters, k);
            }
            set_slacks(block, layout, stage, parameters, k, penalty_scale);
            self.set_row_limits(block, stage, parameters.tuned);
        }
    }

    #[inline]
    fn update_outputs(&mut self, output: &Output, reference: &[f64], d: &[f64], unmeasured: &Unmeasured) {
        offset(&output.map, d, &mut self.output_offset);
        for (y, v) in self.output_offset.iter_mut().zip(&*unmeasured.output) {
            *y += v;
        }
        for ((error, y), r) in self.error_offset.iter_mut().zip(&self.output_offset).zip(reference) {
            *error = y - r;
        }
    }

    #[inline]
    fn update_input_reference(&mut self, parameters: &mut Parameters<'_>, reference: &[f64], d: &[f64]) {
        // The terminal cost needs the target even where the input does not.
        if let Some(target) = &mut parameters.target {
            target.find(reference, d, parameters.unmeasured);
        }
        let target_input = parameters.target.as_deref().map(Target::input);
        let input_reference = parameters.input_reference.or(target_input).unwrap_or(&[]);
        parameters.weights.input.mul(input_reference, &mut self.weighted_input);
    }

    /// The factor on the soft limits' linear prices. A penalty is exact only while it outweighs what crossing
    /// the limit would gain, so it grows with the cost of keeping the present tracking error over the horizon.
    fn exact_penalty_scale(&self, parameters: &Parameters<'_>) -> f64 {
        let Parameters { design, weights, prediction, state, .. } = *parameters;
        let error = |i: usize| self.error_offset[i] + dot(state, prediction.output(0).ct.col(i));
        // Cross terms are left out.
        let tracking_cost: f64 =
            (0..self.error_offset.len()).map(|i| weights.output[(i, i)] * error(i).powi(2)).sum();
        1.0 + design.horizon as f64 * tracking_cost / weights.typical_cost
    }

    /// Leaves the rest of the gradient zero.
    #[inline]
    fn set_state_gradient(&mut self, block: &mut Block, parameters: &Parameters<'_>, k: usize) {
        block.gradient.set(&[]);
        if k == parameters.design.horizon
            && let Some(terminal) = &parameters.weights.terminal
            && let Some(target) = &parameters.target
        {
            terminal.mul(target.state(), &mut self.weighted_target);
            for (q, weighted) in block.gradient.iter_mut().zip(&*self.weighted_target) {
                *q = -weighted;
            }
        } else if k > 0 {
            block.ctw.mul(&self.error_offset, &mut block.gradient);
        }
    }

    #[inline]
    fn set_input_gradient(&self, block: &mut Block, u: usize, scale: f64) {
        for (q, weighted) in block.gradient[u..].iter_mut().zip(&*self.weighted_input) {
            *q = -scale * weighted;
        }
    }

    #[inline]
    fn set_dynamics_offset(&mut self, block: &mut Block, parameters: &Parameters<'_>, k: usize, d: &[f64]) {
        let mut w = &*parameters.unmeasured.state;
        if let Some(power_sum) = parameters.prediction.power_sums.get(k) {
            power_sum.mul(w, &mut self.summed_disturbance);
            w = &self.summed_disturbance;
        }
        offset(parameters.prediction.transition(k), d, &mut block.c[..w.len()]);
        for (c, w) in block.c.iter_mut().zip(w) {
            *c += w;
        }
    }

    #[inline]
    fn set_row_limits(&self, block: &mut Block, stage: &StageLayout, tuned: &Tuned) {
        for (row, limits) in stage.rows.iter().zip(&mut block.row_limits) {
            let (range, i) = row.limit.range(tuned);
            let shift = if let Limit::Output(i) = row.limit { self.output_offset[i] } else { 0.0 };
            limits.min = if row.side == Side::Upper { f64::NEG_INFINITY } else { range.min[i] - shift };
            limits.max = if row.side == Side::Lower { f64::INFINITY } else { range.max[i] - shift };
        }
    }
}

#[inline]
fn set_initial_state(block: &mut Block, stage: &StageLayout, parameters: &Parameters<'_>) {
    block.known.set(parameters.state);
    if let Some(place) = stage.carried {
        block.known[place..][..parameters.last_input.len()].copy_from_slice(parameters.last_input);
    }
}

/// The last input is known, so the limits on the first move are bounds too.
#[inline]
fn set_input_bounds(block: &mut Block, parameters: &Parameters<'_>, k: usize) {
    let tuned = parameters.tuned;
    for (i, (bounds, &last)) in block.bounds.iter_mut().zip(parameters.last_input).enumerate() {
        *bounds = if k == 0 { tuned.allowed(i, last) } else { tuned.input.interval(i) };
    }
}

#[inline]
fn set_slacks(
    block: &mut Block,
    layout: &Layout,
    stage: &StageLayout,
    parameters: &Parameters<'_>,
    k: usize,
    penalty_scale: f64,
) {
    for free in &stage.slacks {
        let slack = &layout.slacks[free.index];
        let price_scale = parameters.weights.price_scale(parameters.design, layout, k, slack);
        let soft_scale = if slack.priority.is_some() { penalty_scale } else { 1.0 };
        block.gradient[free.place] = 0.5 * slack.linear * price_scale * soft_scale;
        let stays_hard = slack.priority.is_some_and(|priority| priority > parameters.relaxed_priority);
        block.bounds[free.place - stage.states] = Interval {
            // A slack with no linear price never wants to be negative.
            min: if slack.linear > 0.0 { 0.0 } else { f64::NEG_INFINITY },
            max: if stays_hard { 0.0 } else { f64::INFINITY },
        };
    }
}
