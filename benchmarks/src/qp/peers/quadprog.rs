//! The Goldfarb-Idnani dual active-set method, standing in for the paper's QPKWIK. It has no warm start.

use crate::qp::baselines::dense::Dense;
use crate::qp::contender::{Contender, Point, Variant};
use fbrs_solver::Problem;
use nalgebra::DMatrix;

unsafe extern "C" {
    fn qpgen2_(
        g: *mut f64,
        a: *mut f64,
        n: i32,
        x: *mut f64,
        multipliers: *mut f64,
        objective: *mut f64,
        c: *mut f64,
        b: *mut f64,
        q: i32,
        equalities: i32,
        active: *mut i32,
        active_count: *mut i32,
        iterations: *mut i32,
        work: *mut f64,
        factored: i32,
    ) -> i32;
}

pub const VARIANTS: &[Variant] = &[Variant::new("", make)];

struct Quadprog {
    qp: Dense,
    /// R⁻¹, for as long as H does not change.
    inverse_factor: Option<DMatrix<f64>>,
    /// −A', since it takes C'z ≥ b.
    c: DMatrix<f64>,
    work: Vec<f64>,
    active: Vec<i32>,
}

fn inverse_factor(h: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    Some(h.clone().cholesky()?.l().transpose().try_inverse()?.upper_triangle())
}

fn make(problem: &Problem, _: f64) -> Option<Box<dyn Contender>> {
    let qp = Dense::new(problem)?;
    let (q, n) = qp.a.shape();
    let inverse_factor = Some(inverse_factor(&qp.h)?);
    Some(Box::new(Quadprog {
        c: -qp.a.transpose(),
        qp,
        inverse_factor,
        work: vec![0.0; 2 * (n + q) + n * (n + 5) / 2],
        active: vec![0; q.max(n)],
    }))
}

impl Contender for Quadprog {
    fn prepare(&mut self, problem: &Problem, _: Option<&Point>, matrices_changed: bool, _: bool) {
        self.qp.load(problem, None, true);
        if matrices_changed {
            self.inverse_factor = None;
        } else if self.inverse_factor.is_none() {
            self.inverse_factor = inverse_factor(&self.qp.h);
        }
        self.c = -self.qp.a.transpose();
        self.qp.f.neg_mut();
        self.qp.b.neg_mut();
    }

    fn solve(&mut self, _: bool, _: bool) {
        let Dense { h, f, b, z, v, .. } = &mut self.qp;
        let (n, q) = self.c.shape();
        if let Some(factor) = &self.inverse_factor {
            h.copy_from(factor);
        }
        let mut objective = 0.0;
        let mut active_count = 0;
        let mut iterations = [0; 2];
        // SAFETY: see the module.
        unsafe {
            qpgen2_(
                h.as_mut_ptr(),
                f.as_mut_ptr(),
                n as i32,
                z.as_mut_ptr(),
                v.as_mut_ptr(),
                &mut objective,
                self.c.as_mut_ptr(),
                b.as_mut_ptr(),
                q as i32,
                0,
                self.active.as_mut_ptr(),
                &mut active_count,
                iterations.as_mut_ptr(),
                self.work.as_mut_ptr(),
                self.inverse_factor.is_some().into(),
            );
        }
    }

    fn answer(&self, problem: &Problem) -> Point {
        self.qp.point(problem)
    }
}
