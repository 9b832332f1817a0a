//! A checked problem. Inside the solver, constraints count the m rows and then the n bounds: C = [A; I].

use crate::{ABSENT, Matrix, Price, Update};
use fbrs_kernels::Vector;

/// Lower and upper limits, infinite where absent.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub lower: Vector,
    pub upper: Vector,
    pub any_finite: bool,
}

impl Limits {
    fn zeros(len: usize) -> Self {
        Self { lower: Vector::zeros(len), upper: Vector::zeros(len), any_finite: false }
    }

    fn set(&mut self, lower: &[f64], upper: &[f64]) {
        let any_lower = self.lower.set_saturating(lower, ABSENT);
        let any_upper = self.upper.set_saturating(upper, ABSENT);
        self.any_finite = any_lower || any_upper;
    }
}

/// Minimise ½ z'Hz + f'z over n variables, with m rows Az within `rows` and z within `bounds`.
#[derive(Clone, Debug)]
pub(crate) struct Data {
    pub n: usize,
    pub m: usize,
    pub h: Matrix,
    pub f: Vec<f64>,
    pub a: Matrix,
    pub rows: Limits,
    pub bounds: Limits,
    /// One for each row, or none if all are hard.
    pub prices: Vec<Price>,
}

impl Data {
    pub fn zeros(n: usize, m: usize, prices: usize) -> Self {
        Self {
            prices: vec![Price::HARD; prices],
            n,
            m,
            h: Matrix::zeros(n, n),
            f: vec![0.0; n],
            a: Matrix::zeros(m, n),
            rows: Limits::zeros(m),
            bounds: Limits::zeros(n),
        }
    }

    pub fn apply(&mut self, update: &Update<'_>) {
        if let Some(h) = update.h {
            self.h.assign(h);
        }
        if let Some(a) = update.a {
            self.a.assign(a);
        }
        if let Some(f) = update.f {
            self.f.copy_from_slice(f);
        }
        if let Some((lower, upper)) = update.rows {
            self.rows.set(lower, upper);
        }
        if let Some(prices) = update.prices {
            self.prices.copy_from_slice(prices);
        }
        if let Some((lower, upper)) = update.bounds {
            self.bounds.set(lower, upper);
        }
    }

    /// The group that constraint `i` is in, and its index there.
    #[inline]
    fn locate(&self, i: usize) -> (&Limits, usize) {
        if i < self.m { (&self.rows, i) } else { (&self.bounds, i - self.m) }
    }

    /// The lower and the upper limit of constraint `i`.
    #[inline]
    pub fn limits(&self, i: usize) -> (f64, f64) {
        let (limits, i) = self.locate(i);
        (limits.lower[i], limits.upper[i])
    }

    /// The limit that a multiplier of this sign leans on: the upper one if it is positive.
    #[inline]
    pub fn limit(&self, i: usize, sign: f64) -> f64 {
        let (limits, i) = self.locate(i);
        if sign > 0.0 { limits.upper[i] } else { limits.lower[i] }
    }

    /// The price of crossing constraint `i`.
    #[inline]
    pub fn price(&self, i: usize) -> Price {
        self.prices.get(i).copied().unwrap_or(Price::HARD)
    }

    #[inline]
    pub fn is_equality(&self, i: usize) -> bool {
        let (lower, upper) = self.limits(i);
        lower == upper
    }

    /// c = Cz.
    pub fn constraint_values(&self, z: &[f64], c: &mut [f64]) {
        let (rows, bounds) = c.split_at_mut(self.m);
        rows.fill(0.0);
        self.a.add_mul(z, rows);
        bounds.copy_from_slice(z);
    }

    /// r += Hz + C'v.
    pub fn add_gradient(&self, z: &[f64], v: &[f64], r: &mut [f64]) {
        self.h.add_transposed_mul(z, r);
        self.a.add_transposed_mul(&v[..self.m], r);
        for (r, v) in r.iter_mut().zip(&v[self.m..]) {
            *r += v;
        }
    }
}
