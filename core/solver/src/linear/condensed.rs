//! The paper's condensed step. With W = diag(w), eliminating Δv leaves a dense positive definite system:
//!
//! ```text
//! (H + diag d + A'WA) Δz = r − A'g          Δv = WAΔz + g
//! ```

use super::system::{Breakdown, LinearSystem};
use crate::data::Data;
use fbrs_kernels::{Mat, Vector};

/// A Cholesky pivot within a few roundings of zero, relative to its diagonal entry, has no correct digit left.
pub(super) const SMALLEST_PIVOT: f64 = 4.0 * f64::EPSILON;

pub(crate) struct Condensed {
    h: Mat,
    /// A' and A'W.
    at: Mat,
    weighted: Mat,
    factor: Mat,
    dz: Vector,
    a_dz: Vec<f64>,
}

impl Condensed {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
            h: Mat::zeros(n, n),
            at: Mat::zeros(n, m),
            weighted: Mat::zeros(n, m),
            factor: Mat::zeros(n, n),
            dz: Vector::zeros(n),
            a_dz: vec![0.0; m],
        }
    }
}

/// k += diag d.
#[inline]
pub(super) fn add_diagonal(k: &mut Mat, d: &[f64]) {
    for (j, d) in d.iter().enumerate() {
        k[(j, j)] += d;
    }
}

/// k += A'WA, from A' and with a workspace of its shape.
pub(super) fn add_weighted_rows(k: &mut Mat, at: &Mat, weighted: &mut Mat, w: impl Iterator<Item = f64>) {
    for (i, w) in w.enumerate() {
        for (out, a) in weighted.padded_col_mut(i).iter_mut().zip(at.padded_col(i)) {
            *out = w * a;
        }
    }
    k.add_product_transposed(weighted, at);
}

impl LinearSystem for Condensed {
    fn load(&mut self, qp: &Data) {
        qp.h.copy_to(&mut self.h);
        self.at.clear();
        for j in 0..qp.n {
            for (i, a) in qp.a.column(j) {
                self.at[(j, i)] = a;
            }
        }
    }

    fn factor(&mut self, d: &[f64], w: &[f64]) -> Result<(), Breakdown> {
        self.factor.copy_from(&self.h);
        add_diagonal(&mut self.factor, d);
        add_weighted_rows(&mut self.factor, &self.at, &mut self.weighted, w.iter().copied());
        if self.factor.cholesky(d.len(), SMALLEST_PIVOT) { Ok(()) } else { Err(Breakdown) }
    }

    fn solve(&mut self, w: &[f64], r: &mut [f64], g: &mut [f64]) {
        self.dz.set(r);
        self.at.mul_add(-1.0, g, &mut self.dz);
        self.factor.solve_lower(r.len(), &mut self.dz);
        self.factor.solve_lower_transposed(r.len(), &mut self.dz);
        r.copy_from_slice(&self.dz);

        self.at.transposed_mul(&self.dz, &mut self.a_dz);
        for ((dv, w), a_dz) in g.iter_mut().zip(w).zip(&self.a_dz) {
            *dv += w * a_dz;
        }
    }
}
