//! The paper's own baselines, written plainly on nalgebra.

pub mod dense;
mod fbrs;
mod gpad;
mod interior_point;

use super::contender::{Contender, Point, Solver, Variant};
use dense::Dense;
use fbrs_solver::Problem;

/// Each starts from the last solution as it is, as in the paper.
pub const ALL: &[Solver] = &[
    Solver {
        name: "FBRS, full LU",
        variants: &[Variant::new("", |problem, tolerance| make(Method::Fbrs, problem, tolerance))],
    },
    Solver {
        name: "PDIP",
        variants: &[Variant::new("", |problem, tolerance| make(Method::InteriorPoint, problem, tolerance))],
    },
    Solver {
        name: "GPAD",
        variants: &[Variant::new("", |problem, tolerance| make(Method::Gpad, problem, tolerance))],
    },
];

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
    dual: Option<gpad::Dual>,
}

fn make(method: Method, problem: &Problem, tolerance: f64) -> Option<Box<dyn Contender>> {
    Some(Box::new(Baseline { method, qp: Dense::new(problem)?, tolerance, dual: None }))
}

impl Contender for Baseline {
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, _: bool, cold: bool) {
        self.qp.load(problem, guess, cold);
    }

    fn solve(&mut self, matrices_changed: bool, _: bool) {
        match self.method {
            Method::Fbrs => fbrs::solve(&mut self.qp, self.tolerance),
            Method::InteriorPoint => interior_point::solve(&mut self.qp, self.tolerance),
            Method::Gpad => {
                if matrices_changed || self.dual.is_none() {
                    self.dual = gpad::Dual::new(&self.qp);
                }
                if let Some(dual) = &self.dual {
                    gpad::solve(&mut self.qp, dual, self.tolerance);
                }
            }
        }
    }

    fn answer(&self, problem: &Problem) -> Point {
        self.qp.point(problem)
    }
}
