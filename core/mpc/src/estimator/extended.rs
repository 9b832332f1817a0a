//! The same filter for a model with equations, in which the disturbances p are variables like any other.
//!
//! The estimate moves through the model itself, and the outputs are linearised at that prediction.

use super::Filter;
use crate::Sample;
use fbrs_equations::Results;
use fbrs_kernels::{axpy, dot};

impl Filter {
    /// p.
    #[inline]
    pub fn disturbances(&self) -> &[f64] {
        &self.estimate[self.nx..]
    }

    /// x and p as the last correction found them.
    pub fn before_correction(&self) -> [&[f64]; 2] {
        self.prior.estimate.split_at(self.nx).into()
    }

    /// The place in the estimate of one of the model's variables, which has `known` others between x and p.
    fn place(&self, variable: usize, known: usize) -> Option<usize> {
        if variable < self.nx {
            Some(variable)
        } else {
            variable.checked_sub(known).filter(|&place| place >= self.nx)
        }
    }

    /// Moves on by one period, to the first lane of `next`.
    pub fn predict_along(&mut self, next: Results<'_>, known: usize) {
        self.prior.forget();
        next.copy_values(0, &mut self.estimate);
        for j in 0..self.estimate.len() {
            self.transition.col_mut(j)[..self.nx].fill(0.0);
        }
        for (i, variable, slope) in next.entries(0) {
            if let Some(j) = self.place(variable, known) {
                self.transition[(i, j)] = slope;
            }
        }
        self.spread_covariance();
        self.reset_if_overflowed();
    }

    /// Moves on by a period that the model cannot predict.
    pub fn predict_no_change(&mut self) {
        self.prior.forget();
        self.transition.fill_with(|i, j| f64::from(i == j));
        self.spread_covariance();
    }

    /// Takes in the measurements one at a time. An output that is not finite at the prediction counts as missing.
    pub fn correct_along(&mut self, outputs: Results<'_>, known: usize, sample: &Sample<'_>) {
        self.prior.estimate.copy_from_slice(&self.estimate);
        self.prior.covariance.copy_from(&self.covariance);
        self.prior.is_current = true;
        for place in (0..self.measured.len()).filter(|&place| !sample.is_missing(place)) {
            let output = self.measured[place];
            self.h.set(&[]);
            for (_, variable, slope) in outputs.entries(0).filter(|&(i, ..)| i == output) {
                if let Some(j) = self.place(variable, known) {
                    self.h[j] = slope;
                }
            }
            let corrected_so_far = dot(&self.h, &self.estimate) - dot(&self.h, &self.prior.estimate);
            let innovation = sample.measurement[place] - outputs.value(output, 0) - corrected_so_far;
            if innovation.is_finite() {
                let inverse_variance = self.narrow_covariance(place);
                axpy(innovation * inverse_variance, &self.ph, &mut self.estimate);
            }
        }
        self.reset_if_overflowed();
    }

    /// Goes back to the prediction, if there has been a correction since, and says whether there had.
    pub fn undo_correction(&mut self) -> bool {
        let was_corrected = std::mem::take(&mut self.prior.is_current);
        if was_corrected {
            self.estimate.copy_from_slice(&self.prior.estimate);
            self.covariance.copy_from(&self.prior.covariance);
        }
        was_corrected
    }
}
