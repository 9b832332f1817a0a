//! Copies into padded storage.

use crate::dispatch::{LANES, kernel};
use pulp::Simd;

/// In whole vectors, since a call to `memcpy` would cost more and narrow stores would stall the next load.
#[inline(always)]
fn copy_with<S: Simd>(s: S, from: &[f64], to: &mut [f64], mut map: impl FnMut(S::f64s) -> S::f64s) {
    let (whole, mut tail) = S::as_simd_f64s(from);
    let (to, _) = S::as_mut_simd_f64s(to);
    let (front, back) = to.split_at_mut(whole.len());
    for (to, from) in front.iter_mut().zip(whole) {
        *to = map(*from);
    }
    // The first of these takes the tail, and the rest load zeros.
    for to in back {
        *to = map(s.partial_load_f64s(std::mem::take(&mut tail)));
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

kernel! {
    /// Copies with magnitudes from `edge` on made infinite. Returns whether any entry is left finite.
    pub(crate) fn copy_saturating<'a, S>(s, from: &'a [f64], edge: f64, to: &'a mut [f64]) -> bool {
        let edge = s.splat_f64s(edge);
        let infinity = s.splat_f64s(f64::INFINITY);
        let one = s.splat_f64s(1.0);
        let mut saturated = s.splat_f64s(0.0);
        copy_with(s, from, to, #[inline(always)] |x| {
            let beyond = s.greater_than_or_equal_f64s(s.abs_f64s(x), edge);
            saturated = s.select_f64s(beyond, s.add_f64s(saturated, one), saturated);
            s.select_f64s(beyond, s.mul_f64s(x, infinity), x)
        });
        s.reduce_sum_f64s(saturated) < from.len() as f64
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
