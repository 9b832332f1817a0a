//! Operations on vectors and on pairs of columns.

use crate::dispatch::kernel;
use crate::storage::LANES;
use crate::{Mat, Vector, vectorised};
use pulp::Simd;

#[inline(always)]
pub(crate) fn dot_with<S: Simd>(s: S, x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_tail), (y, y_tail)) = (S::as_simd_f64s(x), S::as_simd_f64s(&y[..x.len()]));
    let (mut even, mut odd) = (s.splat_f64s(0.0), s.splat_f64s(0.0));
    for (x, y) in x.iter().zip(y) {
        (even, odd) = (odd, s.mul_add_e_f64s(*x, *y, even));
    }
    x_tail.iter().zip(y_tail).fold(s.reduce_sum_f64s(s.add_f64s(even, odd)), |sum, (x, y)| sum + x * y)
}

#[inline(always)]
pub(crate) fn axpy_with<S: Simd>(s: S, alpha: f64, x: &[f64], y: &mut [f64]) {
    let ((x, x_tail), (y, y_tail)) = (S::as_simd_f64s(x), S::as_mut_simd_f64s(&mut y[..x.len()]));
    let factor = s.splat_f64s(alpha);
    x.iter().zip(y).for_each(|(x, y)| *y = s.mul_add_e_f64s(factor, *x, *y));
    x_tail.iter().zip(y_tail).for_each(|(x, y)| *y += alpha * x);
}

kernel! {
    /// x'y over the length of `x`.
    pub fn dot<'a, S>(s, x: &'a [f64], y: &'a [f64]) -> f64 {
        dot_with(s, x, y)
    }
}

kernel! {
    /// y += αx over the length of `x`.
    pub fn axpy<'a, S>(s, alpha: f64, x: &'a [f64], y: &'a mut [f64]) {
        axpy_with(s, alpha, x, y)
    }
}

/// In whole vectors, since a call to `memcpy` would cost more and narrow stores would stall the next load.
#[inline(always)]
fn copy_with<S: Simd>(s: S, from: &[f64], to: &mut [f64], mut map: impl FnMut(S::f64s) -> S::f64s) {
    let ((whole, mut rest), to) = (S::as_simd_f64s(from), S::as_mut_simd_f64s(to).0);
    let (front, back) = to.split_at_mut(whole.len());
    for (to, from) in front.iter_mut().zip(whole) {
        *to = map(*from);
    }
    for to in back {
        *to = map(s.partial_load_f64s(std::mem::take(&mut rest)));
    }
}

kernel! {
    pub(crate) fn copy_padded<'a, S>(s, from: &'a [f64], to: &'a mut [f64]) {
        assert!(from.len() <= to.len());
        copy_with(s, from, to, |x| x)
    }
}

kernel! {
    pub(crate) fn copy_columns<'a, S>(s, from: &'a [f64], rows: usize, to: &'a mut [f64], stride: usize) {
        for (from, to) in from.chunks_exact(rows.max(1)).zip(to.chunks_exact_mut(stride.max(1))) {
            copy_with(s, from, to, |x| x);
        }
    }
}

/// Eight rows at a time, so that each store is one whole line.
#[inline]
pub(crate) fn transpose(from: &[f64], from_stride: usize, to: &mut [f64], stride: usize, rows: usize) {
    let cols = to.len() / stride.max(1);
    for first in (0..rows).step_by(LANES) {
        // Rows of the padding borrow the last real one, and are then zeroed.
        let sources: [&[f64]; LANES] =
            std::array::from_fn(|i| &from[(first + i).min(rows - 1) * from_stride..][..cols]);
        let masks: [u64; LANES] = std::array::from_fn(|i| if first + i < rows { u64::MAX } else { 0 });
        for (j, column) in (0..cols).zip(to.chunks_exact_mut(stride)) {
            let line: [f64; LANES] =
                std::array::from_fn(|i| f64::from_bits(sources[i][j].to_bits() & masks[i]));
            column[first..first + LANES].copy_from_slice(&line);
        }
    }
}

/// The largest magnitude, or NaN if there is one.
#[inline]
pub fn norm_inf(x: &[f64]) -> f64 {
    // Without their sign, floats order as their bits do, with NaN above infinity. `f64::max` would drop it.
    f64::from_bits(vectorised(
        #[inline(always)]
        || x.iter().fold(0, |most, x| most.max(x.abs().to_bits())),
    ))
}

