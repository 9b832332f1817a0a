//! Matrix products, all built on one register tile.

use crate::dispatch::kernel;
use crate::storage::{BAND, LANES, STRIP};
use crate::vector::dot_with;
use crate::{Mat, Vector};
use pulp::Simd;

/// C = αAB, or C += αAB with `keep`, on column-major slices. `rows` is a multiple of the vector width.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub rows: usize,
    pub depth: usize,
    pub cols: usize,
    pub alpha: f64,
    pub keep: bool,
    pub a: &'a [f64],
    pub a_stride: usize,
    pub b: &'a [f64],
    /// Steps in `b` to the next row and to the next column.
    pub b_steps: (usize, usize),
    pub c_stride: usize,
}

impl<'a> Product<'a> {
    /// y = αAx for the first `rows` rows of the columns that `x` covers.
    #[inline(always)]
    pub fn vector(rows: usize, alpha: f64, keep: bool, a: &'a [f64], a_stride: usize, x: &'a [f64]) -> Self {
        Self { rows, depth: x.len(), cols: 1, alpha, keep, a, a_stride, b: x, b_steps: (1, 0), c_stride: 0 }
    }

    #[inline(always)]
    fn check(&self, c: &[f64]) {
        assert!(self.rows.is_multiple_of(LANES) && (self.cols - 1) * self.c_stride + self.rows <= c.len());
        if let Some(last) = self.depth.checked_sub(1) {
            assert!(last * self.a_stride + self.rows <= self.a.len());
            assert!(last * self.b_steps.0 + (self.cols - 1) * self.b_steps.1 < self.b.len());
        }
    }

    /// The product for one column.
    #[inline(always)]
    pub fn column<S: Simd>(&self, s: S, c: &mut [f64]) {
        self.check(c);
        self.sweep::<S, 1>(s, c, 0);
    }

    #[inline(always)]
    pub fn all<S: Simd>(&self, s: S, c: &mut [f64]) {
        if self.cols == 0 {
            return;
        }
        self.check(c);
        let mut j = 0;
        while j < self.cols {
            j += match self.cols - j {
                1 => self.sweep::<S, 1>(s, c, j),
                2 => self.sweep::<S, 2>(s, c, j),
                3 => self.sweep::<S, 3>(s, c, j),
                _ => self.sweep::<S, 4>(s, c, j),
            };
        }
    }

    /// Fills `N` columns from `j` and returns `N`.
    #[inline(always)]
    fn sweep<S: Simd, const N: usize>(&self, s: S, c: &mut [f64], j: usize) -> usize {
        let mut i = 0;
        while i < self.rows {
            // Only AVX-512 has the registers for a tile of 4 × 4.
            let widest = if N <= 2 || S::REGISTER_COUNT >= 32 { 4 } else { 2 };
            i += match ((self.rows - i) / S::F64_LANES).min(widest) {
                1 => self.tile::<S, 1, N>(s, c, i, j),
                2 => self.tile::<S, 2, N>(s, c, i, j),
                3 => self.tile::<S, 3, N>(s, c, i, j),
                _ => self.tile::<S, 4, N>(s, c, i, j),
            };
        }
        N
    }

    /// Adds column `k` of A times row `k` of B to a tile's sums.
    #[inline(always)]
    #[allow(unsafe_code, clippy::needless_range_loop)]
    fn step<S: Simd, const M: usize, const N: usize>(
        &self,
        s: S,
        sums: &mut [[S::f64s; M]; N],
        i: usize,
        j: usize,
        k: usize,
    ) {
        for n in 0..N {
            // SAFETY: SIMD inner loop, kept free of bounds checks. `check` has bounded the largest index into
            // `a` and `b`, and `sweep` keeps the tile inside `rows` and `cols`.
            unsafe {
                let b = s.splat_f64s(*self.b.get_unchecked(k * self.b_steps.0 + (j + n) * self.b_steps.1));
                for m in 0..M {
                    let a = self.a.as_ptr().add(k * self.a_stride + i + m * S::F64_LANES).cast::<S::f64s>();
                    sums[n][m] = s.mul_add_e_f64s(a.read_unaligned(), b, sums[n][m]);
                }
            }
        }
    }

