//! The paper's own baselines, written plainly on nalgebra for min ½ z'Hz + f'z subject to Az ≤ b.

use super::forms::{Selection, dense};
use super::race::{Contender, Variant};
use super::sequence::Point;
use fbrs_solver::Problem;
use nalgebra::{DMatrix, DVector};

const NEWTON_LIMIT: usize = 200;
const GRADIENT_LIMIT: usize = 3000;

pub struct Dense {
    pub rows: Selection,
    pub h: DMatrix<f64>,
    pub f: DVector<f64>,
    pub a: DMatrix<f64>,
    pub b: DVector<f64>,
    pub z: DVector<f64>,
    pub v: DVector<f64>,
}

impl Dense {
    /// Declines a problem with equalities.
    pub fn new(problem: &Problem) -> Option<Self> {
        let ((rows, equalities), n) = (Selection::one_sided(problem), problem.linear_cost.len());
        let (empty, q) = (DMatrix::zeros(0, 0), rows.0.len());
        let mut qp = Self {
            rows,
            h: empty.clone(),
            f: DVector::zeros(n),
            a: empty,
            b: DVector::zeros(q),
            z: DVector::zeros(n),
            v: DVector::zeros(q),
        };
        (equalities == 0).then(|| (qp.load(problem, None, true), qp).1)
    }

    pub fn load(&mut self, problem: &Problem, guess: Option<&Point>, cold: bool) {
        (self.h, self.a) = (dense(&problem.hessian), dense(&self.rows.matrix(problem)));
        (self.f, self.b) = (problem.linear_cost.clone().into(), self.rows.upper(problem).into());
        if let Some([z, rows, bounds]) = guess {
            let all = [&rows[..], bounds].concat();
            (self.z, self.v) = (
                z.clone().into(),
                self.rows.0.iter().map(|&(i, sign)| (sign * all[i]).max(0.0)).collect::<Vec<_>>().into(),
            );
        } else if cold || !(self.z.sum() + self.v.sum()).is_finite() {
            (self.z, self.v) = (DVector::zeros(self.z.len()), DVector::zeros(self.v.len()));
        }
    }

    pub fn point(&self, problem: &Problem) -> Point {
        self.rows.point(problem, self.z.as_slice(), self.v.as_slice())
    }

    /// ∇L and y.
    fn evaluate(&self, z: &DVector<f64>, v: &DVector<f64>) -> (DVector<f64>, DVector<f64>) {
        (&self.h * z + &self.f + self.a.tr_mul(v), &self.b - &self.a * z)
    }
}

fn natural(gradient: &DVector<f64>, y: &DVector<f64>, v: &DVector<f64>) -> f64 {
    gradient.amax().max(y.zip_map(v, f64::min).amax())
}

/// Algorithm 1 as printed, with an LU factor of the whole Newton system.
fn fbrs(qp: &mut Dense, tolerance: f64) {
    let (q, n) = qp.a.shape();
    let (eps, mut delta) = (tolerance / (2.0 * (q as f64).sqrt()), 1e-8f64);
    let root = |y: f64, v: f64| (y * y + v * v + eps * eps).sqrt();
    let smoothed = |(gradient, y): &(DVector<f64>, DVector<f64>), v: &DVector<f64>| {
        DVector::from_fn(n + q, |i, _| {
            if i < n { gradient[i] } else { y[i - n] + v[i - n] - root(y[i - n], v[i - n]) }
        })
    };
    for _ in 0..NEWTON_LIMIT {
        let parts = qp.evaluate(&qp.z, &qp.v);
        let (residual, (gradient, y), v) = (smoothed(&parts, &qp.v), &parts, &qp.v);
        delta = delta.min(residual.norm());
        if natural(gradient, y, v) <= tolerance {
            return;
        }
        let mut k = qp.h.clone().resize(n + q, n + q, 0.0);
        k.view_mut((0, n), (n, q)).tr_copy_from(&qp.a);
        for i in 0..q {
            k.view_mut((n + i, 0), (1, n))
                .copy_from(&(qp.a.row(i) * (y[i] / root(y[i], v[i]) - 1.0 - delta)));
            k[(n + i, n + i)] = 1.0 - v[i] / root(y[i], v[i]) + delta;
        }
        let Some(step) = k.lu().solve(&-&residual) else { return };
        let moved = |t: f64| (&qp.z + step.rows(0, n) * t, &qp.v + step.rows(n, q) * t);
        let merit = |(z, v): (DVector<f64>, DVector<f64>)| smoothed(&qp.evaluate(&z, &v), &v).norm_squared();
        let t = (0..80)
            .map(|k| 0.7f64.powi(k))
            .find(|&t| merit(moved(t)) < (1.0 - 2e-4 * t) * residual.norm_squared());
        let Some(t) = t else { return };
        (qp.z, qp.v) = moved(t);
    }
}

