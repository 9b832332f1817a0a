//! A Kalman filter for the state x and for constant disturbances p that explain the model's error.
//!
//! ```text
//! x⁺ = Ax + Bu + Ed + c + Bₚp      p⁺ = p      y = Cx + Du + Fd + e + Cₚp
//! ```
//!
//! Each period moves the estimate of (x, p) through this model, and its covariance to ĀPĀ' + Q, with
//! Ā = [A Bₚ; 0 I]. Each measurement, with its row h' of [C Cₚ] and its noise variance r, then corrects them:
//!
//! ```text
//! s = h'Ph + r      (x, p) += Ph·(measured − predicted)/s      P −= Ph(Ph)'/s
//! ```
//!
//! A and C are the model's present ones, so with a nonlinear model this is an extended Kalman filter.

mod augmented;
mod extended;
mod prior;
mod start;

use crate::checks::is_usable;
use crate::model::{Output, Past, Prediction, Transition, Unmeasured, offset, propagate};
use crate::saved::{restore_matrix, save_matrix};
use crate::systems::to_mat;
use crate::{Design, Error, Estimator, Sample};
use augmented::AugmentedModel;
use fbrs_equations::Channel;
use fbrs_kernels::{Mat, Vector, axpy, dot, norm_inf};
use prior::Prior;
use start::Start;

/// A covariance this near the settled one, relative to the standard deviations, is not worth saving.
const SETTLED: f64 = 1e-9;

pub(crate) struct Filter {
    nx: usize,
    /// Where each of the disturbances enters.
    pub channels: Vec<Channel>,
    measured: Vec<usize>,
    measurement_noise: Vec<f64>,
    /// Bₚ, Cₚ, Ā and Q.
    to_state: Mat,
    to_output: Mat,
    transition: Mat,
    process_noise: Mat,
    /// x, then p.
    pub estimate: Vector,
    covariance: Mat,
    /// Bₚp and Cₚp.
    pub unmeasured: Unmeasured,
    initial_state: Vec<f64>,
    /// Of a settled filter, before a sample and after it.
    steady_covariance: Mat,
    corrected_covariance: Mat,
    prior: Prior,
    start: Option<Start>,
    // Work space.
    square: Mat,
    state_input: Vec<f64>,
    next: Vector,
    output_offset: Vec<f64>,
    h: Vector,
    ph: Vector,
}

impl Filter {
    pub fn new(design: &Design, settings: &Estimator, prediction: &Prediction) -> Result<Self, Error> {
        let sizes = design.sizes();
        let model = AugmentedModel::new(settings, &prediction.state_space(sizes.nu))?;
        let n = model.transition.nrows();
        let mut estimate = Vector::zeros(n);
        estimate.set(&design.operating_point.state);
        let mut filter = Self {
            nx: sizes.nx,
            channels: model.channels.clone(),
            start: if design.has_hidden_states() {
                Start::new(design, settings, prediction, &model)
            } else {
                None
            },
            prior: Prior::new(if prediction.linear { 0 } else { n }),
            measured: settings.measured.clone(),
            measurement_noise: settings.measurement_noise.clone(),
            to_state: to_mat(&model.to_state),
            to_output: to_mat(&model.to_output),
            transition: to_mat(&model.transition),
            process_noise: to_mat(&model.process_noise),
            estimate,
            covariance: to_mat(&model.steady_covariance),
            unmeasured: Unmeasured::zeros(sizes),
            initial_state: design.operating_point.state.clone(),
            steady_covariance: to_mat(&model.steady_covariance),
            corrected_covariance: Mat::zeros(n, n),
            square: Mat::zeros(n, n),
            state_input: vec![0.0; sizes.nx + sizes.nu],
            next: Vector::zeros(sizes.nx),
            output_offset: vec![0.0; sizes.ny],
            h: Vector::zeros(n),
            ph: Vector::zeros(n),
        };
        for place in 0..filter.measured.len() {
            filter.correct_covariance(&prediction.outputs[0], place);
        }
        filter.corrected_covariance.copy_from(&filter.covariance);
        filter.covariance.copy_from(&filter.steady_covariance);
        Ok(filter)
    }

    #[inline]
    pub fn state(&self) -> &[f64] {
        &self.estimate[..self.nx]
    }

    /// Takes the plant to be at rest in its first sample, and says whether it has. Only for states that are hidden.
    pub fn start_at_rest(&mut self, sample: &Sample<'_>, u: &[f64], d: &[f64]) -> bool {
        let Some(start) = self.start.as_mut().filter(|_| sample.missing.is_empty()) else { return false };
        start.estimate(u, d, sample.measurement, &mut self.estimate)
    }

