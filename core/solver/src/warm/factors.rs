//! Dense copies of H and A, and the factors that last until those change.
//!
//! With H = LL', constraint i has the whitened row Mᵢ = L⁻¹cᵢ, whose length is √(cᵢ'H⁻¹cᵢ). Whitening every row
//! would cost more than a warm solve, so a row is whitened when it is first needed, and its weight 1/‖Mᵢ‖ is
//! estimated from the diagonal of H⁻¹ alone:
//!
//! ```text
//! weightᵢ = (Σⱼ cᵢⱼ² (H⁻¹)ⱼⱼ)^-½          inflation = maxⱼ √(Hⱼⱼ (H⁻¹)ⱼⱼ)
//! ```

use crate::Matrix;
use fbrs_kernels::{Mat, Vector, dot, vectorised};

/// H counts as singular when a pivot falls below this share of its diagonal entry, where about three digits of
/// it are left. Empirical.
const SINGULAR: f64 = 1e-13;

pub(super) struct Factors {
    pub h: Mat,
    pub a: Mat,
    /// The rows of A that have been needed since it or H changed, each as a column, and the same times L⁻¹.
    at: Mat,
    whitened: Mat,
    is_whitened: Vec<bool>,
    /// L⁻¹ and its transpose. Products with them vectorise where substitution would not.
    pub inverse: Mat,
    pub inverse_t: Mat,
    pub row_weights: Vector,
    pub bound_weights: Vector,
    /// The most that correlation with others widens a variable's range: 1 for a diagonal H.
    pub inflation: f64,
    /// The factor of an H that is being checked.
    candidate: Mat,
    /// The diagonal of H⁻¹.
    variances: Vec<f64>,
}

impl Factors {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            h: Mat::zeros(n, n),
            a: Mat::zeros(m, n),
            at: Mat::zeros(n, m),
            whitened: Mat::zeros(n, m),
            is_whitened: vec![false; m],
            inverse: Mat::zeros(n, n),
            inverse_t: Mat::zeros(n, n),
            row_weights: Vector::zeros(m),
            bound_weights: Vector::zeros(n),
            inflation: 1.0,
            candidate: Mat::zeros(n, n),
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
        self.is_whitened.fill(false);
        self.candidate.invert_transposed(&mut self.inverse_t);
        self.inverse.transpose_from(&self.inverse_t);
        self.h.trim();
        self.inverse.trim();
        self.inverse_t.trim();
        self.find_variances();
        self.weigh_bounds();
    }

    pub fn accept_rows(&mut self, a: &Matrix) {
        a.copy_to(&mut self.a);
        self.is_whitened.fill(false);
        self.a.trim();
    }

    #[inline]
    fn find_variances(&mut self) {
        let mut largest: f64 = 1.0;
        for (j, variance) in self.variances.iter_mut().enumerate() {
            *variance = dot(self.inverse.padded_col(j), self.inverse.padded_col(j));
            largest = largest.max(*variance * self.h[(j, j)]);
        }
        self.inflation = largest.sqrt();
    }

    #[inline]
    fn weigh_bounds(&mut self) {
        let Self { bound_weights, variances, .. } = self;
        vectorised(
            #[inline(always)]
            || {
                for (weight, variance) in bound_weights.iter_mut().zip(&*variances) {
                    *weight = variance.sqrt().recip();
                }
            },
        );
    }

    pub fn weigh_rows(&mut self) {
        let Self { a, variances, row_weights, .. } = self;
        row_weights.set(&[]);
        vectorised(
            #[inline(always)]
            || {
                for (j, variance) in variances.iter().enumerate() {
                    for (sum, a) in row_weights.padded_mut().iter_mut().zip(a.padded_col(j)) {
                        *sum += a * a * variance;
                    }
                }
                // A row that is zero, or whose sum overflowed, must still be seen when it is violated.
                for sum in row_weights.iter_mut() {
                    *sum = if sum.is_normal() { sum.sqrt().recip() } else { 1.0 };
                }
            },
        );
    }

    /// Row `i` of A with its padding, once it has been whitened.
    pub fn row(&self, i: usize) -> &[f64] {
        self.at.padded_col(i)
    }

    pub fn weight(&self, constraint: usize) -> f64 {
        let m = self.at.cols();
        if constraint < m { self.row_weights[constraint] } else { self.bound_weights[constraint - m] }
    }

    /// Mᵢ, for a row or a bound.
    #[inline]
    pub fn whiten(&mut self, i: usize, out: &mut Vector) {
        let m = self.at.cols();
        if i >= m {
            out.set(self.inverse.padded_col(i - m));
        } else if self.is_whitened[i] {
            out.set(self.whitened.padded_col(i));
        } else {
            let stride = self.a.padded_col(0).len();
            let row = self.a.padded()[i..].iter().step_by(stride);
            for (to, from) in self.at.col_mut(i).iter_mut().zip(row) {
                *to = *from;
            }
            self.inverse.mul(self.at.col(i), out);
            self.whitened.padded_col_mut(i).copy_from_slice(out.padded());
            self.is_whitened[i] = true;
        }
    }
}
