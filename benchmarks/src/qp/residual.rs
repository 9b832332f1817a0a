//! The one test that every solver's answers are held to.

use super::contender::Point;
use super::layouts::{limits, price};
use crate::sum::{Sum, constraint_values};
use fbrs_solver::Problem;

/// An entry is measured against this share of its terms' magnitudes, once that exceeds 1.
const LARGE_TERMS: f64 = 1e-3;

fn unit(sum: &Sum) -> f64 {
    (LARGE_TERMS * sum.magnitude).max(1.0)
}

fn lagrangian_gradient(problem: &Problem, point: &Point) -> Vec<Sum> {
    let mut gradient: Vec<Sum> = problem.linear_cost.iter().map(|&f| Sum::of(f)).collect();
    for (sum, &v) in gradient.iter_mut().zip(&point.bound_multipliers) {
        sum.add(v);
    }
    for (i, j, h) in problem.hessian.entries() {
        gradient[i].add(h * point.z[j]);
    }
    for (i, j, a) in problem.row_matrix.entries() {
        gradient[j].add(a * point.row_multipliers[i]);
    }
    gradient
}

/// NaN counts as infinite.
fn size(entry: f64) -> f64 {
    if entry.is_nan() { f64::INFINITY } else { entry.abs() }
}

/// The entry of constraint `i`. For a soft row, the larger of the two that it would have with a slack variable.
fn complementarity(problem: &Problem, i: usize, sum: &Sum, v: f64) -> f64 {
    let (low, high) = limits(problem, i);
    let of_limits = |slack: f64| {
        let above_high = (sum.value - slack - high) / unit(sum);
        let above_low = (sum.value + slack - low) / unit(sum);
        size((-v).max(above_high).min(above_low))
    };
    let price = price(problem, i);
    if !price.is_soft() {
        return of_limits(0.0);
    }
    let with_slack = |slack: f64| {
        let mut slope = Sum::of(price.linear);
        slope.add(price.quadratic * slack);
        slope.add(-v.abs());
        of_limits(slack).max(size((slack / unit(sum)).min(slope.value / unit(&slope))))
    };
    // The answer names no slack, so it gets the better of those that its variables and its multiplier imply.
    let crossing = (sum.value - high).max(low - sum.value).max(0.0);
    with_slack(crossing).min(with_slack(price.crossing(v)))
}

/// The largest entry of the natural residual.
pub fn residual(problem: &Problem, point: &Point) -> f64 {
    let mut largest = 0f64;
    for sum in lagrangian_gradient(problem, point) {
        largest = largest.max(size(sum.value / unit(&sum)));
    }
    for (i, sum) in constraint_values(problem, &point.z).iter().enumerate() {
        largest = largest.max(complementarity(problem, i, sum, point.multiplier(i)));
    }
    largest
}
