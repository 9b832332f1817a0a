//! The register tile that every product is built on.
//!
//! A tile of C is M vectors tall and N columns wide. Its sums stay in registers while the depth of A and B goes by.

use crate::dispatch::LANES;
use pulp::Simd;

/// A matrix within a slice: entry (i, j) is at `i·row_step + j·col_step`.
#[derive(Clone, Copy)]
pub(crate) struct Strided<'a> {
    pub values: &'a [f64],
    pub row_step: usize,
    pub col_step: usize,
}

/// C = αAB, or C += αAB with `accumulate`, on column-major slices. `rows` is a multiple of the vector width.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    /// A is `rows` × `depth`, and B is `depth` × `cols`.
    pub rows: usize,
    pub depth: usize,
    pub cols: usize,
    pub alpha: f64,
    pub accumulate: bool,
    pub a: &'a [f64],
    pub a_stride: usize,
    pub b: Strided<'a>,
    pub c_stride: usize,
}

impl<'a> Product<'a> {
    /// y = αAx for the first `rows` rows of the columns that `x` covers.
    #[inline(always)]
    pub fn vector(
        rows: usize,
        alpha: f64,
        accumulate: bool,
        a: &'a [f64],
        a_stride: usize,
        x: &'a [f64],
    ) -> Self {
        let b = Strided { values: x, row_step: 1, col_step: 0 };
        Self { rows, depth: x.len(), cols: 1, alpha, accumulate, a, a_stride, b, c_stride: 0 }
    }

    /// The bounds that `step` relies on.
    #[inline(always)]
    fn check(&self, c: &[f64]) {
        assert!(self.rows.is_multiple_of(LANES) && (self.cols - 1) * self.c_stride + self.rows <= c.len());
        if let Some(last) = self.depth.checked_sub(1) {
            assert!(last * self.a_stride + self.rows <= self.a.len());
            assert!(last * self.b.row_step + (self.cols - 1) * self.b.col_step < self.b.values.len());
        }
    }

    /// The product for one column.
    #[inline(always)]
    pub fn column<S: Simd>(&self, s: S, c: &mut [f64]) {
        self.check(c);
        self.sweep::<S, 1>(s, c, 0);
    }

    /// The product for all columns.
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
            let tallest = if N <= 2 || S::REGISTER_COUNT >= 32 { 4 } else { 2 };
            i += match ((self.rows - i) / S::F64_LANES).min(tallest) {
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
                let b = self.b.values.get_unchecked(k * self.b.row_step + (j + n) * self.b.col_step);
                let b = s.splat_f64s(*b);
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
            for n in 0..N {
                for m in 0..M {
                    sums[n][m] = s.add_f64s(sums[n][m], odd[n][m]);
                }
            }
        }
        for k in k..self.depth {
            self.step(s, &mut sums, i, j, k);
        }
        let alpha = s.splat_f64s(self.alpha);
        for n in 0..N {
            let out = S::as_mut_simd_f64s(&mut c[(j + n) * self.c_stride + i..][..M * width]).0;
            for m in 0..M {
                let kept = if self.accumulate { out[m] } else { s.splat_f64s(0.0) };
                out[m] = s.mul_add_e_f64s(alpha, sums[n][m], kept);
            }
        }
        M * width
    }
}
