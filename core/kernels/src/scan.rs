//! Searches through vectors, with no branch for each entry.

use crate::dispatch::{kernel, vectorised};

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
        let zero = s.splat_f64s(0.0);
        let one = s.splat_f64s(1.0);
        // Each lane keeps its own worst, and the number of the vector that it was in.
        let mut worst = zero;
        let mut worst_at = zero;
        let mut at = zero;
        for (((x, lower), upper), weight) in x.iter().zip(lower).zip(upper).zip(weight) {
            let excess = s.max_f64s(s.sub_f64s(*x, *upper), s.sub_f64s(*lower, *x));
            let weighted = s.mul_f64s(excess, *weight);
            let is_worse = s.greater_than_f64s(weighted, worst);
            worst = s.select_f64s(is_worse, weighted, worst);
            worst_at = s.select_f64s(is_worse, at, worst_at);
            at = s.add_f64s(at, one);
        }
        let size = s.reduce_max_f64s(worst);
        if size <= 0.0 {
            return None;
        }
        let both = [worst, worst_at];
        let (worst, worst_at) = bytemuck::cast_slice::<_, f64>(&both).split_at(S::F64_LANES);
        let lane = worst.iter().position(|&value| value == size)?;
        Some((worst_at[lane] as usize * S::F64_LANES + lane, size))
    }
}

kernel! {
    /// Whether lower ≤ upper, lower < `edge` and upper > −`edge` everywhere. NaN fails.
    pub fn in_order<'a, S>(s, lower: &'a [f64], upper: &'a [f64], edge: f64) -> bool {
        let top = s.splat_f64s(edge);
        let bottom = s.splat_f64s(-edge);
        let one = s.splat_f64s(1.0);
        let mut faults = s.splat_f64s(0.0);
        let (lower, lower_tail) = S::as_simd_f64s(lower);
        let (upper, upper_tail) = S::as_simd_f64s(upper);
        // The tails are filled up with zeros, which are in order, and take the last turn of the loop.
        let tails = (s.partial_load_f64s(lower_tail), s.partial_load_f64s(upper_tail));
        for k in 0..=lower.len().min(upper.len()) {
            let (low, high) = match (lower.get(k), upper.get(k)) {
                (Some(&low), Some(&high)) => (low, high),
                _ => tails,
            };
            let within = s.and_m64s(s.less_than_f64s(low, top), s.greater_than_f64s(high, bottom));
            let sound = s.and_m64s(s.less_than_or_equal_f64s(low, high), within);
            faults = s.select_f64s(sound, faults, one);
        }
        s.reduce_max_f64s(faults) == 0.0
    }
}
