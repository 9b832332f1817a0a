//! The affine maps that predict states and outputs, in the signals' own values.

use super::lags::{Lag, Past};
use crate::Design;
use crate::sizes::Sizes;
use crate::systems::{StateSpace, columns_of};
use fbrs_kernels::{Mat, Vector, norm_inf};
use nalgebra::DMatrix;

/// x⁺ = [A B E c]·(x, u, d, 1), over one period or one stage.
pub(crate) type Transition = Mat;

/// y = [C F e]·(x, d, 1) + Du, with C' kept beside it.
#[derive(Clone)]
pub(crate) struct Output {
    pub map: Mat,
    pub ct: Mat,
    /// D', unless it is zero. That of equations is held at the operating point, in e.
    pub dt: Option<Mat>,
}

impl Output {
    pub fn zeros(sizes: Sizes) -> Self {
        let Sizes { nx, ny, nd, .. } = sizes;
        Self { map: Mat::zeros(ny, nx + nd + 1), ct: Mat::zeros(nx, ny), dt: None }
    }

    pub fn at(&self, x: &[f64], u: &[f64], d: &[f64]) -> Vec<f64> {
        let mut y = Vector::zeros(self.map.rows());
        self.map.mul(&[x, d, &[1.0]].concat(), &mut y);
        self.add_feedthrough(u, &mut y);
        y.to_vec()
    }

    /// The row of D for an output. Empty if D is zero.
    #[inline]
    pub fn of_input(&self, output: usize) -> &[f64] {
        self.dt.as_ref().map_or(&[], |dt| dt.col(output))
    }

    /// y += Du.
    #[inline]
    pub fn add_feedthrough(&self, u: &[f64], y: &mut [f64]) {
        let Some(dt) = &self.dt else { return };
        for (i, y) in y.iter_mut().enumerate().take(dt.cols()) {
            *y += dt.col(i).iter().zip(u).map(|(d, u)| d * u).sum::<f64>();
        }
    }

    pub fn update_transpose(&mut self) {
        self.ct.transpose_from(&self.map);
    }
}

/// The estimated effect of the disturbances that nothing measures.
pub(crate) struct Unmeasured {
    /// w, which is added to the state in each period.
    pub state: Vector,
    /// v, which is added to the outputs.
    pub output: Vector,
}

impl Unmeasured {
    pub fn zeros(sizes: Sizes) -> Self {
        Self { state: Vector::zeros(sizes.nx), output: Vector::zeros(sizes.ny) }
    }
}

/// The model for the present step. Each list has one entry for all stages, or one for each.
#[derive(Clone)]
pub(crate) struct Prediction {
    pub transitions: Vec<Transition>,
    /// I + A + … + Aᴸ⁻¹ for each stage of L periods, by which w enters it. Empty where w can enter as it is:
    /// with even stages, or with no estimator to make it anything but zero.
    pub power_sums: Vec<Mat>,
    /// At the end of each stage.
    pub outputs: Vec<Output>,
    /// The transition over one period, for the estimator, the delay and the target. A nonlinear model with none
    /// of those gives the one over the longest time that divides every stage.
    pub period: Transition,
    /// Whether the model is linear, so that C stays as it is for good.
    pub linear: bool,
    /// Only with even stages.
    pub lags: Vec<Lag>,
}

impl Prediction {
    /// Right as it is for even stages. Uneven ones get their room, and have yet to be composed.
    pub fn repeating(design: &Design, period: Transition, outputs: Vec<Output>, linear: bool) -> Self {
        let nx = period.rows();
        let sums = if design.sums_disturbances() { design.horizon } else { 0 };
        Self {
            transitions: vec![period.clone(); design.stage_lengths.len().max(1)],
            power_sums: vec![Mat::zeros(nx, nx); sums],
            outputs,
            period,
            linear,
            lags: Vec::new(),
        }
    }

    /// After a long time at the operating point.
    pub fn past_at_rest(&self, design: &Design) -> Past {
        Past::new(&self.lags, &design.operating_point.input, &design.operating_point.disturbance)
    }

    /// Takes the stages of a prediction with as many.
    pub fn copy_stages_from(&mut self, other: &Self) {
        for (own, other) in self.transitions.iter_mut().zip(&other.transitions) {
            own.copy_from(other);
        }
        for (own, other) in self.power_sums.iter_mut().zip(&other.power_sums) {
            own.copy_from(other);
        }
    }

    #[inline]
    pub fn transition(&self, k: usize) -> &Transition {
        &self.transitions[k.min(self.transitions.len() - 1)]
    }

    #[inline]
    pub fn output(&self, k: usize) -> &Output {
        &self.outputs[k.min(self.outputs.len() - 1)]
    }

    pub fn is_finite(&self) -> bool {
        let maps = self.transitions.iter().chain(self.outputs.iter().map(|output| &output.map));
        maps.map(|map| norm_inf(map.padded())).sum::<f64>().is_finite()
    }

    /// Ones wherever this model could ever have an entry.
    pub fn pattern(&self) -> Self {
        let period = Mat::from_fn(self.period.rows(), self.period.cols(), |_, _| 1.0);
        let mut output = self.outputs[0].clone();
        output.ct.fill_with(|i, j| f64::from(!self.linear || self.outputs[0].ct[(i, j)] != 0.0));
        if let Some(dt) = &mut output.dt {
            dt.fill_with(|j, i| f64::from(self.outputs[0].of_input(i)[j] != 0.0));
        }
        Self {
            transitions: vec![period.clone()],
            power_sums: Vec::new(),
            outputs: vec![output],
            period,
            linear: true,
            lags: Vec::new(),
        }
    }

    pub fn state_space(&self, nu: usize) -> StateSpace {
        let nx = self.period.rows();
        let output = &self.outputs[0];
        StateSpace {
            a: columns_of(&self.period, 0..nx),
            b: columns_of(&self.period, nx..nx + nu),
            c: columns_of(&output.map, 0..nx),
            d: DMatrix::from_fn(output.map.rows(), nu, |i, j| {
                output.of_input(i).get(j).copied().unwrap_or(0.0)
            }),
        }
    }
}

/// The part of an affine map that does not depend on x or u: its last columns times (d, 1).
#[inline]
pub(crate) fn offset(map: &Mat, d: &[f64], out: &mut [f64]) {
    let constant = map.cols() - 1;
    let first = constant - d.len();
    out.copy_from_slice(map.col(constant));
    for (j, d) in d.iter().enumerate() {
        for (out, entry) in out.iter_mut().zip(map.col(first + j)) {
            *out += entry * d;
        }
    }
}

/// next = period·(x, u, d, 1) + w, where `state_input` holds x and u.
pub(crate) fn propagate(period: &Transition, state_input: &[f64], d: &[f64], w: &[f64], next: &mut Vector) {
    // Clears the padding too, where an earlier NaN could linger.
    next.set(&[]);
    offset(period, d, next);
    for (next, w) in next.iter_mut().zip(w) {
        *next += w;
    }
    period.mul_add(1.0, state_input, next);
}
