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
//!
//! A linear price adds half of itself along its signal. A [lag](crate::Lag) adds what is known of it to the offset.

use super::block::{Block, add_scaled};
use super::layout::Layout;
use super::limits::Limit;
use super::parameters::{Parameters, SoftTerms};
use super::stage_layout::StageLayout;
use super::weights::price_scale;
use crate::model::{Output, Unmeasured, offset};
use crate::outlook::{Moment, Outlook};
use crate::range::Interval;
use crate::series::ahead;
use crate::sizes::Sizes;
use crate::target::Target;
use crate::{Design, Varied};
use fbrs_kernels::Vector;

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

    pub fn fill(
        &mut self,
        layout: &Layout,
        parameters: &mut Parameters<'_>,
        soft: SoftTerms<'_>,
        blocks: &mut [Block],
    ) {
        let Parameters { design, prediction, outlook, .. } = *parameters;
        let Sizes { nr, nd, .. } = design.sizes();
        let steered = soft.references;
        let has_preview = parameters.has_preview() || steered.len() > nr;
        let inputs_vary = has_preview || outlook.varies(&[Varied::InputReference, Varied::InputWeight]);
        let outputs_vary = has_preview || prediction.outputs.len() > 1;
        set_initial_state(&mut blocks[0], &layout.stages[0], parameters);
        for (k, (stage, block)) in layout.stages.iter().zip(&mut *blocks).enumerate() {
            let moment = stage.moment(k);
            let reference = if steered.is_empty() {
                ahead(parameters.reference, nr, stage.start)
            } else {
                ahead(steered, nr, k)
            };
            let d = ahead(parameters.disturbance, nd, stage.start);
            if k == 0 || outputs_vary {
                self.update_outputs(
                    prediction.output(k.saturating_sub(1)),
                    reference,
                    d,
                    parameters.unmeasured,
                );
            }
            // The terminal cost needs the target even where the input does not.
            if (k == 0 || has_preview)
                && let Some(target) = &mut parameters.target
            {
                target.find(reference, d, parameters.unmeasured);
            }
            if k == 0 || inputs_vary {
                self.update_input_reference(parameters, moment);
            }

            self.set_state_gradient(block, parameters, k);
            if let Some(u) = stage.input {
                self.set_input_gradient(block, u, design.weight_scale(k));
                self.set_dynamics_offset(block, parameters, k, d);
                add_lags(block, parameters, k);
            }
            if outlook.has_costs() {
                add_costs(block, stage, parameters, moment);
            }
            if stage.starts_block {
                set_input_bounds(block, parameters, k);
            }
            set_slacks(block, design, stage, k);
            self.set_row_limits(block, stage, &outlook, moment);
            if !soft.expected.is_empty() {
                self.widen_faint_rows(block, design, stage, soft.expected);
            }
        }
        if outlook.limits_inputs() {
            for (i, &last) in parameters.last_input.iter().enumerate() {
                outlook.bound_input(i, last, |k, bounds| blocks[k].bounds[i] = bounds);
            }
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
    fn update_input_reference(&mut self, parameters: &Parameters<'_>, moment: Moment) {
        let given = parameters.outlook.of_inputs(Varied::InputReference, moment);
        let target_input = parameters.target.as_deref().map(Target::input);
        let input_reference = given.or(parameters.input_reference).or(target_input).unwrap_or(&[]);
        parameters.weights.weigh_input(moment.k, input_reference, &mut self.weighted_input);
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
        if block.dtw.rows() > 0 {
            for (i, &error) in self.error_offset.iter().enumerate() {
                add_scaled(&mut block.gradient[u..], error, block.dtw.col(i));
            }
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
    fn set_row_limits(&self, block: &mut Block, stage: &StageLayout, outlook: &Outlook<'_>, moment: Moment) {
        for (row, limits) in stage.rows.iter().zip(&mut block.row_limits) {
            let Interval { min, max } = row.limits(outlook, moment);
            let shift = if let Limit::Output(i) = row.limit { self.output_offset[i] } else { 0.0 };
            *limits = Interval { min: min - shift, max: max - shift };
        }
    }

    fn widen_faint_rows(
        &self,
        block: &mut Block,
        design: &Design,
        stage: &StageLayout,
        expected: &[Option<f64>],
    ) {
        for (row, limits) in stage.rows.iter().zip(&mut block.row_limits) {
            if let Some(i) = row.soft
                && let Some(&Some(value)) = expected.get(i)
                && design.onsets[i].is_some_and(|onset| onset.periods == stage.start)
            {
                let value = value - self.output_offset[i];
                *limits = Interval { min: limits.min.min(value), max: limits.max.max(value) };
            }
        }
    }
}

/// An input of this horizon is a variable, which condensing takes care of.
#[inline]
fn add_lags(block: &mut Block, parameters: &Parameters<'_>, k: usize) {
    let past = parameters.past;
    for lag in &past.lags {
        let Sizes { nu, nd, .. } = parameters.design.sizes();
        let planned =
            |k: usize| lag.signal.checked_sub(nu).map_or(0.0, |i| ahead(parameters.disturbance, nd, k)[i]);
        let earlier =
            k.checked_sub(lag.periods).map_or_else(|| past.value(lag.signal, lag.periods - k), planned);
        lag.add(earlier - planned(k), &mut block.c);
    }
}

fn add_costs(block: &mut Block, stage: &StageLayout, parameters: &Parameters<'_>, moment: Moment) {
    let Sizes { nu, ny, .. } = parameters.design.sizes();
    let output = parameters.prediction.output(moment.k.saturating_sub(1));
    for i in 0..ny {
        let slope = parameters.outlook.output_slope(i, moment);
        add_scaled(&mut block.gradient, slope, output.ct.col(i));
        if let Some(u) = stage.input {
            add_scaled(&mut block.gradient[u..], slope, output.of_input(i));
        }
    }
    if let Some(u) = stage.input {
        for i in 0..nu {
            block.gradient[u + i] += parameters.outlook.input_slope(i, moment);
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
fn set_slacks(block: &mut Block, design: &Design, stage: &StageLayout, k: usize) {
    for free in &stage.slacks {
        let slack = &design.slacks[free.index];
        block.gradient[free.place] = 0.5 * slack.linear * price_scale(design, k, slack);
        // A slack with no linear price never wants to be negative.
        let min = if slack.linear > 0.0 { 0.0 } else { f64::NEG_INFINITY };
        block.bounds[free.place - stage.states] = Interval { min, max: f64::INFINITY };
    }
}
