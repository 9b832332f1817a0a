//! The one test that every solver's answers are held to.

use super::contender::Point;
use super::layouts::limits;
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

/// The largest entry of the natural residual. NaN counts as infinite.
pub fn residual(problem: &Problem, point: &Point) -> f64 {
    let stationarity = lagrangian_gradient(problem, point).into_iter().map(|sum| sum.value / unit(&sum));
    let complementarity = constraint_values(problem, &point.z).into_iter().enumerate().map(|(i, sum)| {
        let (low, high) = limits(problem, i);
        let above_high = (sum.value - high) / unit(&sum);
        let above_low = (sum.value - low) / unit(&sum);
        (-point.multiplier(i)).max(above_high).min(above_low)
    });
    let size = |entry: f64| if entry.is_nan() { f64::INFINITY } else { entry.abs() };
    stationarity.chain(complementarity).map(size).fold(0.0, f64::max)
}
