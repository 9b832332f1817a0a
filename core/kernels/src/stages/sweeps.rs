//! Evaluates a point, and solves with the factor.
//!
//! A point that misses its dynamics has the *gaps* Fs + c − x⁺, each kept at the place of its x⁺. With the gradient
//! r and a multiplier g for each constraint, the step that closes the gaps at the least cost follows from
//!
//! ```text
//! backward   k = r + (C'g, g) + F'(p⁺ + P⁺·gap),   and eliminating the inputs from k leaves p
//! forward    Δu = −k/pivot − L'Δs,   Δx⁺ = FΔs + gap,   costate = p + PΔx
//! ```

use super::{Stage, Stages, copy, for_stride, plus};
use crate::dispatch::{LANE_INDEX, kernel};
use crate::tile::Product;
use crate::vector::{axpy_with, dot_with};
use pulp::Simd;

impl Stages {
    /// Adds Hs to `gradient` and Fs − x⁺ to `gaps`, and writes the constraints' `values`.
    pub fn evaluate(&self, z: &[f64], gradient: &mut [f64], gaps: &mut [f64], values: &mut [f64]) {
        for_stride!(self.stride, evaluate(self, z, gradient, gaps, values));
    }

    /// Adds Hs + (C'v, v) + F'λ⁺ − λ to `gradient`, which makes f into the gradient of the Lagrangian. The costates λ
    /// are zero at the places of the inputs.
    pub fn add_lagrangian(&self, z: &[f64], multipliers: &[f64], costates: &[f64], gradient: &mut [f64]) {
        for_stride!(self.stride, add_lagrangian(self, z, multipliers, costates, gradient));
    }

    /// Adds `length`·HΔs to `gradient`.
    pub fn advance_gradient(&self, length: f64, step: &[f64], gradient: &mut [f64]) {
        for_stride!(self.stride, advance_gradient(self, length, step, gradient));
    }

    /// Writes the step, and the change in the constraints' values. The first stage's states stay put.
    pub fn solve(
        &mut self,
        gradient: &[f64],
        g: &[f64],
        gaps: Option<&[f64]>,
        step: &mut [f64],
        dc: &mut [f64],
    ) {
        for_stride!(self.stride, backward(self, gradient, g, gaps));
        for_stride!(self.stride, forward(self, gaps, step, dc));
    }

    /// The same for a gradient that is `push` at each input once the later stages are eliminated, and else zero.
    pub fn respond(&mut self, push: &[f64], step: &mut [f64], dc: &mut [f64]) {
        self.adjoint.copy_from_slice(push);
        for_stride!(self.stride, forward(self, None, step, dc));
    }

    /// Completes the first stage's vector, which holds its states and zeros, with the inputs that they call for.
    pub fn feed_back(&mut self, first: &mut [f64]) {
        self.adjoint[..self.stride].fill(0.0);
        find_inputs(pulp::Scalar::new(), self.stride, self, 0, first);
    }

    /// At the place of each state, the gradient of the cost to go after the step that was solved for last.
    pub fn costates(&self, step: &[f64], costates: &mut [f64]) {
        costates.copy_from_slice(&self.adjoint);
        for_stride!(self.stride, add_curvature(self, step, costates));
    }
}

kernel! {
    fn evaluate<'a, S, const STRIDE>(
        s, stages: &'a Stages, z: &'a [f64], gradient: &'a mut [f64], gaps: &'a mut [f64], values: &'a mut [f64]
    ) {
        let stride = stages.stride_or::<STRIDE>();
        for (k, stage) in stages.stages.iter().enumerate() {
            let matrices = &stages.matrices[stage.shared..];
            let own = &z[k * stride..][..stage.width()];
            plus(stride, matrices, own).column(s, &mut gradient[k * stride..]);
            write_constraints(s, stride, stage, matrices, own, values);
            if stage.next_states > 0 {
                let next = (k + 1) * stride;
                let gap = &mut gaps[next..][..stride];
                plus(stride, &matrices[stage.offsets(stride).f..], own).column(s, gap);
                axpy_with(s, -1.0, &z[next..][..stride], gap);
                gap[stage.next_states..][..stages.stages[k + 1].shape.inputs].fill(0.0);
            }
        }
    }
}

kernel! {
    fn add_lagrangian<'a, S, const STRIDE>(
        s, stages: &'a Stages, z: &'a [f64], multipliers: &'a [f64], costates: &'a [f64], gradient: &'a mut [f64]
    ) {
        let stride = stages.stride_or::<STRIDE>();
        for (k, (stage, own)) in stages.stages.iter().zip(gradient.chunks_exact_mut(stride)).enumerate() {
            let (h, transposed) = stages.matrices[stage.shared..].split_at(stride * stage.width());
            let (of_rows, of_inputs) = multipliers[stage.first_constraint..].split_at(stage.shape.rows);
            let (costate, later) = costates[k * stride..].split_at(stride);
            plus(stride, h, &z[k * stride..][..stage.width()]).column(s, own);
            plus(stride, transposed, &later[..stage.next_states]).column(s, own);
            if !of_rows.is_empty() {
                plus(stride, &transposed[stage.next_states * stride..], of_rows).column(s, own);
            }
            axpy_with(s, -1.0, costate, own);
            for (own, v) in own[stage.shape.states..stage.width()].iter_mut().zip(of_inputs) {
                *own += v;
            }
        }
    }
}

