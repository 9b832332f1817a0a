//! The elementary functions of a vector.
//!
//! The commonest are worked out for all lanes at once. Any other function, and any lane outside the range in which
//! the vector form is accurate, gets the standard library's.

use crate::graph::{Binary, Unary};
use fbrs_kernels::Lanes;
use wide::f64x8;

/// Up to this many lanes are quicker one by one.
const FEW_LANES: usize = 3;
const LARGEST_ANGLE: f64 = 1e6;
const LARGEST_EXPONENT: f64 = 700.0;
/// A power's error grows with its logarithm, to about this many roundings.
const LARGEST_LOGARITHM: f64 = 32.0;

fn vector(lanes: Lanes) -> f64x8 {
    bytemuck::cast(lanes)
}

/// The first `lanes` of the results are set.
#[inline]
pub(super) fn unary(operation: Unary, x: Lanes, lanes: usize, arrays: &[Vec<f64>]) -> Lanes {
    let plain = |lane: usize| operation.apply(x[lane], arrays);
    let is_angle = |lane: usize| x[lane].abs() <= LARGEST_ANGLE;
    match operation {
        _ if lanes <= FEW_LANES => mend(f64x8::ZERO, lanes, |_| false, plain),
        Unary::Sin => mend(vector(x).sin(), lanes, is_angle, plain),
        Unary::Cos => mend(vector(x).cos(), lanes, is_angle, plain),
        Unary::Exp => mend(vector(x).exp(), lanes, |lane| x[lane].abs() <= LARGEST_EXPONENT, plain),
        Unary::Log => mend(vector(x).ln(), lanes, |lane| has_logarithm(x[lane]), plain),
        _ => mend(f64x8::ZERO, lanes, |_| false, plain),
    }
}

#[inline]
pub(super) fn binary(operation: Binary, a: Lanes, b: Lanes, lanes: usize) -> Lanes {
    let plain = |lane: usize| operation.apply(a[lane], b[lane]);
    if operation != Binary::Power || lanes <= FEW_LANES {
        return mend(f64x8::ZERO, lanes, |_| false, plain);
    }
    let logarithm = vector(b) * vector(a).ln();
    let is_sound =
        |lane: usize| has_logarithm(a[lane]) && logarithm.as_array()[lane].abs() <= LARGEST_LOGARITHM;
    mend(logarithm.exp(), lanes, is_sound, plain)
}

fn has_logarithm(x: f64) -> bool {
    (f64::MIN_POSITIVE..=f64::MAX).contains(&x)
}

#[inline(always)]
fn mend(
    results: f64x8,
    lanes: usize,
    is_sound: impl Fn(usize) -> bool,
    plain: impl Fn(usize) -> f64,
) -> Lanes {
    let mut results: Lanes = bytemuck::cast(results);
    for lane in 0..lanes {
        if !is_sound(lane) {
            results[lane] = plain(lane);
        }
    }
    results
}
