//! The paper's condensed step: a dense Cholesky factor of H + A'WA.

use super::{Breakdown, LinearSystem};
use crate::data::Data;
use fbrs_kernels::{Mat, Vector};

pub(crate) struct Condensed {
    h: Mat,
    at: Mat,
    weighted: Mat,
    factor: Mat,
    x: Vector,
    ax: Vec<f64>,
}

impl Condensed {
    pub fn new(n: usize, m: usize) -> Self {
        let (square, wide) = (|| Mat::zeros(n, n), || Mat::zeros(n, m));
        Self {
            h: square(),
            at: wide(),
            weighted: wide(),
            factor: square(),
            x: Vector::zeros(n),
            ax: vec![0.0; m],
        }
    }
}

/// k += A'WA, from A' and with a workspace of its shape.
pub(super) fn add_weighted_rows(k: &mut Mat, at: &Mat, weighted: &mut Mat, w: impl Iterator<Item = f64>) {
    for (i, w) in w.enumerate() {
        weighted.padded_col_mut(i).iter_mut().zip(at.padded_col(i)).for_each(|(out, a)| *out = w * a);
    }
    k.add_product_transposed(weighted, at);
}

impl LinearSystem for Condensed {
    fn load(&mut self, qp: &Data) {
        qp.h.copy_to(&mut self.h);
        self.at.clear();
        (0..qp.n).for_each(|j| qp.a.column(j).for_each(|(i, a)| self.at[(j, i)] = a));
    }

    fn factor(&mut self, d: &[f64], w: &[f64]) -> Result<(), Breakdown> {
        self.factor.copy_from(&self.h);
        d.iter().enumerate().for_each(|(j, d)| self.factor[(j, j)] += d);
        add_weighted_rows(&mut self.factor, &self.at, &mut self.weighted, w.iter().copied());
        self.factor.cholesky(d.len(), 4.0 * f64::EPSILON).then_some(()).ok_or(Breakdown)
    }

    fn solve(&mut self, w: &[f64], r: &mut [f64], g: &mut [f64]) {
        self.x.set(r);
        self.at.mul_add(-1.0, g, &mut self.x);
        self.factor.solve_lower(r.len(), &mut self.x);
        self.factor.solve_lower_transposed(r.len(), &mut self.x);
        r.copy_from_slice(&self.x);
        self.at.transposed_mul(&self.x, &mut self.ax);
        (0..g.len()).for_each(|i| g[i] += w[i] * self.ax[i]);
    }
}
