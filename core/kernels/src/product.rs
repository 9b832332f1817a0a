//! Matrix products, cut into the bands and strips that the register tile works on.

use crate::dispatch::{LANES, kernel};
use crate::storage::{BAND, Mat, STRIP, Vector};
use crate::tile::{Product, Strided};
use crate::vector::dot_with;

// With the number of rows known, these compile to one tile shape. Choosing among shapes inside a kernel costs
// more in set-up than a small product does in arithmetic.
kernel! {
    fn gemm_band<'a, S, const ROWS>(s, product: &'a Product<'a>, c: &'a mut [f64]) {
        Product { rows: ROWS, ..*product }.all(s, c)
    }
}

kernel! {
    fn gemv_band<'a, S, const ROWS>(
        s, a: &'a [f64], stride: usize, alpha: f64, accumulate: bool, x: &'a [f64], y: &'a mut [f64]
    ) {
        Product::vector(ROWS, alpha, accumulate, a, stride, x).column(s, y)
    }
}

/// Calls the version of a kernel for a band with this many rows left.
macro_rules! for_rows {
    ($rows:expr, $kernel:ident $arguments:tt) => {
        match $rows {
            0 => {}
            8 => $kernel::<8> $arguments,
            16 => $kernel::<16> $arguments,
            24 => $kernel::<24> $arguments,
            _ => $kernel::<BAND> $arguments,
        }
    };
}

#[inline(always)]
fn gemv(a: &Mat, alpha: f64, accumulate: bool, x: &[f64], y: &mut [f64]) {
    if a.stride <= BAND {
        for_rows!(a.stride, gemv_band(a.padded(), a.stride, alpha, accumulate, x, y));
    } else {
        gemv_tall(a, alpha, accumulate, x, y);
    }
}

kernel! {
    /// Strip by strip, skipping the columns in which `trim` found a strip to be zero.
    fn gemv_tall<'a, S>(s, a: &'a Mat, alpha: f64, accumulate: bool, x: &'a [f64], y: &'a mut [f64]) {
        for (span, first) in a.spans.iter().zip((0..).step_by(STRIP)) {
            let depth = x.len();
            let span = if a.trimmed { span.start.min(depth)..span.end.min(depth) } else { 0..depth };
            let entries = a.padded().get(span.start * a.stride + first..).unwrap_or_default();
            let strip = Product::vector(STRIP, alpha, accumulate, entries, a.stride, &x[span]);
            if a.stride - first >= STRIP {
                strip.column(s, &mut y[first..]);
            } else {
                Product { rows: LANES, ..strip }.column(s, &mut y[first..]);
            }
        }
    }
}

kernel! {
    fn gemv_transposed<'a, S>(s, a: &'a Mat, x: &'a [f64], y: &'a mut [f64]) {
        for (j, y) in y.iter_mut().enumerate() {
            *y = dot_with(s, a.padded_col(j), x);
        }
    }
}

impl Mat {
    /// y = Ax, over as many columns as `x` has entries.
    #[inline]
    pub fn mul(&self, x: &[f64], y: &mut Vector) {
        gemv(self, 1.0, false, x, y.padded_mut());
    }
    /// y += αAx, over as many columns as `x` has entries.
    #[inline]
    pub fn mul_add(&self, alpha: f64, x: &[f64], y: &mut Vector) {
        gemv(self, alpha, true, x, y.padded_mut());
    }
    /// y = A'x, over as many columns as `y` has entries.
    #[inline]
    pub fn transposed_mul(&self, x: &Vector, y: &mut [f64]) {
        gemv_transposed(self, x.padded(), y);
    }

    /// Where the shapes differ, products use the leading columns of A and the leading block of B that fit.
    #[inline]
    fn product(&mut self, accumulate: bool, a: &Mat, b: &Mat, transposed: bool) {
        assert!(a.stride <= self.stride);
        let b_rows = if transposed { b.cols() } else { b.rows() };
        let b_cols = if transposed { b.rows() } else { b.cols() };
        let whole = Product {
            rows: a.stride,
            depth: b_rows.min(a.cols()),
            cols: b_cols.min(self.cols()),
            alpha: 1.0,
            accumulate,
            a: a.padded(),
            a_stride: a.stride,
            b: Strided {
                values: b.padded(),
                row_step: if transposed { b.stride } else { 1 },
                col_step: if transposed { 1 } else { b.stride },
            },
            c_stride: self.stride,
        };
        if whole.cols == 0 || (whole.depth == 0 && accumulate) {
            return;
        }
        for first in (0..a.stride).step_by(BAND) {
            let band = Product { a: whole.a.get(first..).unwrap_or_default(), ..whole };
            for_rows!(a.stride - first, gemm_band(&band, &mut self.padded_mut()[first..]));
        }
    }
    /// The leading block becomes AB, and the rows that pad A become zero.
    #[inline]
    pub fn set_product(&mut self, a: &Mat, b: &Mat) {
        self.product(false, a, b, false);
    }
    /// Adds AB to the leading block.
    #[inline]
    pub fn add_product(&mut self, a: &Mat, b: &Mat) {
        self.product(true, a, b, false);
    }
    /// Adds AB' to the leading block.
    #[inline]
    pub fn add_product_transposed(&mut self, a: &Mat, b: &Mat) {
        self.product(true, a, b, true);
    }
}