    /// Moves on by one period.
    pub fn predict(&mut self, period: &Transition, past: &mut Past, u: &[f64], d: &[f64]) {
        let nx = self.nx;
        self.state_input[..nx].copy_from_slice(&self.estimate[..nx]);
        self.state_input[nx..].copy_from_slice(u);
        propagate(period, &self.state_input, d, &self.unmeasured.state, &mut self.next);
        past.pass(u, d, &mut self.next);
        self.estimate[..nx].copy_from_slice(&self.next);
        self.predict_covariance(period);
        // No measurement may follow, and the estimate must be fit to save.
        if !is_usable(&self.estimate) {
            self.reset();
        }
    }

    fn predict_covariance(&mut self, period: &Transition) {
        for j in 0..self.nx {
            self.transition.col_mut(j)[..self.nx].copy_from_slice(period.col(j));
        }
        self.spread_covariance();
    }

    /// Through the transition in hand.
    fn spread_covariance(&mut self) {
        self.square.set_product(&self.transition, &self.covariance);
        self.covariance.copy_from(&self.process_noise);
        self.covariance.add_product_transposed(&self.square, &self.transition);
        // An unstable plant would magnify any asymmetry.
        self.square.copy_from(&self.covariance);
        self.covariance.fill_with(|i, j| self.square[(i.max(j), i.min(j))]);
    }

    /// Takes in the measurements one at a time, so that any may be missing.
    pub fn correct(&mut self, output: &Output, sample: &Sample<'_>, u: &[f64], d: &[f64]) {
        self.reset_if_overflowed();
        offset(&output.map, d, &mut self.output_offset);
        output.add_feedthrough(u, &mut self.output_offset);
        for place in 0..self.measured.len() {
            if sample.is_missing(place) {
                continue;
            }
            let inverse_variance = self.correct_covariance(output, place);
            let innovation = sample.measurement[place]
                - self.output_offset[self.measured[place]]
                - dot(&self.h, &self.estimate);
            axpy(innovation * inverse_variance, &self.ph, &mut self.estimate);
        }
        self.reset_if_overflowed();
        self.update_unmeasured();
    }

    /// Updates the covariance for one measurement. Leaves h and Ph behind, and returns 1/s.
    fn correct_covariance(&mut self, output: &Output, place: usize) -> f64 {
        let i = self.measured[place];
        self.h.set(output.ct.col(i));
        for (j, h) in self.h[self.nx..].iter_mut().enumerate() {
            *h = self.to_output[(i, j)];
        }
        self.narrow_covariance(place)
    }

    /// The same for the h in hand.
    fn narrow_covariance(&mut self, place: usize) -> f64 {
        self.covariance.mul(&self.h, &mut self.ph);
        let inverse_variance = (dot(&self.h, &self.ph) + self.measurement_noise[place]).recip();
        for j in 0..self.h.len() {
            axpy(-self.ph[j] * inverse_variance, &self.ph, self.covariance.col_mut(j));
        }
        inverse_variance
    }

    /// Appends nothing once it has settled.
    pub fn save_covariance(&self, memory: &mut Vec<f64>) {
        if !self.has_settled() {
            save_matrix(&self.covariance, memory);
        }
    }

    fn has_settled(&self) -> bool {
        let settled = &self.corrected_covariance;
        let is_near = |i: usize, j: usize| {
            let error = self.covariance[(i, j)] - settled[(i, j)];
            error * error <= SETTLED * SETTLED * settled[(i, i)] * settled[(j, j)]
        };
        (0..self.estimate.len()).all(|j| (0..=j).all(|i| is_near(i, j)))
    }

    /// Takes over an estimate and its covariance. An empty one stands for that of a settled filter.
    pub fn restore(&mut self, estimate: &[f64], covariance: &[f64]) {
        self.prior.forget();
        self.estimate.set(estimate);
        if covariance.is_empty() {
            self.covariance.copy_from(&self.corrected_covariance);
        } else {
            restore_matrix(covariance, &mut self.covariance);
        }
        self.update_unmeasured();
    }

    /// A long gap or a wild model can make the numbers overflow.
    fn reset_if_overflowed(&mut self) {
        if !(is_usable(&self.estimate) && norm_inf(self.covariance.padded()).is_finite()) {
            self.reset();
        }
    }

    fn reset(&mut self) {
        self.estimate.set(&self.initial_state);
        self.covariance.copy_from(&self.steady_covariance);
        self.update_unmeasured();
    }

    fn update_unmeasured(&mut self) {
        let disturbances = &self.estimate[self.nx..];
        self.to_state.mul(disturbances, &mut self.unmeasured.state);
        self.to_output.mul(disturbances, &mut self.unmeasured.output);
    }
}
