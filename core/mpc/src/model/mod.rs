//! Models, and the affine prediction that each gives for the stages of the horizon.

mod exponential;
mod linear;
mod nonlinear;

pub(crate) use linear::LinearPredictor;
pub use linear::{LinearModel, ModelUpdate};
pub(crate) use nonlinear::NonlinearPredictor;
pub use nonlinear::{Dual, Dynamics};

use fbrs_kernels::{Mat, Vector};
use nalgebra::DMatrix;

/// x⁺ = [A B E c]·(x, u, d, 1) over one stage.
pub(crate) type Transition = Mat;

/// y = [C F e]·(x, d, 1), with C' kept beside it.
#[derive(Clone)]
pub(crate) struct Output {
    pub map: Mat,
    pub ct: Mat,
}

impl Output {
    fn zeros(nx: usize, ny: usize, nd: usize) -> Self {
        Self { map: Mat::zeros(ny, nx + nd + 1), ct: Mat::zeros(nx, ny) }
    }

    pub fn at(&self, x: &[f64], d: &[f64]) -> Vec<f64> {
        let mut y = Vector::zeros(self.map.rows());
        self.map.mul(&[x, d, &[1.0]].concat(), &mut y);
        y.to_vec()
    }

    fn transpose(&mut self) {
        self.ct.transpose_from(&self.map);
    }
}

/// The model for the present step. Each list has one entry for all stages, or one for each.
#[derive(Clone)]
pub(crate) struct Prediction {
    pub transitions: Vec<Transition>,
    /// At the end of each stage.
    pub outputs: Vec<Output>,
    /// The transition over one period, for the estimator and the delay.
    pub period: Transition,
    /// Whether C stays as it is for good.
    pub fixed_outputs: bool,
}

impl Prediction {
    #[inline]
    pub fn transition(&self, k: usize) -> &Transition {
        &self.transitions[k.min(self.transitions.len() - 1)]
    }

    #[inline]
    pub fn output(&self, k: usize) -> &Output {
        &self.outputs[k.min(self.outputs.len() - 1)]
    }

    /// Ones wherever this model could ever have an entry.
    pub fn pattern(&self) -> Self {
        let (mut period, mut output) = (self.period.clone(), self.outputs[0].clone());
        period.fill_with(|_, _| 1.0);
        output.ct.fill_with(|i, j| f64::from(!self.fixed_outputs || self.outputs[0].ct[(i, j)] != 0.0));
        Self { transitions: vec![period.clone()], outputs: vec![output], period, fixed_outputs: true }
    }

    /// A and B over one period, and C.
    pub fn matrices(&self, nu: usize) -> [DMatrix<f64>; 3] {
        let (period, map, nx) = (&self.period, &self.outputs[0].map, self.period.rows());
        let a = DMatrix::from_fn(nx, nx, |i, j| period[(i, j)]);
        [
            a,
            DMatrix::from_fn(nx, nu, |i, j| period[(i, nx + j)]),
            DMatrix::from_fn(map.rows(), nx, |i, j| map[(i, j)]),
        ]
    }
}

/// The part of an affine map that does not depend on x or u: its last columns times (d, 1).
#[inline]
pub(crate) fn offset(map: &Mat, d: &[f64], out: &mut [f64]) {
    let first = map.cols() - 1 - d.len();
    out.copy_from_slice(map.col(map.cols() - 1));
    d.iter()
        .enumerate()
        .for_each(|(j, d)| out.iter_mut().zip(map.col(first + j)).for_each(|(out, e)| *out += e * d));
}

/// next = transition·(x, u, d, 1) + drift, where `state_input` holds x and u.
pub(crate) fn propagate(
    transition: &Transition,
    state_input: &[f64],
    d: &[f64],
    drift: &[f64],
    next: &mut Vector,
) {
    next.set(&[]);
    offset(transition, d, next);
    next.iter_mut().zip(drift).for_each(|(next, drift)| *next += drift);
    transition.mul_add(1.0, state_input, next);
}

pub(crate) enum Predictor {
    Linear(LinearPredictor),
    Nonlinear(NonlinearPredictor),
}

impl Predictor {
    pub fn prediction(&self) -> &Prediction {
        match self {
            Self::Linear(linear) => &linear.prediction,
            Self::Nonlinear(nonlinear) => &nonlinear.prediction,
        }
    }
}
