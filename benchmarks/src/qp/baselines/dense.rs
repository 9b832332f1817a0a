//! min ½ z'Hz + f'z subject to Az ≤ b in dense matrices, with an iterate (z, v).

use crate::qp::contender::Point;
use crate::qp::layouts::{Selection, dense};
use fbrs_solver::Problem;
use nalgebra::{DMatrix, DVector};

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
        let (rows, equalities) = Selection::one_sided(problem);
        if equalities > 0 {
            return None;
        }
        Some(Self {
            h: dense(&problem.hessian),
            f: problem.linear_cost.clone().into(),
            a: dense(&rows.matrix(problem)),
            b: rows.upper(problem).into(),
            z: DVector::zeros(problem.linear_cost.len()),
            v: DVector::zeros(rows.sides.len()),
            rows,
        })
    }

    pub fn load(&mut self, problem: &Problem, guess: Option<&Point>, cold: bool) {
        self.h = dense(&problem.hessian);
        self.a = dense(&self.rows.matrix(problem));
        self.f = problem.linear_cost.clone().into();
        self.b = self.rows.upper(problem).into();
        if let Some(guess) = guess {
            self.z.copy_from_slice(&guess.z);
            for (v, side) in self.v.iter_mut().zip(&self.rows.sides) {
                *v = (side.sign * guess.multiplier(side.constraint)).max(0.0);
            }
        } else if cold || !(self.z.sum() + self.v.sum()).is_finite() {
            self.z.fill(0.0);
            self.v.fill(0.0);
        }
    }

    pub fn point(&self, problem: &Problem) -> Point {
        self.rows.point(problem, self.z.as_slice(), self.v.as_slice())
    }

    pub fn evaluate(&self, z: &DVector<f64>, v: &DVector<f64>) -> Evaluation {
        Evaluation { gradient: &self.h * z + &self.f + self.a.tr_mul(v), y: &self.b - &self.a * z }
    }
}

/// ∇L and the slacks.
pub struct Evaluation {
    pub gradient: DVector<f64>,
    pub y: DVector<f64>,
}

impl Evaluation {
    pub fn natural_residual(&self, v: &DVector<f64>) -> f64 {
        self.gradient.amax().max(self.y.zip_map(v, f64::min).amax())
    }
}
