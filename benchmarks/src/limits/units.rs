//! Puts a stage-wise QP into units in which its signals, limits and weights are near 1, as a peer's expert would.

use crate::statistics::quantile;
use fbrs_solver::{Matrix, Price, Problem, Stage};
use std::collections::BTreeMap;

/// A signal's unit is a size that this share of the plans stay within, so that neither rest nor a runaway sets it.
const TYPICAL: f64 = 0.75;

/// The same in every stage.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Signal {
    Input(usize),
    State(usize),
}

fn signals(stages: &[Stage]) -> Vec<Signal> {
    let mut signals = Vec::new();
    for stage in stages {
        signals.extend((0..stage.inputs).map(Signal::Input));
        signals.extend((0..stage.states).map(Signal::State));
    }
    signals
}

fn or_one(unit: f64) -> f64 {
    if unit.is_normal() { unit } else { 1.0 }
}

fn variable_units(stages: &[Stage], points: &[Vec<f64>]) -> Vec<f64> {
    let signals = signals(stages);
    let mut peaks = BTreeMap::new();
    for (j, &signal) in signals.iter().enumerate() {
        let peaks = peaks.entry(signal).or_insert_with(|| vec![0f64; points.len()]);
        for (peak, z) in peaks.iter_mut().zip(points) {
            *peak = peak.max(z[j].abs());
        }
    }
    signals.iter().map(|signal| or_one(quantile(&peaks[signal], TYPICAL))).collect()
}

/// A row of the dynamics takes its state's unit, and a limit half its range or else its largest term.
fn row_units(problem: &Problem, variables: &[f64]) -> Vec<f64> {
    let mut units = vec![0f64; problem.row_lower.len()];
    let dynamics: usize = problem.stages.iter().map(|stage| stage.states).sum();
    for (i, j, a) in problem.row_matrix.entries() {
        let term = (a * variables[j]).abs();
        // The state is a row's last entry.
        units[i] = if i < dynamics { term } else { units[i].max(term) };
    }
    for (i, unit) in units.iter_mut().enumerate() {
        let half_range = 0.5 * (problem.row_upper[i] - problem.row_lower[i]);
        *unit = if half_range.is_normal() { half_range } else { or_one(*unit) };
    }
    units
}

fn scale(matrix: &mut Matrix, factor: impl Fn(usize, usize) -> f64) {
    let values: Vec<_> = matrix.entries().map(|(i, j, value)| value * factor(i, j)).collect();
    matrix.values_mut().copy_from_slice(&values);
}

fn divide(values: &mut [f64], units: &[f64]) {
    for (value, unit) in values.iter_mut().zip(units) {
        *value /= unit;
    }
}

pub struct Units {
    pub variables: Vec<f64>,
    rows: Vec<f64>,
    /// The largest weight.
    cost: f64,
}

impl Units {
    /// `points` are answers from along the loop, which show how large each signal gets.
    pub fn new(problem: &Problem, points: &[Vec<f64>]) -> Self {
        let variables = variable_units(&problem.stages, points);
        let weights = problem.hessian.entries().map(|(i, j, h)| h * variables[i] * variables[j]);
        let cost = or_one(weights.fold(0.0, f64::max));
        Self { rows: row_units(problem, &variables), variables, cost }
    }

    pub fn scale_point(&self, z: &mut [f64]) {
        divide(z, &self.variables);
    }

    pub fn scale_problem(&self, problem: &mut Problem) {
        let Self { variables, rows, cost } = self;
        scale(&mut problem.hessian, |i, j| variables[i] * variables[j] / cost);
        scale(&mut problem.row_matrix, |i, j| variables[j] / rows[i]);
        for (f, unit) in problem.linear_cost.iter_mut().zip(variables) {
            *f *= unit / cost;
        }
        divide(&mut problem.lower_bound, variables);
        divide(&mut problem.upper_bound, variables);
        divide(&mut problem.row_lower, rows);
        divide(&mut problem.row_upper, rows);
        for (price, unit) in problem.row_prices.iter_mut().zip(rows) {
            *price = Price::new(price.linear * unit / cost, price.quadratic * unit * unit / cost);
        }
    }
}
