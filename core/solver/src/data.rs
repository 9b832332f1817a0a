//! A checked problem. Inside the solver, constraints count the m rows and then the n bounds: C = [A; I].

use crate::{ABSENT, Matrix, Update};
use fbrs_kernels::Vector;

/// Lower and upper limits, infinite where absent.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub lower: Vector,
    pub upper: Vector,
    /// Whether any is finite.
    pub any: bool,
}

impl Limits {
    fn zeros(len: usize) -> Self {
        Self { lower: Vector::zeros(len), upper: Vector::zeros(len), any: false }
    }

    fn set(&mut self, (lower, upper): (&[f64], &[f64])) {
        self.any = self.lower.set_saturating(lower, ABSENT) | self.upper.set_saturating(upper, ABSENT);
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Data {
    pub n: usize,
    pub m: usize,
    pub h: Matrix,
    pub f: Vec<f64>,
    pub a: Matrix,
    pub rows: Limits,
    pub bounds: Limits,
}

impl Data {
    pub fn zeros(n: usize, m: usize) -> Self {
        let (h, a) = (Matrix::zeros(n, n), Matrix::zeros(m, n));
        Self { n, m, h, f: vec![0.0; n], a, rows: Limits::zeros(m), bounds: Limits::zeros(n) }
    }

    pub fn apply(&mut self, update: &Update<'_>) {
        update.h.inspect(|h| self.h.assign(h));
        update.a.inspect(|a| self.a.assign(a));
        update.f.inspect(|f| self.f.copy_from_slice(f));
        update.rows.inspect(|&limits| self.rows.set(limits));
        update.bounds.inspect(|&limits| self.bounds.set(limits));
    }

    #[inline]
    pub fn limits(&self, i: usize) -> (f64, f64) {
        let (limits, i) = if i < self.m { (&self.rows, i) } else { (&self.bounds, i - self.m) };
        (limits.lower[i], limits.upper[i])
    }

    /// c = Cz.
    pub fn constrain(&self, z: &[f64], c: &mut [f64]) {
        let (rows, bounds) = c.split_at_mut(self.m);
        rows.fill(0.0);
        self.a.add_mul(z, rows);
        bounds.copy_from_slice(z);
    }

    /// r += Hz + C'v.
    pub fn add_gradient(&self, z: &[f64], v: &[f64], r: &mut [f64]) {
        self.h.add_transposed_mul(z, r);
        self.a.add_transposed_mul(&v[..self.m], r);
        r.iter_mut().zip(&v[self.m..]).for_each(|(r, v)| *r += v);
    }
}