    /// Fills `M` vectors of rows from `i` in `N` columns from `j`, and returns the rows done.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn tile<S: Simd, const M: usize, const N: usize>(
        &self,
        s: S,
        c: &mut [f64],
        i: usize,
        j: usize,
    ) -> usize {
        let width = S::F64_LANES;
        let mut sums = [[s.splat_f64s(0.0); M]; N];
        let mut k = 0;
        if M * N <= 2 {
            // A narrow tile would wait on its own sums, so it keeps two sets.
            let mut odd = sums;
            while k + 1 < self.depth {
                self.step(s, &mut sums, i, j, k);
                self.step(s, &mut odd, i, j, k + 1);
                k += 2;
            }
            (0..M * N).for_each(|t| sums[t / M][t % M] = s.add_f64s(sums[t / M][t % M], odd[t / M][t % M]));
        }
        for k in k..self.depth {
            self.step(s, &mut sums, i, j, k);
        }
        let alpha = s.splat_f64s(self.alpha);
        for n in 0..N {
            let out = S::as_mut_simd_f64s(&mut c[(j + n) * self.c_stride + i..][..M * width]).0;
            for m in 0..M {
                let kept = if self.keep { out[m] } else { s.splat_f64s(0.0) };
                out[m] = s.mul_add_e_f64s(alpha, sums[n][m], kept);
            }
        }
        M * width
    }
}

// With the number of rows known, these compile to one tile shape. Choosing among shapes inside a kernel costs
// more in set-up than a small product does in arithmetic.
kernel! {
    fn gemm_band<'a, S, const ROWS>(s, product: &'a Product<'a>, c: &'a mut [f64]) {
        Product { rows: ROWS, ..*product }.all(s, c)
    }
}

kernel! {
    fn gemv_band<'a, S, const ROWS>(s, a: &'a [f64], stride: usize, alpha: f64, keep: bool, x: &'a [f64], y: &'a mut [f64]) {
        Product::vector(ROWS, alpha, keep, a, stride, x).column(s, y)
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
fn gemv(a: &Mat, alpha: f64, keep: bool, x: &[f64], y: &mut [f64]) {
    if a.stride <= BAND {
        for_rows!(a.stride, gemv_band(a.padded(), a.stride, alpha, keep, x, y));
    } else {
        gemv_tall(a, alpha, keep, x, y);
    }
}

kernel! {
    fn gemv_tall<'a, S>(s, a: &'a Mat, alpha: f64, keep: bool, x: &'a [f64], y: &'a mut [f64]) {
        for (span, first) in a.spans.iter().zip((0..).step_by(STRIP)) {
            let span = if a.trimmed { span.start.min(x.len())..span.end.min(x.len()) } else { 0..x.len() };
            let entries = a.padded().get(span.start * a.stride + first..).unwrap_or_default();
            let strip = Product::vector(STRIP, alpha, keep, entries, a.stride, &x[span]);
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
    fn product(&mut self, keep: bool, a: &Mat, b: &Mat, transposed: bool) {
        let (depth, cols, b_steps) = if transposed {
            (b.cols(), b.rows(), (b.stride, 1))
        } else {
            (b.rows(), b.cols(), (1, b.stride))
        };
        assert!(a.stride <= self.stride);
        let (depth, cols) = (depth.min(a.cols()), cols.min(self.cols()));
        let base = Product::vector(a.stride, 1.0, keep, a.padded(), a.stride, b.padded());
        let whole = Product { depth, cols, b_steps, c_stride: self.stride, ..base };
        for first in (0..if cols > 0 && (depth > 0 || !keep) { a.stride } else { 0 }).step_by(BAND) {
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
