//! The steady state that meets a reference, and the terminal weight around it.

use crate::model::{Prediction, offset, propagate};
use crate::systems::{pseudo_inverse, riccati};
use crate::tuning::Tuned;
use crate::{Design, Error};
use fbrs_kernels::{Mat, Vector, axpy};
use nalgebra::DMatrix;

const SHARING_ROUNDS: usize = 100;
/// An input with less than this share of the spare moves has no others to stand in for it.
const LEAST_REACH: f64 = 1e-6;

/// Finds (x, u) at rest with the weighted outputs nearest the reference, and nearest the operating point if
/// that leaves a choice.
pub(crate) struct Target {
    /// The correction to (x, u) for a drift in the state and an error in the outputs.
    gain: Mat,
    /// Projects onto the moves of (x, u) that keep it at rest with the same outputs.
    spare: Mat,
    limits: Vec<(f64, f64)>,
    origin: Vec<f64>,
    transition: Mat,
    output: Mat,
    errors: Vec<f64>,
    next: Vector,
    y: Vector,
    /// x, then u.
    pub point: Vector,
}

impl Target {
    pub fn new(design: &Design, tuned: &Tuned, prediction: &Prediction) -> Self {
        let ((nx, nu, ny, _), nr) = (design.sizes(), design.tracked().len());
        let [a, b, c] = prediction.matrices(nu);
        let rest = DMatrix::from_fn(nx, nx + nu, |i, j| {
            if j < nx { a[(i, j)] - f64::from(i == j) } else { b[(i, j - nx)] }
        });
        let rest_inverse = pseudo_inverse(&rest, 0.0);
        let free = DMatrix::identity(nx + nu, nx + nu) - &rest_inverse * &rest;
        let roots = DMatrix::from_fn(nr.max(1), ny, |i, j| {
            if i == j && i < nr { tuned.output_weight[(i, i)].sqrt() } else { 0.0 }
        });
        let c = c.resize_horizontally(nx + nu, 0.0);
        let for_outputs = pseudo_inverse(&(&roots * &c * &free), (&roots * &c).norm()) * roots;
        let spare = &free - &for_outputs * &c * &free;
        let for_drift = &for_outputs * c * &rest_inverse - &rest_inverse;
        Self {
            gain: Mat::from_fn(nx + nu, nx + nr, |i, j| {
                if j < nx { for_drift[(i, j)] } else { for_outputs[(i, j - nx)] }
            }),
            spare: Mat::from_fn(nx + nu, nx + nu, |i, j| spare[(i, j)]),
            limits: (0..nu).map(|i| (tuned.input.min[i], tuned.input.max[i])).collect(),
            origin: [&design.operating_point.state[..], &design.operating_point.input].concat(),
            transition: prediction.period.clone(),
            output: prediction.outputs[0].map.clone(),
            errors: vec![0.0; nx + nr],
            next: Vector::zeros(nx),
            y: Vector::zeros(ny),
            point: Vector::zeros(nx + nu),
        }
    }

    /// `drift` and `bias` are the estimated disturbances of the state and the outputs.
    pub fn find(&mut self, reference: &[f64], d: &[f64], drift: &[f64], bias: &[f64]) {
        let nx = self.next.len();
        propagate(&self.transition, &self.origin, d, drift, &mut self.next);
        offset(&self.output, d, &mut self.y);
        self.output.mul_add(1.0, &self.origin[..nx], &mut self.y);
        (0..nx).for_each(|i| self.errors[i] = self.next[i] - self.origin[i]);
        (0..reference.len()).for_each(|i| self.errors[nx + i] = reference[i] - self.y[i] - bias[i]);
        self.point.set(&self.origin);
        self.gain.mul_add(1.0, &self.errors, &mut self.point);
        self.share_load();
    }

    /// Passes what an input cannot give on to the others, if there are any to spare (Kaczmarz's method).
    fn share_load(&mut self) {
        for _ in 0..SHARING_ROUNDS {
            let mut moved = false;
            for (j, &(min, max)) in (self.next.len()..).zip(&self.limits) {
                let (excess, reach) = (self.point[j] - self.point[j].max(min).min(max), self.spare[(j, j)]);
                if excess != 0.0 && reach > LEAST_REACH {
                    axpy(-excess / reach, self.spare.col(j), &mut self.point);
                    moved = true;
                }
            }
            if !moved {
                break;
            }
        }
    }
}

/// The cost of an unconstrained infinite horizon. The move weight stands in for an input weight of zero.
pub(crate) fn terminal_weight(tuned: &Tuned, [a, b, c]: &[DMatrix<f64>; 3]) -> Result<Mat, Error> {
    let c = c.rows(0, tuned.output_weight.nrows());
    let q = c.transpose() * &tuned.output_weight * c;
    let p = riccati(a, b, &q, &tuned.input_weight)
        .or_else(|| riccati(a, b, &q, &(&tuned.input_weight + &tuned.move_weight)));
    let cause =
        "the Riccati equation has no solution: it needs a stabilisable model and a weight on every input";
    p.map(|p| Mat::from_fn(p.nrows(), p.ncols(), |i, j| p[(i, j)]))
        .ok_or_else(|| Error::value("mpc.terminal_weight", cause))
}
