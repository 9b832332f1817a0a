//! fbrs itself, through its public interface.

use super::contender::{Contender, Point, Solver, Variant};
use fbrs_solver::{Method, Problem, Settings, Solution};

/// As the controller uses it: default settings, and the shifted guess where there is one.
pub const TUNED: Solver = Solver {
    name: "fbrs",
    variants: &[Variant::new("", |problem, _| make(problem, Settings::default())).shifted().with_soft_rows()],
};

pub const PLAIN: Solver = Solver { name: "FBRS, condensed", variants: &[Variant::new("", make_plain)] };

/// Each method, at the tolerance that it is given.
pub const METHODS: &[Solver] = &[
    Solver {
        name: "fbrs auto",
        variants: &[Variant::new("", |qp, tolerance| make_method(qp, Method::Auto, tolerance))],
    },
    Solver {
        name: "fbrs smoothed",
        variants: &[Variant::new("", |qp, tolerance| make_method(qp, Method::Smoothed, tolerance))],
    },
    Solver { name: "fbrs plain", variants: &[Variant::new("", make_plain)] },
    Solver {
        name: "fbrs semismooth",
        variants: &[Variant::new("", |qp, tolerance| make_method(qp, Method::Semismooth, tolerance))],
    },
];

struct Own {
    solver: fbrs_solver::Solver,
    problem: Problem,
    guess: Option<Point>,
}

fn make(problem: &Problem, settings: Settings) -> Option<Box<dyn Contender>> {
    let solver = fbrs_solver::Solver::new(problem, settings).ok()?;
    Some(Box::new(Own { solver, problem: problem.clone(), guess: None }))
}

fn make_method(problem: &Problem, method: Method, tolerance: f64) -> Option<Box<dyn Contender>> {
    make(problem, Settings::default().method(method).tolerance(tolerance))
}

fn make_plain(problem: &Problem, tolerance: f64) -> Option<Box<dyn Contender>> {
    if !problem.stages.is_empty() {
        return None;
    }
    make_method(problem, Method::Plain, tolerance)
}

impl Contender for Own {
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, matrices_changed: bool, _: bool) {
        let own = &mut self.problem;
        if matrices_changed {
            own.hessian = problem.hessian.clone();
            own.row_matrix = problem.row_matrix.clone();
        }
        own.linear_cost.copy_from_slice(&problem.linear_cost);
        own.row_lower.copy_from_slice(&problem.row_lower);
        own.row_upper.copy_from_slice(&problem.row_upper);
        own.row_prices.copy_from_slice(&problem.row_prices);
        own.lower_bound.copy_from_slice(&problem.lower_bound);
        own.upper_bound.copy_from_slice(&problem.upper_bound);
        self.guess = guess.cloned();
    }

    fn solve(&mut self, matrices_changed: bool, cold: bool) {
        let update =
            if matrices_changed { self.problem.as_update() } else { self.problem.vectors_as_update() };
        self.solver.update(update).unwrap();
        if cold {
            self.solver.cold_start();
        } else if let Some(Point { z, row_multipliers, bound_multipliers }) = &self.guess {
            self.solver.warm_start(z, row_multipliers, bound_multipliers).unwrap();
        }
        self.solver.solve();
    }

    fn answer(&self, _: &Problem) -> Point {
        let Solution { z, row_multipliers, bound_multipliers, .. } = self.solver.solution();
        Point::new(z, row_multipliers, bound_multipliers)
    }
}
