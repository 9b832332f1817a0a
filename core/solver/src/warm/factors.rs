//! Dense copies of H and A, and the factors that last until those change.

use crate::Matrix;
use fbrs_kernels::{Mat, Vector, dot, vectorised};

/// H counts as singular when a pivot falls below this share of its diagonal entry.
const SINGULAR: f64 = 1e-13;

pub(super) struct Factors {
    pub h: Mat,
    pub a: Mat,
    /// The rows of A that have been needed since it or H changed, each as a column, and the same times L⁻¹.
    at: Mat,
    whitened: Mat,
    copied: Vec<bool>,
    /// L⁻¹ and its transpose, for H = LL'. Products with them vectorise where substitution would not.
    pub inverse: Mat,
    pub inverse_t: Mat,
    /// One over the length of each row and bound, with each variable scaled by its diagonal entry of H⁻¹.
    pub row_weights: Vector,
    pub bound_weights: Vector,
    /// The most that correlation with others widens a variable's range: 1 for a diagonal H.
    pub inflation: f64,
    /// The factor of an H that is being checked.
    candidate: Mat,
    variances: Vec<f64>,
}

impl Factors {
    pub fn new(n: usize, m: usize) -> Self {
        let square = || Mat::zeros(n, n);
        Self {
            h: square(),
            a: Mat::zeros(m, n),
            at: Mat::zeros(n, m),
            whitened: Mat::zeros(n, m),
            copied: vec![false; m],
            inverse: square(),
            inverse_t: square(),
            row_weights: Vector::zeros(m),
            bound_weights: Vector::zeros(n),
            inflation: 1.0,
            candidate: square(),
            variances: vec![0.0; n],
        }
    }

    /// Whether `h` is positive definite. The factors in use are left alone.
    pub fn try_hessian(&mut self, h: &Matrix) -> bool {
        h.copy_to(&mut self.candidate);
        self.candidate.cholesky(h.shape().0, SINGULAR)
    }

    /// Takes the `h` that [`Factors::try_hessian`] has just passed.
    pub fn accept_hessian(&mut self, h: &Matrix) {
        h.copy_to(&mut self.h);
        self.copied.fill(false);
        self.candidate.invert_transposed(&mut self.inverse_t);
        self.inverse.transpose_from(&self.inverse_t);
        [&mut self.h, &mut self.inverse, &mut self.inverse_t].into_iter().for_each(Mat::trim);
        let mut most: f64 = 1.0;
        for (j, variance) in self.variances.iter_mut().enumerate() {
            *variance = dot(self.inverse.padded_col(j), self.inverse.padded_col(j));
            most = most.max(*variance * self.h[(j, j)]);
        }
        self.inflation = most.sqrt();
        let (weights, variances) = (&mut self.bound_weights, &self.variances);
        vectorised(
            #[inline(always)]
            || {
                weights
                    .iter_mut()
                    .zip(variances)
                    .for_each(|(weight, variance)| *weight = variance.sqrt().recip())
            },
        );
    }

    pub fn accept_rows(&mut self, a: &Matrix) {
        a.copy_to(&mut self.a);
        self.copied.fill(false);
        self.a.trim();
    }

    pub fn weigh_rows(&mut self) {
        let (a, variances, weights) = (&self.a, &self.variances, &mut self.row_weights);
        weights.set(&[]);
        vectorised(
            #[inline(always)]
            || {
                for (j, variance) in variances.iter().enumerate() {
                    weights
                        .padded_mut()
                        .iter_mut()
                        .zip(a.padded_col(j))
                        .for_each(|(sum, a)| *sum += a * a * variance);
                }
                weights
                    .iter_mut()
                    .for_each(|sum| *sum = if sum.is_normal() { sum.sqrt().recip() } else { 1.0 });
            },
        );
    }

    /// A row that has been whitened, with its padding.
    pub fn row(&self, i: usize) -> &[f64] {
        self.at.padded_col(i)
    }

    pub fn weight(&self, i: usize) -> f64 {
        i.checked_sub(self.at.cols()).map_or_else(|| self.row_weights[i], |j| self.bound_weights[j])
    }

    /// Mᵢ = L⁻¹cᵢ, for a row or a bound.
    #[inline]
    pub fn whiten(&mut self, i: usize, m: &mut Vector) {
        match i.checked_sub(self.at.cols()) {
            None if self.copied[i] => m.set(self.whitened.padded_col(i)),
            None => {
                let row = self.a.padded()[i..].iter().step_by(self.a.padded_col(0).len());
                self.at.col_mut(i).iter_mut().zip(row).for_each(|(to, from)| *to = *from);
                self.inverse.mul(self.at.col(i), m);
                self.whitened.padded_col_mut(i).copy_from_slice(m.padded());
                self.copied[i] = true;
            }
            Some(j) => m.set(self.inverse.padded_col(j)),
        }
    }
}
