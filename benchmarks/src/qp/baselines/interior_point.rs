//! Mehrotra's predictor-corrector method on the condensed system, with slacks s > 0.

use super::dense::Dense;
use nalgebra::DVector;

const MAX_STEPS: usize = 200;
/// The share of the way to the boundary that a step may go.
const TO_BOUNDARY: f64 = 0.995;

struct Direction {
    dz: DVector<f64>,
    dv: DVector<f64>,
    ds: DVector<f64>,
}

impl Direction {
    /// The longest step that leaves v and s non-negative.
    fn longest_step(&self, v: &DVector<f64>, s: &DVector<f64>) -> f64 {
        let pairs = v.iter().zip(&self.dv).chain(s.iter().zip(&self.ds));
        pairs.filter(|&(_, &dx)| dx < 0.0).map(|(x, dx)| -x / dx).fold(f64::MAX, f64::min)
    }
}

/// It keeps a warm z, and moves a warm v inside.
pub fn solve(qp: &mut Dense, tolerance: f64) {
    let q = qp.b.len() as f64;
    let mut s = (&qp.b - &qp.a * &qp.z).map(|y| y.max(1.0));
    qp.v.apply(|v| *v = v.max(1.0));
    for _ in 0..MAX_STEPS {
        let here = qp.evaluate(&qp.z, &qp.v);
        if here.natural_residual(&qp.v) <= tolerance {
            return;
        }
        let w = qp.v.component_div(&s);
        let mut weighted = qp.a.transpose();
        for (mut column, w) in weighted.column_iter_mut().zip(&w) {
            column *= *w;
        }
        let Some(factor) = (&qp.h + weighted * &qp.a).cholesky() else { return };
        // The Newton step toward vᵢsᵢ = targetᵢ.
        let direction = |target: &DVector<f64>| {
            let g = target.component_div(&s) - w.component_mul(&here.y);
            let dz = factor.solve(&(-&here.gradient - qp.a.tr_mul(&g)));
            let a_dz = &qp.a * &dz;
            Direction { dz, dv: g + w.component_mul(&a_dz), ds: &here.y - &s - a_dz }
        };

        let predictor = direction(&DVector::zeros(s.len()));
        let t = predictor.longest_step(&qp.v, &s).min(1.0);
        let mu = qp.v.dot(&s) / q;
        let predicted_mu = (&qp.v + &predictor.dv * t).dot(&(&s + &predictor.ds * t)) / q;
        let centring = (predicted_mu / mu).powi(3);

        let corrector = direction(&(-predictor.dv.component_mul(&predictor.ds)).add_scalar(centring * mu));
        let t = (TO_BOUNDARY * corrector.longest_step(&qp.v, &s)).min(1.0);
        qp.z = &qp.z + corrector.dz * t;
        qp.v = &qp.v + corrector.dv * t;
        s += corrector.ds * t;
    }
}
