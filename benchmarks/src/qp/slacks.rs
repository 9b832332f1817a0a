//! A sequence with soft rows, rewritten for the solvers that have none. This is not timed.

use super::contender::Point;
use super::forms::Form;
use fbrs_solver::Problem;

/// The same point of `problem.with_slacks()`.
fn point_with_slacks(problem: &Problem, point: &Point) -> Point {
    let mut wide = point.clone();
    for (i, price) in problem.row_prices.iter().enumerate() {
        if !price.is_soft() {
            continue;
        }
        let v = point.row_multipliers[i];
        wide.z.push(price.crossing(v));
        wide.bound_multipliers.push((v.abs() - price.linear).min(0.0));
        wide.row_multipliers[i] = v.max(0.0);
        if problem.row_lower[i].is_finite() {
            wide.row_multipliers.push(v.min(0.0));
        }
    }
    wide
}

pub fn with_slacks(form: &Form) -> Form {
    let problems = form.problems.iter().map(|problem| problem.with_slacks().unwrap()).collect();
    let mut guesses = Vec::new();
    for (problem, guess) in form.problems.iter().zip(&form.guesses) {
        guesses.push(guess.as_ref().map(|guess| point_with_slacks(problem, guess)));
    }
    let label =
        if form.problems[0].stages.is_empty() { "condensed with slacks" } else { "sparse with slacks" };
    Form { guesses, building: form.building.clone(), ..Form::new(label, problems) }
}
