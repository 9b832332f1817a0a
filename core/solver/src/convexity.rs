//! Checks that H is positive semidefinite.

use crate::linear::Ldl;
use crate::{Error, Matrix};
use fbrs_kernels::Mat;

/// The relative change to each entry of H that is put down to rounding. A singular matrix written with six
/// digits is indefinite by about this much.
const ROUNDING: f64 = 2e-6;

/// Factors H, scaled to a unit diagonal and shifted by what rounding could have taken away.
pub(crate) struct Convexity {
    scale: Vec<f64>,
    shifted: Vec<f64>,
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
            Factor::Sparse(Box::new(Ldl::new(n, h.entries().filter(|e| e.0 < e.1).map(|e| (e.0, e.1)))?))
        };
        Ok(Self { scale: vec![0.0; n], shifted: vec![0.0; n], factor })
    }

    pub fn check(&mut self, h: &Matrix) -> Result<(), Error> {
        let Self { scale, shifted, factor } = self;
        let n = scale.len();
        for index in 0..n {
            let diagonal = h.get(index, index);
            if diagonal <= 0.0 && h.column(index).any(|(_, value)| value != 0.0) {
                return Err(Error::NotConvex { index });
            }
            scale[index] = if diagonal > 0.0 { diagonal.sqrt().recip() } else { 0.0 };
        }
        let mut dominant = true;
        for j in 0..n {
            let sum = scale[j] * h.column(j).map(|(i, value)| value.abs() * scale[i]).sum::<f64>();
            dominant &= sum <= 2.0;
            shifted[j] = 1.0 + ROUNDING * sum.min(n as f64);
        }
        let scaled = |(i, j, value): (usize, usize, f64)| scale[i] * value * scale[j];
        let failed_at = match factor {
            _ if dominant => None,
            Factor::Dense(dense) => {
                dense.clear();
                h.entries().for_each(|entry| dense[(entry.0, entry.1)] = scaled(entry));
                (0..n).for_each(|j| dense[(j, j)] = shifted[j]);
                (!dense.cholesky(n, 0.0)).then(|| (0..n).find(|&j| !(dense[(j, j)] > 0.0)).unwrap_or(0))
            }
            Factor::Sparse(ldl) => {
                ldl.load(h.entries().filter(|e| e.0 < e.1).map(scaled));
                ldl.factor(|j| shifted[j]).err()
            }
        };
        failed_at.map_or(Ok(()), |index| Err(Error::NotConvex { index }))
    }
}
