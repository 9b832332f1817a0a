//! The matrices of an optimal control problem, and whole sweeps over its horizon.
//!
//! Stage k has the vector s = (x, u), the cost ½ s'Hs + f's, the next state x⁺ = Fs + c, and the *constraints*
//! (Cs, u). A vector over the horizon gives each stage [`Stages::stride`] numbers. One over the constraints is
//! packed without gaps.
//!
//! At these sizes a call for each product would cost more than the arithmetic, so each sweep is one kernel.

mod factor;
mod sweeps;

use crate::dispatch::LANES;
use crate::storage::Vector;
use crate::tile::{Product, Strided};

/// The sizes of one stage.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Shape {
    pub states: usize,
    pub inputs: usize,
    /// Those of C.
    pub rows: usize,
}

/// A stage's sizes, and where its numbers begin.
#[derive(Clone, Copy)]
struct Stage {
    shape: Shape,
    next_states: usize,
    first_constraint: usize,
    /// Its own matrices, and those that the sweeps read: an earlier stage's if they are the same.
    own: usize,
    shared: usize,
    factor: usize,
}

/// Where a stage's matrices lie after H, which comes first. All have a column's stride but C.
struct Offsets {
    /// F' and C', side by side.
    transposed: usize,
    f: usize,
    c: usize,
    c_stride: usize,
    end: usize,
}

impl Stage {
    #[inline(always)]
    fn width(&self) -> usize {
        self.shape.states + self.shape.inputs
    }

    #[inline(always)]
    fn offsets(&self, stride: usize) -> Offsets {
        let transposed = stride * self.width();
        let f = transposed + stride * (self.next_states + self.shape.rows);
        let c = if self.next_states > 0 { f + stride * self.width() } else { f };
        let c_stride = self.shape.rows.next_multiple_of(LANES);
        Offsets { transposed, f, c, c_stride, end: c + c_stride * self.width() }
    }
}

/// The matrices of every stage, with their Riccati factor.
pub struct Stages {
    stages: Vec<Stage>,
    stride: usize,
    constraints: usize,
    matrices: Vector,
    /// For each stage: the cost to go P, and then the multipliers L that eliminate each input.
    factors: Vector,
    /// One over each input's pivot, or 0 if it has none, at the input's place in the horizon.
    inverse_pivots: Vector,
    /// The gradient of the cost to go, and for each input what is left of its own gradient.
    adjoint: Vector,
    scratch: Vector,
}

/// Calls the version of a kernel whose stride is a constant, where the stages are narrow enough for that to count.
macro_rules! for_stride {
    ($stride:expr, $kernel:ident $arguments:tt) => {
        match $stride {
            8 => $kernel::<8> $arguments,
            16 => $kernel::<16> $arguments,
            24 => $kernel::<24> $arguments,
            _ => $kernel::<0> $arguments,
        }
    };
}
use for_stride;

impl Stages {
    /// Matrices of zeros.
    pub fn new(shapes: &[Shape]) -> Self {
        let widest = shapes.iter().map(|shape| shape.states + shape.inputs).max().unwrap_or(0);
        let stride = widest.next_multiple_of(LANES);
        let mut stages = Vec::with_capacity(shapes.len());
        let mut constraints = 0;
        let mut own = 0;
        let mut factor = 0;
        let mut scratch_columns = 0;
        for (k, &shape) in shapes.iter().enumerate() {
            let next_states = shapes.get(k + 1).map_or(0, |next| next.states);
            let stage = Stage { shape, next_states, first_constraint: constraints, own, shared: own, factor };
            constraints += shape.rows + shape.inputs;
            own += stage.offsets(stride).end;
            factor += stride * stage.width();
            scratch_columns = scratch_columns.max(next_states + shape.rows).max(shape.inputs);
            stages.push(stage);
        }
        Self {
            stages,
            stride,
            constraints,
            matrices: Vector::zeros(own),
            factors: Vector::zeros(factor),
            inverse_pivots: Vector::zeros(stride * shapes.len()),
            adjoint: Vector::zeros(stride * shapes.len()),
            scratch: Vector::zeros(stride * scratch_columns.max(1)),
        }
    }

    /// The numbers that each stage takes up in a vector over the horizon.
    #[inline]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Zeros over the horizon.
    pub fn horizon_vector(&self) -> Vector {
        Vector::zeros(self.stride * self.stages.len())
    }

    /// Zeros over the constraints, with room for the padding of the last stage's rows.
    pub fn constraint_vector(&self) -> Vector {
        Vector::zeros(self.constraints + LANES)
    }