/// Mehrotra's predictor-corrector method on the condensed system. It keeps z, and moves a warm v inside.
fn interior_point(qp: &mut Dense, tolerance: f64) {
    let q = qp.b.len() as f64;
    let mut s = (&qp.b - &qp.a * &qp.z).map(|y| y.max(1.0));
    qp.v.apply(|v| *v = v.max(1.0));
    for _ in 0..NEWTON_LIMIT {
        let (gradient, y) = qp.evaluate(&qp.z, &qp.v);
        if natural(&gradient, &y, &qp.v) <= tolerance {
            return;
        }
        let (w, mut weighted) = (qp.v.component_div(&s), qp.a.transpose());
        weighted.column_iter_mut().zip(&w).for_each(|(mut column, w)| column *= *w);
        let Some(factor) = (&qp.h + weighted * &qp.a).cholesky() else { return };
        let direction = |target: &DVector<f64>| {
            let g = target.component_div(&s) - w.component_mul(&y);
            let dz = factor.solve(&(-&gradient - qp.a.tr_mul(&g)));
            let change = &qp.a * &dz;
            (dz, g + w.component_mul(&change), &y - &s - change)
        };
        let reach = |dv: &DVector<f64>, ds: &DVector<f64>| {
            qp.v.iter()
                .zip(dv)
                .chain(s.iter().zip(ds))
                .filter(|pair| *pair.1 < 0.0)
                .map(|(x, dx)| -x / dx)
                .fold(f64::MAX, f64::min)
        };
        let (_, dv, ds) = direction(&DVector::zeros(s.len()));
        let (t, mu) = (reach(&dv, &ds).min(1.0), qp.v.dot(&s) / q);
        let centring = ((&qp.v + &dv * t).dot(&(&s + &ds * t)) / q / mu).powi(3);
        let (dz, dv, ds) = direction(&(-dv.component_mul(&ds)).add_scalar(centring * mu));
        let t = (0.995 * reach(&dv, &ds)).min(1.0);
        (qp.z, qp.v, s) = (&qp.z + dz * t, &qp.v + dv * t, s + ds * t);
    }
}

/// H⁻¹, H⁻¹A', and each multiplier's step: the rows are scaled by their H⁻¹ norm.
type DualData = (DMatrix<f64>, DMatrix<f64>, DVector<f64>);

fn dual_data(qp: &Dense) -> Option<DualData> {
    let inverse = qp.h.clone().cholesky()?.inverse();
    let response = &inverse * qp.a.transpose();
    let scale =
        DVector::from_fn(qp.b.len(), |i, _| qp.a.row(i).tr_dot(&response.column(i)).max(1e-12).recip());
    // The Lipschitz constant, by the power method.
    let (mut x, mut largest) = (DVector::from_fn(qp.b.len(), |i, _| 1.0 + (i as f64).sin()), 1.0);
    for _ in 0..20 {
        let next = (&qp.a * (&response * &x)).component_mul(&scale);
        (largest, x) = (next.norm() / x.norm(), next.normalize());
    }
    Some((inverse, response, scale / (1.1 * largest)))
}

/// Accelerated gradient projection on the dual (Patrinos and Bemporad), with restarts.
fn gpad(qp: &mut Dense, (inverse, response, step): &DualData, tolerance: f64) {
    let (free, mut last, mut since_restart) = (-(inverse * &qp.f), qp.v.clone(), 0.0);
    for _ in 0..GRADIENT_LIMIT {
        let ahead = &qp.v + (&qp.v - &last) * (since_restart / (since_restart + 3.0));
        qp.z = &free - response * &ahead;
        let y = &qp.b - &qp.a * &qp.z;
        if y.zip_map(&ahead, f64::min).amax() <= tolerance {
            qp.v = ahead;
            return;
        }
        last = std::mem::replace(&mut qp.v, (ahead - y.component_mul(step)).map(|v| v.max(0.0)));
        since_restart = if y.dot(&(&qp.v - &last)) > 0.0 { 0.0 } else { since_restart + 1.0 };
    }
}

#[derive(Clone, Copy)]
enum Method {
    Fbrs,
    InteriorPoint,
    Gpad,
}

struct Baseline {
    method: Method,
    qp: Dense,
    tolerance: f64,
    dual: Option<DualData>,
}

fn make(method: Method, problem: &Problem, tolerance: f64) -> Option<Box<dyn Contender>> {
    Some(Box::new(Baseline { method, qp: Dense::new(problem)?, tolerance, dual: None }))
}

/// Each starts from the last solution as it is, as in the paper.
pub const ALL: &[(&str, &[Variant])] = &[
    (
        "FBRS, full LU",
        &[Variant {
            label: "",
            make: |problem, tolerance| make(Method::Fbrs, problem, tolerance),
            shifted: false,
            tunable: false,
        }],
    ),
    (
        "PDIP",
        &[Variant {
            label: "",
            make: |problem, tolerance| make(Method::InteriorPoint, problem, tolerance),
            shifted: false,
            tunable: false,
        }],
    ),
    (
        "GPAD",
        &[Variant {
            label: "",
            make: |problem, tolerance| make(Method::Gpad, problem, tolerance),
            shifted: false,
            tunable: false,
        }],
    ),
];

impl Contender for Baseline {
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, _: bool, cold: bool) {
        self.qp.load(problem, guess, cold);
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        match self.method {
            Method::Fbrs => fbrs(&mut self.qp, self.tolerance),
            Method::InteriorPoint => interior_point(&mut self.qp, self.tolerance),
            Method::Gpad => {
                self.dual = self.dual.take().filter(|_| !matrices_changed).or_else(|| dual_data(&self.qp));
                self.dual.iter().for_each(|dual| gpad(&mut self.qp, dual, self.tolerance));
            }
        }
    }

    fn answer(&self, problem: &Problem) -> Point {
        self.qp.point(problem)
    }
}