kernel! {
    fn advance_gradient<'a, S, const STRIDE>(
        s, stages: &'a Stages, length: f64, step: &'a [f64], gradient: &'a mut [f64]
    ) {
        let stride = stages.stride_or::<STRIDE>();
        let parts = step.chunks_exact(stride).zip(gradient.chunks_exact_mut(stride));
        for (stage, (step, gradient)) in stages.stages.iter().zip(parts) {
            let product = plus(stride, &stages.matrices[stage.shared..], &step[..stage.width()]);
            Product { alpha: length, ..product }.column(s, gradient);
        }
    }
}

kernel! {
    fn backward<'a, S, const STRIDE>(
        s, stages: &'a mut Stages, gradient: &'a [f64], g: &'a [f64], gaps: Option<&'a [f64]>
    ) {
        let stride = stages.stride_or::<STRIDE>();
        let Stages { stages, matrices, factors, adjoint, scratch, .. } = stages;
        for (k, stage) in stages.iter().enumerate().rev() {
            let next = stage.next_states;
            let states = stage.shape.states;
            let (own, later) = adjoint[k * stride..].split_at_mut(stride);
            let transposed = &matrices[stage.shared + stride * stage.width()..];
            let (row_g, input_g) = g[stage.first_constraint..].split_at(stage.shape.rows);
            let (l, next_p) = factors[stage.factor + states * stride..].split_at(stage.shape.inputs * stride);

            copy::<S>(&gradient[k * stride..][..stride], own);
            plus(stride, &transposed[next * stride..], row_g).column(s, own);
            let mut slope = &*later;
            if let Some(gaps) = gaps.filter(|_| next > 0) {
                copy::<S>(&later[..stride], &mut scratch[..stride]);
                plus(stride, next_p, &gaps[(k + 1) * stride..][..next]).column(s, scratch);
                slope = scratch;
            }
            plus(stride, transposed, &slope[..next]).column(s, own);
            for ((j, l), g) in (states..).zip(l.chunks_exact(stride)).zip(input_g) {
                axpy_with(s, -(own[j] + g), l, own);
            }
            for (own, g) in own[states..stage.width()].iter_mut().zip(input_g) {
                *own += g;
            }
        }
    }
}

kernel! {
    fn forward<'a, S, const STRIDE>(
        s, stages: &'a Stages, gaps: Option<&'a [f64]>, step: &'a mut [f64], dc: &'a mut [f64]
    ) {
        let stride = stages.stride_or::<STRIDE>();
        for (k, stage) in stages.stages.iter().enumerate() {
            let (own, later) = step[k * stride..].split_at_mut(stride);
            if k == 0 || stage.shape.states == 0 {
                own.fill(0.0);
            }
            find_inputs(s, stride, stages, k, own);
            let matrices = &stages.matrices[stage.shared..];
            let own = &own[..stage.width()];
            if stage.next_states > 0 {
                let next = &mut later[..stride];
                let dynamics = plus(stride, &matrices[stage.offsets(stride).f..], own);
                Product { accumulate: false, ..dynamics }.column(s, next);
                if let Some(gaps) = gaps {
                    axpy_with(s, 1.0, &gaps[(k + 1) * stride..][..stride], next);
                }
            }
            write_constraints(s, stride, stage, matrices, own, dc);
        }
    }
}

/// Completes a stage's step, which holds Δx and zeros.
#[inline(always)]
fn find_inputs<S: Simd>(s: S, stride: usize, stages: &Stages, k: usize, step: &mut [f64]) {
    let stage = &stages.stages[k];
    let adjoint = &stages.adjoint[k * stride..][..stride];
    let inverse_pivots = &stages.inverse_pivots[k * stride..][..stride];
    for j in (stage.shape.states..stage.width()).rev() {
        let l = &stages.factors[stage.factor + j * stride..][..stride];
        let input = -adjoint[j] * inverse_pivots[j] - dot_with(s, l, step);
        set_entry(s, step, j, input);
    }
}

/// Writes a whole register, since reading one just after a single entry was written would stall.
#[inline(always)]
fn set_entry<S: Simd>(s: S, vector: &mut [f64], j: usize, value: f64) {
    let register = &mut S::as_mut_simd_f64s(vector).0[j / S::F64_LANES];
    let index = S::as_simd_f64s(&LANE_INDEX).0[0];
    let is_entry = s.equal_f64s(index, s.splat_f64s((j % S::F64_LANES) as f64));
    *register = s.select_f64s(is_entry, s.splat_f64s(value), *register);
}

/// The padding of the rows spills over into the places of later constraints, which are written after it.
#[inline(always)]
fn write_constraints<S: Simd>(
    s: S,
    stride: usize,
    stage: &Stage,
    matrices: &[f64],
    own: &[f64],
    out: &mut [f64],
) {
    let at = stage.offsets(stride);
    let out = &mut out[stage.first_constraint..];
    Product::vector(at.c_stride, 1.0, false, &matrices[at.c..], at.c_stride, own).column(s, out);
    for (out, input) in out[stage.shape.rows..].iter_mut().zip(&own[stage.shape.states..]) {
        *out = *input;
    }
}

kernel! {
    fn add_curvature<'a, S, const STRIDE>(s, stages: &'a Stages, step: &'a [f64], costates: &'a mut [f64]) {
        let stride = stages.stride_or::<STRIDE>();
        let parts = step.chunks_exact(stride).zip(costates.chunks_exact_mut(stride));
        for (stage, (step, costate)) in stages.stages.iter().zip(parts) {
            plus(stride, &stages.factors[stage.factor..], &step[..stage.shape.states]).column(s, costate);
        }
    }
}
