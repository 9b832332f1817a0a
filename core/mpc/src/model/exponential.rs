//! Zero-order hold by the matrix exponential, without allocating.
//!
//! A *flow* is the top of exp(T·[A R; 0 0]) − I, for dx/dt = Ax + Rw with w held. Leaving out the identity
//! keeps the digits of slow modes however often the matrix is squared.

use fbrs_kernels::{Mat, axpy, norm_inf};

/// With ‖AT‖ below 2 to this power, the terms kept reach full precision.
const SMALL_NORM_LOG: i32 = -4;
const TERMS: usize = 8;
/// No finite model needs more.
const MOST_SQUARINGS: i32 = 200;

/// out = the flow of `first` and `second` one after the other.
pub(super) fn chain(first: &Mat, second: &Mat, out: &mut Mat) {
    out.copy_from(first);
    axpy(1.0, second.padded(), out.padded_mut());
    out.add_product(first, second);
}

/// Turns a flow into a transition.
pub(super) fn add_identity(flow: &mut Mat) {
    (0..flow.rows()).for_each(|i| flow[(i, i)] += 1.0);
}

/// Writes the flow over `time` of rates = [A R].
pub(super) fn flow(rates: &Mat, time: f64, out: &mut Mat, spare: &mut Mat) {
    let nx = rates.rows();
    let norm = time * nx as f64 * norm_inf(&rates.padded()[..nx * rates.padded_col(0).len()]);
    let squarings = (norm.log2().ceil() as i32).saturating_sub(SMALL_NORM_LOG).clamp(0, MOST_SQUARINGS);
    let step = time / 2f64.powi(squarings);
    // Horner's rule: flow = (hM/1)·(I + (hM/2)·(I + …)).
    out.clear();
    for term in (1..=TERMS).rev() {
        spare.copy_from(rates);
        spare.add_product(rates, out);
        out.clear();
        axpy(step / term as f64, spare.padded(), out.padded_mut());
    }
    for _ in 0..squarings {
        chain(out, out, spare);
        std::mem::swap(out, spare);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forced_oscillator_in_lopsided_units_matches_its_analytic_flow() {
        let (w, unit, t): (f64, f64, f64) = (3.0, 1e6, 2.5);
        let rates = Mat::from_fn(2, 3, |i, j| [[0.0, w * unit, 0.0], [-w / unit, 0.0, 1.0]][i][j]);
        let (mut out, mut spare) = (Mat::zeros(2, 3), Mat::zeros(2, 3));
        flow(&rates, t, &mut out, &mut spare);
        let (sin, cos) = (w * t).sin_cos();
        let expected = [[cos - 1.0, sin * unit, (1.0 - cos) * unit / w], [-sin / unit, cos - 1.0, sin / w]];
        assert!((0..6).all(|k| (out[(k / 3, k % 3)] / expected[k / 3][k % 3] - 1.0).abs() < 1e-12));
    }
}
