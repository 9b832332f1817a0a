//! The one test of two answers' agreement. It reads only the variables, and works in the scaled units.

use crate::qp::layouts::{limits, price};
use crate::sum::constraint_values;
use fbrs_solver::Problem;

/// How far the first inputs may differ, as a share of their range.
pub const INPUT_ACCURACY: f64 = 1e-4;
/// How far the objectives may differ, relative to their size or to the largest weight.
pub const OBJECTIVE_ACCURACY: f64 = 1e-5;
/// How far the dynamics and the hard limits may be missed.
pub const LIMIT_ACCURACY: f64 = 1e-4;
/// So much of a crossing is free for every solver. At a firm price, rounding alone would decide the objective.
pub const FREE_CROSSING: f64 = 1e-6;

#[derive(Clone)]
pub struct Answer {
    /// In shares of each input's range.
    first_input: Vec<f64>,
    /// With the price of what it crosses.
    objective: f64,
    violation: f64,
}

impl Answer {
    /// `z` may go on with slacks, which are not trusted.
    pub fn new(problem: &Problem, input_ranges: &[f64], z: &[f64]) -> Self {
        let z = &z[..problem.linear_cost.len()];
        let mut objective: f64 = problem.linear_cost.iter().zip(z).map(|(f, z)| f * z).sum();
        for (i, j, h) in problem.hessian.entries() {
            objective += 0.5 * z[i] * h * z[j];
        }
        let mut violation = 0f64;
        for (i, sum) in constraint_values(problem, z).iter().enumerate() {
            let (lower, upper) = limits(problem, i);
            let crossing = (sum.value - upper).max(lower - sum.value).max(0.0);
            let price = price(problem, i);
            if price.is_soft() {
                let paid = (crossing - FREE_CROSSING).max(0.0);
                objective += paid * (price.linear + 0.5 * price.quadratic * paid);
            } else {
                violation = violation.max(crossing);
            }
        }
        let first_input = z.iter().zip(input_ranges).map(|(input, range)| input / range).collect();
        Self { first_input, objective, violation }
    }

    /// NaN agrees with nothing.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let mut inputs = self.first_input.iter().zip(&other.first_input);
        let size = self.objective.abs().min(other.objective.abs()).max(1.0);
        inputs.all(|(own, other)| (own - other).abs() <= INPUT_ACCURACY)
            && (self.objective - other.objective).abs() <= OBJECTIVE_ACCURACY * size
            && self.violation.max(other.violation) <= LIMIT_ACCURACY
    }
}
