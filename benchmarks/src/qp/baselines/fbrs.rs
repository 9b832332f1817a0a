//! The paper's Algorithm 1 as printed, with an LU factor of the whole Newton system.

use super::dense::{Dense, Evaluation};
use nalgebra::{DMatrix, DVector};

const MAX_STEPS: usize = 200;
const MAX_BACKTRACKS: i32 = 80;
/// The paper's δ₀, σ and β.
const FIRST_DELTA: f64 = 1e-8;
const SIGMA: f64 = 1e-4;
const BETA: f64 = 0.7;

fn root(y: f64, v: f64, eps: f64) -> f64 {
    (y * y + v * v + eps * eps).sqrt()
}

/// F_ε.
fn smoothed_residual(Evaluation { gradient, y }: &Evaluation, v: &DVector<f64>, eps: f64) -> DVector<f64> {
    let n = gradient.len();
    let phi = |i: usize| y[i] + v[i] - root(y[i], v[i], eps);
    DVector::from_fn(n + y.len(), |i, _| if i < n { gradient[i] } else { phi(i - n) })
}

/// K.
fn jacobian(qp: &Dense, y: &DVector<f64>, eps: f64, delta: f64) -> DMatrix<f64> {
    let (q, n) = qp.a.shape();
    let mut k = qp.h.clone().resize(n + q, n + q, 0.0);
    k.view_mut((0, n), (n, q)).tr_copy_from(&qp.a);
    for i in 0..q {
        let root = root(y[i], qp.v[i], eps);
        k.view_mut((n + i, 0), (1, n)).copy_from(&(qp.a.row(i) * (y[i] / root - 1.0 - delta)));
        k[(n + i, n + i)] = 1.0 - qp.v[i] / root + delta;
    }
    k
}

pub fn solve(qp: &mut Dense, tolerance: f64) {
    let (q, n) = qp.a.shape();
    let eps = tolerance / (2.0 * (q as f64).sqrt());
    let mut delta = FIRST_DELTA;
    for _ in 0..MAX_STEPS {
        let here = qp.evaluate(&qp.z, &qp.v);
        let residual = smoothed_residual(&here, &qp.v, eps);
        delta = delta.min(residual.norm());
        if here.natural_residual(&qp.v) <= tolerance {
            return;
        }
        let Some(step) = jacobian(qp, &here.y, eps, delta).lu().solve(&-&residual) else { return };
        let moved = |t: f64| (&qp.z + step.rows(0, n) * t, &qp.v + step.rows(n, q) * t);
        let passes_armijo = |&t: &f64| {
            let (z, v) = moved(t);
            let merit = smoothed_residual(&qp.evaluate(&z, &v), &v, eps).norm_squared();
            merit < (1.0 - 2.0 * SIGMA * t) * residual.norm_squared()
        };
        let Some(t) = (0..MAX_BACKTRACKS).map(|k| BETA.powi(k)).find(passes_armijo) else { return };
        (qp.z, qp.v) = moved(t);
    }
}
