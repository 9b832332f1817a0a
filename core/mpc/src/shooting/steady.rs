//! The steady state that meets a reference, followed from step to step by Gauss-Newton iterations on
//!
//! ```text
//! minimise  ‖ρ·f(x, u)‖² + ‖W(h(x, u) − r)‖² + ‖ε(u − u₀)‖² + ‖ε(x − the last x)‖²
//! ```
//!
//! in the signals' scales. W holds the roots of the output weight's diagonal. With a large ρ and a small ε the plant
//! rests, the reference is met where it can be, and any choice that is left goes to the operating point's input u₀.

use super::nominal::Scales;
use super::sqp::{Setting, largest_share};
use crate::sizes::Sizes;
use crate::{Design, Error};
use fbrs_equations::{Equations, Order, Outputs};

/// ρ, for the way that a state would drift over the horizon, and ε. Each error that they cause goes with its square.
const REST_WEIGHT: f64 = 1e4;
const CHOICE_WEIGHT: f64 = 1e-4;
/// In scales: the longest step, and one after which the next would be lost in rounding.
const LONGEST_STEP: f64 = 1.0;
const LAST_STEP: f64 = 1e-5;
/// In one sample. The search goes on at the next, and meanwhile the last steady state stands.
const MOST_ITERATIONS: usize = 20;

pub(super) struct SteadyState {
    model: Outputs,
    is_discrete: bool,
    scales: Scales,
    /// The state and the input that were found last, and then those where the search stands.
    pub points: Vec<f64>,
    /// [R, −Q'b] of the least-squares problem row by row, a further row of [J, −b], and the step.
    triangle: Vec<f64>,
    row: Vec<f64>,
    step: Vec<f64>,
}

impl SteadyState {
    pub fn new(design: &Design, equations: &Equations, scales: &Scales) -> Result<Self, Error> {
        let n = scales.variables.len();
        let mut steady = Self {
            model: Outputs::with_rates(equations, Order::Slopes, 1)?,
            is_discrete: equations.is_discrete(),
            scales: scales.clone(),
            points: vec![0.0; 2 * n],
            triangle: vec![0.0; n * (n + 1)],
            row: vec![0.0; n + 1],
            step: vec![0.0; n],
        };
        steady.forget(design);
        Ok(steady)
    }

    pub fn forget(&mut self, design: &Design) {
        let point = &design.operating_point;
        for (own, given) in self.points.iter_mut().zip(point.state.iter().chain(&point.input).cycle()) {
            *own = *given;
        }
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.model.set_parameters(parameters);
    }

    pub fn bytes(&self) -> usize {
        self.model.bytes() + size_of_val(&self.triangle[..])
    }

    /// Returns the state and then the input.
    pub fn find(
        &mut self,
        setting: Setting<'_>,
        reference: &[f64],
        disturbance: &[f64],
        time: f64,
    ) -> &[f64] {
        let n = self.step.len();
        for _ in 0..MOST_ITERATIONS {
            self.model.set_point(0, &[&self.points[n..], disturbance], time);
            self.model.run();
            self.find_step(setting, reference);
            let (found, trial) = self.points.split_at_mut(n);
            if !self.step.iter().all(|change| change.is_finite()) {
                for (trial, found) in trial.iter_mut().zip(found) {
                    *trial = trial.midpoint(*found);
                }
                continue;
            }
            let size = largest_share(&self.step, &self.scales.variables);
            for (trial, change) in trial.iter_mut().zip(&self.step) {
                *trial += change * (LONGEST_STEP / size).min(1.0);
            }
            if size <= LAST_STEP {
                found.copy_from_slice(trial);
                break;
            }
        }
        &self.points[..n]
    }

    fn find_step(&mut self, Setting { design, tuned }: Setting<'_>, reference: &[f64]) {
        let Sizes { nx, nr, .. } = design.sizes();
        let n = self.step.len();
        self.triangle.fill(0.0);
        for (j, row) in self.triangle.chunks_exact_mut(n + 1).enumerate() {
            row[j] = CHOICE_WEIGHT / self.scales.variables[j];
            if j >= nx {
                row[n] = row[j] * (design.operating_point.input[j - nx] - self.points[n + j]);
            }
        }
        let root = |i: usize| tuned.output_weight[(i, i)].sqrt();
        let heaviest = (0..nr).map(|i| root(i) * self.scales.outputs[i]).fold(0.0, f64::max);
        for i in (0..nr).filter(|&i| root(i) > 0.0) {
            self.read_row(i, reference[i]);
            self.absorb_row(root(i) / heaviest);
        }
        let first_rate = self.model.results().values(0).count() - nx;
        let horizon = design.preview_periods() as f64 * if self.is_discrete { 1.0 } else { design.period };
        for i in 0..nx {
            self.read_row(first_rate + i, if self.is_discrete { self.points[n + i] } else { 0.0 });
            self.row[i] -= f64::from(self.is_discrete);
            self.absorb_row(REST_WEIGHT * horizon / self.scales.variables[i]);
        }
        for (j, row) in self.triangle.chunks_exact(n + 1).enumerate().rev() {
            let known: f64 = row[j + 1..].iter().zip(&self.step[j + 1..]).map(|(a, b)| a * b).sum();
            self.step[j] = (row[n] - known) / row[j];
        }
    }

    fn read_row(&mut self, value: usize, wanted: f64) {
        let n = self.step.len();
        let results = self.model.results();
        self.row.fill(0.0);
        for (_, j, slope) in results.entries(0).filter(|&(i, j, _)| i == value && j < n) {
            self.row[j] = slope;
        }
        self.row[n] = wanted - results.value(value, 0);
    }

    /// By Givens' rotations, since the normal equations would square a condition number of ρ/ε.
    fn absorb_row(&mut self, weight: f64) {
        let row = &mut self.row;
        for entry in row.iter_mut() {
            *entry *= weight;
        }
        for (j, upper) in self.triangle.chunks_exact_mut(row.len()).enumerate() {
            if row[j] != 0.0 {
                let length = (upper[j] * upper[j] + row[j] * row[j]).sqrt();
                let [cos, sin] = [upper[j] / length, row[j] / length];
                for (x, y) in upper[j..].iter_mut().zip(&mut row[j..]) {
                    [*x, *y] = [cos * *x + sin * *y, cos * *y - sin * *x];
                }
            }
        }
    }
}
