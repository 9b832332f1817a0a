//! Checks that H is positive semidefinite, to within the rounding of a file.
//!
//! S = diag(H)^-½ H diag(H)^-½ has a unit diagonal. Changing every entry by a share ρ changes column j by at
//! most ρ Σᵢ |Sᵢⱼ|, so H passes if S + ρ diag(Σᵢ |Sᵢⱼ|) has a Cholesky factor. A diagonally dominant S passes
//! without one, by Gershgorin's theorem.

use crate::linear::Ldl;
use crate::{Error, Matrix};
use fbrs_kernels::Mat;

/// ρ. A singular matrix written with six digits is indefinite by about this much.
const ROUNDING: f64 = 2e-6;
/// A column of S is dominated by its diagonal while its magnitudes add up to no more than this.
const DOMINATED: f64 = 2.0;

pub(crate) struct Convexity {
    /// diag(H)^-½, and 0 for an empty column.
    scale: Vec<f64>,
    /// The diagonal of S with the allowance for rounding.
    diagonal: Vec<f64>,
    factor: Factor,
}

enum Factor {
    Dense(Mat),
    Sparse(Box<Ldl>),
}

impl Convexity {
    /// A workspace for any H of this size if `dense`, otherwise for any H of this pattern.
    pub fn new(h: &Matrix, dense: bool) -> Result<Self, Error> {
        let n = h.shape().0;
        let factor = if dense {
            Factor::Dense(Mat::zeros(n, n))
        } else {
            let pattern = h.above_diagonal().map(|(i, j, _)| (i, j));
            Factor::Sparse(Box::new(Ldl::new(n, pattern)?))
        };
        Ok(Self { scale: vec![0.0; n], diagonal: vec![0.0; n], factor })
    }

    pub fn check(&mut self, h: &Matrix) -> Result<(), Error> {
        self.find_scale(h)?;
        let dominant = self.allow_for_rounding(h);
        if dominant {
            return Ok(());
        }
        self.factor(h).map_err(|index| Error::NotConvex { index })
    }

    fn find_scale(&mut self, h: &Matrix) -> Result<(), Error> {
        for (index, scale) in self.scale.iter_mut().enumerate() {
            let diagonal = h.get(index, index);
            if diagonal <= 0.0 && h.column(index).any(|(_, value)| value != 0.0) {
                return Err(Error::NotConvex { index });
            }
            *scale = if diagonal > 0.0 { diagonal.sqrt().recip() } else { 0.0 };
        }
        Ok(())
    }

    /// Sets the diagonal, and returns whether S is diagonally dominant.
    fn allow_for_rounding(&mut self, h: &Matrix) -> bool {
        let scale = &self.scale;
        let n = scale.len();
        let mut dominant = true;
        for j in 0..n {
            let sum = scale[j] * h.column(j).map(|(i, value)| value.abs() * scale[i]).sum::<f64>();
            dominant &= sum <= DOMINATED;
            // No entry of a semidefinite S exceeds 1, so a sum above n earns no more allowance.
            self.diagonal[j] = 1.0 + ROUNDING * sum.min(n as f64);
        }
        dominant
    }

    /// Fails with the index of a pivot that is not positive.
    fn factor(&mut self, h: &Matrix) -> Result<(), usize> {
        let Self { scale, diagonal, factor } = self;
        let n = scale.len();
        let scaled = |i: usize, j: usize, value: f64| scale[i] * value * scale[j];
        match factor {
            Factor::Dense(dense) => {
                dense.clear();
                for j in 0..n {
                    for (i, value) in h.column(j) {
                        dense[(i, j)] = scaled(i, j, value);
                    }
                    dense[(j, j)] = diagonal[j];
                }
                if dense.cholesky(n, 0.0) {
                    return Ok(());
                }
                Err((0..n).find(|&j| !(dense[(j, j)] > 0.0)).unwrap_or(0))
            }
            Factor::Sparse(ldl) => {
                ldl.load(h.above_diagonal().map(|(i, j, value)| scaled(i, j, value)));
                ldl.factor(|j| diagonal[j])
            }
        }
    }
}
