//! Zero-order hold by the matrix exponential, without allocating.
//!
//! A *flow* is the top of exp(T·[A R; 0 0]) − I, for dx/dt = Ax + Rw with w held. Leaving out the identity
//! keeps the digits of slow modes however often the matrix is squared.

use crate::Error;
use crate::checks::HUGE;
use crate::sizes::Sizes;
use fbrs_kernels::{Mat, axpy, norm_inf};

/// With ‖AT‖ below 2 to this power, the terms kept reach full precision.
const SMALL_NORM_LOG: i32 = -4;
const TERMS: usize = 8;
/// No finite model needs more.
const MOST_SQUARINGS: i32 = 200;

/// out = the flow of `first` and `second` one after the other: (I + F)(I + S) − I.
pub(super) fn chain(first: &Mat, second: &Mat, out: &mut Mat) {
    out.copy_from(first);
    axpy(1.0, second.padded(), out.padded_mut());
    out.add_product(first, second);
}

/// Turns a flow into a transition.
pub(super) fn add_identity(flow: &mut Mat) {
    for i in 0..flow.rows() {
        flow[(i, i)] += 1.0;
    }
}

/// The work space for one size of model.
pub(super) struct ZeroOrderHold {
    flow: Mat,
    spare: Mat,
}

impl ZeroOrderHold {
    pub fn new(sizes: Sizes) -> Self {
        let blank = Mat::zeros(sizes.nx, sizes.transition_cols());
        Self { flow: blank.clone(), spare: blank }
    }

    /// The flow over `time` of rates = [A R], by scaling and squaring.
    pub fn flow(&mut self, rates: &Mat, time: f64) -> &Mat {
        let Self { flow, spare } = self;
        let nx = rates.rows();
        let a = &rates.padded()[..nx * rates.padded_col(0).len()];
        let norm_bound = time * nx as f64 * norm_inf(a);
        let squarings =
            (norm_bound.log2().ceil() as i32).saturating_sub(SMALL_NORM_LOG).clamp(0, MOST_SQUARINGS);
        let step = time / 2f64.powi(squarings);
        // Horner's rule: flow = (hM/1)·(I + (hM/2)·(I + …)).
        flow.clear();
        for term in (1..=TERMS).rev() {
            spare.copy_from(rates);
            spare.add_product(rates, flow);
            flow.clear();
            axpy(step / term as f64, spare.padded(), flow.padded_mut());
        }
        for _ in 0..squarings {
            chain(flow, flow, spare);
            std::mem::swap(flow, spare);
        }
        flow
    }

    /// Replaces a linear model's rates with its transition over `period` seconds.
    pub fn discretise(&mut self, model: &mut Mat, period: f64) -> Result<(), Error> {
        let flow = self.flow(model, period);
        model.copy_from(flow);
        add_identity(model);
        if !(norm_inf(model.padded()) < HUGE) {
            return Err(Error::value("model.A", "grows beyond all bounds within one period"));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forced_oscillator_in_lopsided_units_matches_its_analytic_flow() {
        let w = 3f64;
        let unit = 1e6;
        let time = 2.5;
        let rates = Mat::from_fn(2, 3, |i, j| [[0.0, w * unit, 0.0], [-w / unit, 0.0, 1.0]][i][j]);
        let mut hold = ZeroOrderHold { flow: Mat::zeros(2, 3), spare: Mat::zeros(2, 3) };
        let flow = hold.flow(&rates, time);
        let (sin, cos) = (w * time).sin_cos();
        let expected = [[cos - 1.0, sin * unit, (1.0 - cos) * unit / w], [-sin / unit, cos - 1.0, sin / w]];
        for i in 0..2 {
            for j in 0..3 {
                assert!((flow[(i, j)] / expected[i][j] - 1.0).abs() < 1e-12, "entry {i}, {j}");
            }
        }
    }
}
