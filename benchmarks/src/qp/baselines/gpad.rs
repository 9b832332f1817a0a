//! Accelerated gradient projection on the dual (Patrinos and Bemporad), with restarts.

use super::dense::Dense;
use nalgebra::{DMatrix, DVector};

/// The paper's limit.
const MAX_STEPS: usize = 3000;
/// The power method comes at the Lipschitz constant from below, so its result is given a margin.
const POWER_STEPS: usize = 20;
const LIPSCHITZ_MARGIN: f64 = 1.1;
/// Keeps the scale of a zero row finite.
const LEAST_CURVATURE: f64 = 1e-12;

/// What depends only on H and A.
pub struct Dual {
    /// H⁻¹ and H⁻¹A'.
    inverse: DMatrix<f64>,
    response: DMatrix<f64>,
    /// Each multiplier's step length. The rows are scaled by their H⁻¹ norm.
    step: DVector<f64>,
}

impl Dual {
    pub fn new(qp: &Dense) -> Option<Self> {
        let q = qp.b.len();
        let inverse = qp.h.clone().cholesky()?.inverse();
        let response = &inverse * qp.a.transpose();
        let curvature = |i: usize| qp.a.row(i).tr_dot(&response.column(i));
        let scale = DVector::from_fn(q, |i, _| curvature(i).max(LEAST_CURVATURE).recip());
        let mut x = DVector::from_fn(q, |i, _| 1.0 + (i as f64).sin());
        let mut lipschitz = 1.0;
        for _ in 0..POWER_STEPS {
            let next = (&qp.a * (&response * &x)).component_mul(&scale);
            lipschitz = next.norm() / x.norm();
            x = next.normalize();
        }
        Some(Self { inverse, response, step: scale / (LIPSCHITZ_MARGIN * lipschitz) })
    }
}

pub fn solve(qp: &mut Dense, dual: &Dual, tolerance: f64) {
    let unconstrained = -(&dual.inverse * &qp.f);
    let mut last_v = qp.v.clone();
    let mut since_restart = 0.0;
    for _ in 0..MAX_STEPS {
        let momentum = since_restart / (since_restart + 3.0);
        let ahead = &qp.v + (&qp.v - &last_v) * momentum;
        qp.z = &unconstrained - &dual.response * &ahead;
        let y = &qp.b - &qp.a * &qp.z;
        if y.zip_map(&ahead, f64::min).amax() <= tolerance {
            qp.v = ahead;
            return;
        }
        let projected = (ahead - y.component_mul(&dual.step)).map(|v| v.max(0.0));
        last_v = std::mem::replace(&mut qp.v, projected);
        let overshot = y.dot(&(&qp.v - &last_v)) > 0.0;
        since_restart = if overshot { 0.0 } else { since_restart + 1.0 };
    }
}
