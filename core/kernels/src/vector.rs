//! Arithmetic on pairs of vectors.

use crate::dispatch::kernel;
use pulp::Simd;

#[inline(always)]
pub(crate) fn dot_with<S: Simd>(s: S, x: &[f64], y: &[f64]) -> f64 {
    let (y, y_tail) = S::as_simd_f64s(&y[..x.len()]);
    let (x, x_tail) = S::as_simd_f64s(x);
    // Two sums take turns, so that neither waits for its own last addition.
    let mut older = s.splat_f64s(0.0);
    let mut newer = s.splat_f64s(0.0);
    for (x, y) in x.iter().zip(y) {
        let sum = s.mul_add_e_f64s(*x, *y, older);
        older = newer;
        newer = sum;
    }
    let mut sum = s.reduce_sum_f64s(s.add_f64s(older, newer));
    for (x, y) in x_tail.iter().zip(y_tail) {
        sum += x * y;
    }
    sum
}

#[inline(always)]
pub(crate) fn axpy_with<S: Simd>(s: S, alpha: f64, x: &[f64], y: &mut [f64]) {
    let (y, y_tail) = S::as_mut_simd_f64s(&mut y[..x.len()]);
    let (x, x_tail) = S::as_simd_f64s(x);
    let factor = s.splat_f64s(alpha);
    for (x, y) in x.iter().zip(y) {
        *y = s.mul_add_e_f64s(factor, *x, *y);
    }
    for (x, y) in x_tail.iter().zip(y_tail) {
        *y += alpha * x;
    }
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

kernel! {
    /// Replaces x and y, which are padded, with cos·x + sin·y and cos·y − sin·x.
    pub(crate) fn rotate<'a, S>(s, x: &'a mut [f64], y: &'a mut [f64], cos: f64, sin: f64) {
        let cos = s.splat_f64s(cos);
        let sin = s.splat_f64s(sin);
        for (x, y) in S::as_mut_simd_f64s(x).0.iter_mut().zip(S::as_mut_simd_f64s(y).0) {
            let first = s.mul_add_e_f64s(cos, *x, s.mul_f64s(sin, *y));
            *y = s.negate_mul_add_e_f64s(sin, *x, s.mul_f64s(cos, *y));
            *x = first;
        }
    }
}