kernel! {
    /// The index and size of the largest positive `max(x − upper, lower − x)·weight`. Slices are padded.
    pub fn worst_violation<'a, S>(s, x: &'a [f64], lower: &'a [f64], upper: &'a [f64], weight: &'a [f64])
        -> Option<(usize, f64)> {
        let [x, lower, upper, weight] = [x, lower, upper, weight].map(|slice| S::as_simd_f64s(slice).0);
        let (zero, one) = (s.splat_f64s(0.0), s.splat_f64s(1.0));
        let (mut worst, mut at, mut count) = (zero, zero, zero);
        for (((x, lower), upper), weight) in x.iter().zip(lower).zip(upper).zip(weight) {
            let excess = s.mul_f64s(s.max_f64s(s.sub_f64s(*x, *upper), s.sub_f64s(*lower, *x)), *weight);
            let better = s.greater_than_f64s(excess, worst);
            (worst, at) = (s.select_f64s(better, excess, worst), s.select_f64s(better, count, at));
            count = s.add_f64s(count, one);
        }
        let size = s.reduce_max_f64s(worst);
        if size <= 0.0 {
            return None;
        }
        let both = [worst, at];
        let (worst, at) = bytemuck::cast_slice::<_, f64>(&both).split_at(S::F64_LANES);
        let lane = worst.iter().position(|&value| value == size)?;
        Some((at[lane] as usize * S::F64_LANES + lane, size))
    }
}

kernel! {
    fn rotate<'a, S>(s, x: &'a mut [f64], y: &'a mut [f64], cos: f64, sin: f64) {
        let (cos, sin) = (s.splat_f64s(cos), s.splat_f64s(sin));
        for (x, y) in S::as_mut_simd_f64s(x).0.iter_mut().zip(S::as_mut_simd_f64s(y).0) {
            let first = s.mul_add_e_f64s(cos, *x, s.mul_f64s(sin, *y));
            *y = s.negate_mul_add_e_f64s(sin, *x, s.mul_f64s(cos, *y));
            *x = first;
        }
    }
}

kernel! {
    fn saturate<'a, S>(s, from: &'a [f64], edge: f64, to: &'a mut [f64]) -> bool {
        let (edge, infinity, one) = (s.splat_f64s(edge), s.splat_f64s(f64::INFINITY), s.splat_f64s(1.0));
        let mut count = s.splat_f64s(0.0);
        copy_with(s, from, to, #[inline(always)] |x| {
            let beyond = s.greater_than_or_equal_f64s(s.abs_f64s(x), edge);
            count = s.select_f64s(beyond, s.add_f64s(count, one), count);
            s.select_f64s(beyond, s.mul_f64s(x, infinity), x)
        });
        s.reduce_sum_f64s(count) < from.len() as f64
    }
}

kernel! {
    /// Whether lower ≤ upper, lower < `edge` and upper > −`edge` everywhere. NaN fails.
    pub fn in_order<'a, S>(s, lower: &'a [f64], upper: &'a [f64], edge: f64) -> bool {
        let (zero, one, top, bottom) = (s.splat_f64s(0.0), s.splat_f64s(1.0), s.splat_f64s(edge), s.splat_f64s(-edge));
        let mut faults = zero;
        let ((lower, low_rest), (upper, high_rest)) = (S::as_simd_f64s(lower), S::as_simd_f64s(upper));
        let last = (s.partial_load_f64s(low_rest), s.partial_load_f64s(high_rest));
        for k in 0..=lower.len().min(upper.len()) {
            let (low, high) = lower.get(k).copied().zip(upper.get(k).copied()).unwrap_or(last);
            let within = s.and_m64s(s.less_than_f64s(low, top), s.greater_than_f64s(high, bottom));
            faults = s.select_f64s(s.and_m64s(s.less_than_or_equal_f64s(low, high), within), faults, one);
        }
        s.reduce_max_f64s(faults) == 0.0
    }
}

impl Vector {
    /// Copies `values` in, with magnitudes from `edge` on made infinite. Returns whether any is left finite.
    #[inline]
    pub fn set_saturating(&mut self, values: &[f64], edge: f64) -> bool {
        saturate(values, edge, self.padded_mut())
    }
}

impl Mat {
    /// Replaces columns `j` and `j + 1`, x and y, with cos·x + sin·y and cos·y − sin·x.
    #[inline]
    pub fn rotate_cols(&mut self, j: usize, cos: f64, sin: f64) {
        let stride = self.stride;
        let (x, y) = self.padded_mut()[j * stride..][..2 * stride].split_at_mut(stride);
        rotate(x, y, cos, sin);
    }
}