    /// Column `j` of stage `k`'s H, F and C, to be overwritten. Call [`Stages::share_repeats`] after the last.
    #[inline]
    pub fn column_mut(&mut self, k: usize, j: usize) -> Column<'_> {
        let stage = &self.stages[k];
        let at = stage.offsets(self.stride);
        let block = &mut self.matrices[stage.own..][..at.end];
        Column { block, at, stride: self.stride, next_states: stage.next_states, j }
    }

    /// All of stage `k`'s matrices, to be changed entry by entry.
    #[inline]
    pub fn stage_mut(&mut self, k: usize) -> StageMatrices<'_> {
        StageMatrices(self.column_mut(k, 0))
    }

    /// Lets stages with the same matrices read one copy, which for a time-invariant plant then stays in cache.
    pub fn share_repeats(&mut self) {
        for k in 1..self.stages.len() {
            let before = self.stages[k - 1];
            let stage = &mut self.stages[k];
            let len = stage.offsets(self.stride).end;
            let repeats = stage.shape == before.shape
                && stage.next_states == before.next_states
                && self.matrices[stage.own..][..len] == self.matrices[before.shared..][..len];
            stage.shared = if repeats { before.shared } else { stage.own };
        }
    }

    /// Row `i` of stage `k`'s C, with its padding.
    #[inline]
    pub fn row(&self, k: usize, i: usize) -> &[f64] {
        let stage = &self.stages[k];
        let first = stage.shared + stage.offsets(self.stride).transposed;
        &self.matrices[first + (stage.next_states + i) * self.stride..][..self.stride]
    }

    /// Column `j` of stage `k`'s H and of its F, with their padding.
    pub fn columns(&self, k: usize, j: usize) -> [&[f64]; 2] {
        let stage = &self.stages[k];
        let own = &self.matrices[stage.shared..];
        let f_len = if stage.next_states > 0 { self.stride } else { 0 };
        let f = if f_len > 0 { stage.offsets(self.stride).f + j * self.stride } else { 0 };
        [&own[j * self.stride..][..self.stride], &own[f..][..f_len]]
    }

    /// Over the horizon: one over each input's pivot in the factor, and 0 for one that has none and for states.
    pub fn inverse_pivots(&self) -> &[f64] {
        &self.inverse_pivots
    }

    /// The stride of a kernel that is compiled for this one, or for any if it is 0.
    #[inline(always)]
    fn stride_or<const STRIDE: usize>(&self) -> usize {
        if STRIDE > 0 { STRIDE } else { self.stride }
    }
}

/// One column of a stage's matrices.
pub struct Column<'a> {
    block: &'a mut [f64],
    at: Offsets,
    stride: usize,
    next_states: usize,
    j: usize,
}

impl Column<'_> {
    /// Sets the entry of H in row `i`.
    #[inline]
    pub fn set_hessian(&mut self, i: usize, value: f64) {
        self.block[self.j * self.stride + i] = value;
    }

    /// Sets the entry of F in row `i`.
    #[inline]
    pub fn set_dynamics(&mut self, i: usize, value: f64) {
        self.block[self.at.f + self.j * self.stride + i] = value;
        self.block[self.at.transposed + i * self.stride + self.j] = value;
    }

    /// Sets the entry of C in row `i`.
    #[inline]
    pub fn set_row(&mut self, i: usize, value: f64) {
        self.block[self.at.c + self.j * self.at.c_stride + i] = value;
        self.block[self.at.transposed + (self.next_states + i) * self.stride + self.j] = value;
    }
}

/// One stage's matrices.
pub struct StageMatrices<'a>(Column<'a>);

impl<'a> StageMatrices<'a> {
    /// Column `j`.
    #[inline]
    pub fn column(&mut self, j: usize) -> &mut Column<'a> {
        self.0.j = j;
        &mut self.0
    }

    /// An entry of H.
    #[inline]
    pub fn hessian_mut(&mut self, i: usize, j: usize) -> &mut f64 {
        &mut self.0.block[j * self.0.stride + i]
    }
}

/// Adds Ax, for columns of A that are `stride` long.
#[inline(always)]
fn plus<'a>(stride: usize, a: &'a [f64], x: &'a [f64]) -> Product<'a> {
    Product::vector(stride, 1.0, true, a, stride, x)
}

/// Adds AB' to `cols` columns, over `depth` columns of A and B. All three have the same stride.
#[inline(always)]
fn plus_outer<'a>(stride: usize, cols: usize, depth: usize, a: &'a [f64], b: &'a [f64]) -> Product<'a> {
    let b = Strided { values: b, row_step: stride, col_step: 1 };
    Product {
        rows: stride,
        depth,
        cols,
        alpha: 1.0,
        accumulate: true,
        a,
        a_stride: stride,
        b,
        c_stride: stride,
    }
}

/// Copies one stage's part of a vector, in whole registers and without a call.
#[inline(always)]
fn copy<S: pulp::Simd>(from: &[f64], to: &mut [f64]) {
    for (to, from) in S::as_mut_simd_f64s(to).0.iter_mut().zip(S::as_simd_f64s(from).0) {
        *to = *from;
    }
}
