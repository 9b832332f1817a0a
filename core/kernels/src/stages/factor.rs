//! The Riccati recursion. From the last stage back, with a weight for each constraint,
//!
//! ```text
//! K = H + F'P⁺F + C'WC + (the inputs' weights on the diagonal)
//! ```
//!
//! and eliminating the inputs from K, one at a time and without roots, leaves this stage's P.

use super::{Stage, Stages, copy, for_stride, plus_outer};
use crate::dispatch::{LANE_INDEX, kernel};
use crate::tile::Product;
use pulp::Simd;

/// A pivot below this share of its diagonal entry, about 45 roundings, is taken for zero. Its input stays put.
const SMALLEST_PIVOT: f64 = 1e-14;

impl Stages {
    /// Factors the problem that has ½ weight·constraint² added for each constraint.
    pub fn factor(&mut self, weights: &[f64]) {
        for_stride!(self.stride, factor(self, weights));
    }
}

kernel! {
    fn factor<'a, S, const STRIDE>(s, stages: &'a mut Stages, weights: &'a [f64]) {
        let stride = stages.stride_or::<STRIDE>();
        let Stages { stages, matrices, factors, inverse_pivots, scratch, .. } = stages;
        for (stage, inverse_pivots) in stages.iter().zip(inverse_pivots.chunks_exact_mut(stride)).rev() {
            let (k, later) = factors[stage.factor..].split_at_mut(stride * stage.width());
            let weights = &weights[stage.first_constraint..];
            let (row_weights, input_weights) = weights.split_at(stage.shape.rows);
            let (h, transposed) = matrices[stage.shared..].split_at(stride * stage.width());

            weigh(s, stride, stage, transposed, later, row_weights, scratch);
            copy::<S>(h, k);
            let depth = stage.next_states + stage.shape.rows;
            plus_outer(stride, stage.width(), depth, scratch, transposed).all(s, k);
            eliminate_inputs(s, stride, stage, input_weights, k, inverse_pivots, scratch);
        }
    }
}

/// Writes F'P⁺ and C'W side by side.
#[inline(always)]
fn weigh<S: Simd>(
    s: S,
    stride: usize,
    stage: &Stage,
    transposed: &[f64],
    next_p: &[f64],
    row_weights: &[f64],
    out: &mut [f64],
) {
    let next = stage.next_states;
    Product { accumulate: false, ..plus_outer(stride, next, next, transposed, next_p) }.all(s, out);
    let rows = transposed[next * stride..].chunks_exact(stride);
    for ((out, row), &weight) in out[next * stride..].chunks_exact_mut(stride).zip(rows).zip(row_weights) {
        scale(s, weight, row, out);
    }
}

/// Leaves P in the states' columns of `k`. Each input's column becomes its L, which is zero for itself and for
/// the inputs before it.
#[inline(always)]
fn eliminate_inputs<S: Simd>(
    s: S,
    stride: usize,
    stage: &Stage,
    input_weights: &[f64],
    k: &mut [f64],
    inverse_pivots: &mut [f64],
    unscaled: &mut [f64],
) {
    let states = stage.shape.states;
    let inputs = stage.shape.inputs;
    let (p, l) = k.split_at_mut(states * stride);
    for (i, &weight) in input_weights[..inputs].iter().enumerate() {
        let j = states + i;
        let (done, rest) = l.split_at_mut(i * stride);
        let column = &mut rest[..stride];
        let diagonal = column[j] + weight;
        if i > 0 {
            Product { alpha: -1.0, ..plus_outer(stride, 1, i, done, &unscaled[j..]) }.column(s, column);
        }
        let pivot = column[j] + weight;
        let inverse = if pivot > SMALLEST_PIVOT * diagonal.abs() { pivot.recip() } else { 0.0 };
        inverse_pivots[j] = inverse;
        let unscaled = &mut unscaled[i * stride..][..stride];
        copy_outside(s, states, j, column, unscaled);
        scale(s, inverse, unscaled, column);
    }
    if inputs > 0 {
        Product { alpha: -1.0, ..plus_outer(stride, states, inputs, l, unscaled) }.all(s, p);
    }
    // Rounding leaves P a little skew, and that part would grow with the open loop from stage to stage.
    for j in 1..states {
        let (before, column) = p.split_at_mut(j * stride);
        for (entry, earlier) in column.iter_mut().zip(before.chunks_exact(stride)) {
            *entry = earlier[j];
        }
    }
}

#[inline(always)]
fn scale<S: Simd>(s: S, factor: f64, from: &[f64], to: &mut [f64]) {
    let factor = s.splat_f64s(factor);
    for (to, from) in S::as_mut_simd_f64s(to).0.iter_mut().zip(S::as_simd_f64s(from).0) {
        *to = s.mul_f64s(factor, *from);
    }
}

/// Copies a column with its entries `first..=last` made zero.
#[inline(always)]
fn copy_outside<S: Simd>(s: S, first: usize, last: usize, from: &[f64], to: &mut [f64]) {
    let first = s.splat_f64s(first as f64);
    let last = s.splat_f64s(last as f64);
    let mut index = S::as_simd_f64s(&LANE_INDEX).0[0];
    for (to, from) in S::as_mut_simd_f64s(to).0.iter_mut().zip(S::as_simd_f64s(from).0) {
        let inside =
            s.and_m64s(s.less_than_or_equal_f64s(first, index), s.less_than_or_equal_f64s(index, last));
        *to = s.select_f64s(inside, s.splat_f64s(0.0), *from);
        index = s.add_f64s(index, s.splat_f64s(S::F64_LANES as f64));
    }
}
