//! fbrs itself, through its public interface.

use super::race::{Contender, Variant};
use super::sequence::Point;
use fbrs_solver::{Method, Problem, Settings, Solution, Solver};

struct Own {
    solver: Solver,
    problem: Problem,
    guess: Option<Point>,
}

fn make(problem: &Problem, settings: Settings) -> Option<Box<dyn Contender>> {
    Some(Box::new(Own {
        solver: Solver::new(problem, settings).ok()?,
        problem: problem.clone(),
        guess: None,
    }))
}

/// As the controller uses it: default settings, and the shifted guess where there is one.
pub const TUNED: &[(&str, &[Variant])] = &[(
    "fbrs",
    &[Variant {
        label: "",
        make: |problem, _| make(problem, Settings::default()),
        shifted: true,
        tunable: false,
    }],
)];

pub const PLAIN: &[(&str, &[Variant])] = &[(
    "FBRS, condensed",
    &[Variant {
        label: "",
        make: |problem, tolerance| {
            problem
                .stages
                .is_empty()
                .then(|| make(problem, Settings::default().method(Method::Plain).tolerance(tolerance)))?
        },
        shifted: false,
        tunable: false,
    }],
)];

impl Contender for Own {
    fn prepare(&mut self, problem: &Problem, guess: Option<&Point>, matrices_changed: bool, _: bool) {
        let own = &mut self.problem;
        if matrices_changed {
            (own.hessian, own.row_matrix) = (problem.hessian.clone(), problem.row_matrix.clone());
        }
        let vectors = [
            &problem.linear_cost,
            &problem.row_lower,
            &problem.row_upper,
            &problem.lower_bound,
            &problem.upper_bound,
        ];
        let places = [
            &mut own.linear_cost,
            &mut own.row_lower,
            &mut own.row_upper,
            &mut own.lower_bound,
            &mut own.upper_bound,
        ];
        places.into_iter().zip(vectors).for_each(|(place, vector)| place.copy_from_slice(vector));
        self.guess = guess.cloned();
    }

    fn solve(&mut self, matrices_changed: bool, cold: bool) {
        self.solver
            .update(if matrices_changed {
                self.problem.as_update()
            } else {
                self.problem.vectors_as_update()
            })
            .unwrap();
        match &self.guess {
            _ if cold => self.solver.cold_start(),
            Some([z, rows, bounds]) => self.solver.warm_start(z, rows, bounds).unwrap(),
            None => {}
        }
        self.solver.solve();
    }

    fn answer(&self, _: &Problem) -> Point {
        let Solution { z, row_multipliers, bound_multipliers, .. } = self.solver.solution();
        [z.clone(), row_multipliers.clone(), bound_multipliers.clone()]
    }
}
