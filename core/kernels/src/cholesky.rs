//! Cholesky factors and triangular solves.
//!
//! The factor is left-looking: column j is A[:, j] − Σₖ L[:, k]·L[j, k] over k < j, divided by the root of its
//! pivot. U = L'⁻¹ follows the same recurrence, from UL' = I.

use crate::dispatch::{LANE_INDEX, LANES, kernel};
use crate::storage::{Mat, Vector};
use crate::tile::{Product, Strided};
use crate::vector::{axpy_with, dot_with};
use pulp::Simd;

/// Columns updated together, so that a large factor is read from cache a quarter as often.
const PANEL: usize = 4;

/// The first row of the vector that holds row `j`.
#[inline(always)]
fn vector_start(j: usize) -> usize {
    j / LANES * LANES
}

/// C −= AB', for a C of `rows` × `cols` and `depth` columns of A and B. All three have the same stride.
#[inline(always)]
fn subtraction<'a>(
    rows: usize,
    cols: usize,
    depth: usize,
    a: &'a [f64],
    b: &'a [f64],
    stride: usize,
) -> Product<'a> {
    let b = Strided { values: b, row_step: stride, col_step: 1 };
    Product { rows, depth, cols, alpha: -1.0, accumulate: true, a, a_stride: stride, b, c_stride: stride }
}

/// Takes columns `from..j` of L, times their entries in rows `j..j + cols`, off columns `j..j + cols`.
#[inline(always)]
fn update(done: &[f64], stride: usize, from: usize, j: usize, cols: usize) -> Product<'_> {
    let top = vector_start(j);
    subtraction(
        stride - top,
        cols,
        j - from,
        &done[from * stride + top..],
        &done[from * stride + j..],
        stride,
    )
}

/// Scales a column from the vector that holds row `first`, and zeroes what lies above that row.
#[inline(always)]
fn scale_from<S: Simd>(s: S, column: &mut [f64], first: usize, factor: f64) {
    let zero = s.splat_f64s(0.0);
    let factor = s.splat_f64s(factor);
    let first = s.splat_f64s(first as f64);
    let (head, tail) = column.split_at_mut(LANES);
    for (x, index) in S::as_mut_simd_f64s(head).0.iter_mut().zip(S::as_simd_f64s(&LANE_INDEX).0) {
        *x = s.select_f64s(s.less_than_f64s(*index, first), zero, s.mul_f64s(*x, factor));
    }
    for x in S::as_mut_simd_f64s(tail).0 {
        *x = s.mul_f64s(*x, factor);
    }
}

kernel! {
    fn factor<'a, S>(s, a: &'a mut Mat, pivots: usize, floor: f64) -> bool {
        let stride = a.stride;
        let n = a.cols();
        let data = a.padded_mut();
        // The panel's diagonal entries as they were given.
        let mut diagonal = [0.0; PANEL];
        for j in 0..pivots {
            let (done, rest) = data.split_at_mut(j * stride);
            let top = vector_start(j);
            let panel = j / PANEL * PANEL;
            if j == panel {
                let cols = PANEL.min(pivots - j);
                for (t, entry) in diagonal[..cols].iter_mut().enumerate() {
                    *entry = rest[t * stride + j + t];
                }
                if j > 0 {
                    update(done, stride, 0, j, cols).all(s, &mut rest[top..]);
                }
            } else {
                update(done, stride, panel, j, 1).column(s, &mut rest[top..]);
            }
            let pivot = rest[j];
            if !(pivot > floor * diagonal[j - panel] && pivot > 0.0 && pivot.is_finite()) {
                return false;
            }
            // The root and the division overlap this way round.
            scale_from(s, &mut rest[top..stride], j - top, pivot.sqrt() * (1.0 / pivot));
        }
        if 0 < pivots && pivots < n {
            let (done, rest) = data.split_at_mut(pivots * stride);
            update(done, stride, 0, pivots, n - pivots).all(s, &mut rest[vector_start(pivots)..]);
        }
        true
    }
}

kernel! {
    fn invert<'a, S>(s, l: &'a Mat, u: &'a mut Mat) {
        let stride = l.stride;
        let n = l.cols();
        u.clear();
        let data = u.padded_mut();
        for j in 0..n {
            let (done, rest) = data.split_at_mut(j * stride);
            let rows = (j + 1).next_multiple_of(LANES);
            let panel = j / PANEL * PANEL;
            // The first column of a panel takes all earlier panels off the whole of it.
            let from = if j == panel { 0 } else { panel };
            let cols = if j == panel { PANEL.min(n - j) } else { 1 };
            let l_rows = &l.padded()[from * stride + j..];
            subtraction(rows, cols, j - from, &done[from * stride..], l_rows, stride).all(s, rest);
            let inverse = 1.0 / l[(j, j)];
            scale_from(s, &mut rest[..rows], 0, inverse);
            rest[j] = inverse;
        }
    }
}

kernel! {
    fn forward<'a, S>(s, l: &'a Mat, pivots: usize, x: &'a mut [f64]) {
        for j in 0..pivots {
            let column = l.padded_col(j);
            let top = vector_start(j);
            let value = x[j] * (1.0 / column[j]);
            axpy_with(s, -value, &column[top..], &mut x[top..]);
            x[j] = value;
        }
    }
}

kernel! {
    fn backward<'a, S>(s, l: &'a Mat, pivots: usize, x: &'a mut [f64]) {
        for j in (0..pivots).rev() {
            let column = l.col(j);
            x[j] = (x[j] - dot_with(s, &column[j + 1..], &x[j + 1..])) * (1.0 / column[j]);
        }
    }
}

kernel! {
    fn upper<'a, S>(s, r: &'a Mat, inverse_diagonal: &'a [f64], x: &'a mut [f64]) {
        for j in (0..inverse_diagonal.len()).rev() {
            axpy_with(s, -x[j] * inverse_diagonal[j], &r.padded_col(j)[..j.next_multiple_of(LANES)], x);
        }
        for (x, inverse) in x.iter_mut().zip(inverse_diagonal) {
            *x *= inverse;
        }
    }
}

impl Mat {
    /// Eliminates the first `pivots` columns of a symmetric matrix in place. Their lower part becomes L, and
    /// the lower triangle of the rest becomes the Schur complement.
    ///
    /// Fails where a pivot is not above `floor` times the diagonal entry that it came from.
    #[must_use]
    pub fn cholesky(&mut self, pivots: usize, floor: f64) -> bool {
        factor(self, pivots, floor)
    }
    /// Writes L'⁻¹ of a full factor to `u`.
    pub fn invert_transposed(&self, u: &mut Mat) {
        invert(self, u);
    }
    /// Forward substitution through the first `pivots` columns of L.
    pub fn solve_lower(&self, pivots: usize, x: &mut Vector) {
        forward(self, pivots, x.padded_mut());
    }
    /// Back substitution with L' for the first `pivots` entries, given the others.
    pub fn solve_lower_transposed(&self, pivots: usize, x: &mut Vector) {
        backward(self, pivots, x.padded_mut());
    }
    /// Solves Rx = b in place. This matrix holds R's strict upper triangle, and zeros elsewhere.
    pub fn solve_upper(&self, inverse_diagonal: &[f64], x: &mut Vector) {
        upper(self, inverse_diagonal, x.padded_mut());
    }
}
