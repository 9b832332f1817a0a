//! Base-2 logarithms, in which the scaling is fitted, and the data that count in the fit.

use crate::data::Data;

/// The layout of an IEEE 754 double.
const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;
/// Three factors of up to 2³⁰⁰ multiply an entry of H, and their product must stay below 2¹⁰²³.
const LARGEST_LOG: f64 = 300.0;
/// A limit or cost below this is more often a rounded zero than a small number. Empirical.
pub(super) const NOISE: f64 = 1e-10;

/// The logarithms of the factors that multiply each row and each column of A.
pub(super) struct Logs {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

/// log₂|x| to within 0.09, read off the bits.
#[inline]
pub(super) fn log2(x: f64) -> f64 {
    x.abs().to_bits() as f64 / (1u64 << MANTISSA_BITS) as f64 - EXPONENT_BIAS
}

/// The power of two whose logarithm is nearest.
#[inline]
pub(super) fn exp2(log: f64) -> f64 {
    let exponent = log.clamp(-LARGEST_LOG, LARGEST_LOG) + (EXPONENT_BIAS + 0.5);
    f64::from_bits((exponent as u64) << MANTISSA_BITS)
}

/// The median logarithm of the values that are neither zero nor infinite.
pub(super) fn median_log(values: impl Iterator<Item = f64>, scratch: &mut Vec<f64>) -> Option<f64> {
    scratch.clear();
    scratch.extend(values.filter(|x| x.is_normal()).map(log2));
    let middle = scratch.len().checked_sub(1)? / 2;
    let (_, median, _) = scratch.select_nth_unstable_by(middle, f64::total_cmp);
    Some(*median)
}

/// The limits of a constraint that say something about its scale.
#[inline]
pub(super) fn significant_limits(qp: &Data, i: usize) -> impl Iterator<Item = f64> {
    let (lower, upper) = qp.limits(i);
    [lower, upper].into_iter().filter(|limit| (NOISE..NOISE.recip()).contains(&limit.abs()))
}

/// The row and the logarithm of each entry in column `j` of A that is not zero.
#[inline]
pub(super) fn column_logs(qp: &Data, j: usize) -> impl Iterator<Item = (usize, f64)> {
    qp.a.column(j).filter(|&(_, a)| a != 0.0).map(|(i, a)| (i, log2(a)))
}
