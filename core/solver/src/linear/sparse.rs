//! The Newton system as a sparse quasi-definite matrix, [H + diag d, A'; A, −1/w].

use super::{Breakdown, Ldl, LinearSystem};
use crate::Error;
use crate::data::Data;

pub(crate) struct Sparse {
    ldl: Ldl,
    h_diagonal: Vec<f64>,
    both: Vec<f64>,
}

fn off_diagonal(qp: &Data) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
    qp.h.entries().filter(|(i, j, _)| i < j).chain(qp.a.entries().map(|(i, j, a)| (j, qp.n + i, a)))
}

impl Sparse {
    pub fn new(qp: &Data) -> Result<Self, Error> {
        let ldl = Ldl::new(qp.n + qp.m, off_diagonal(qp).map(|(i, j, _)| (i, j)))?;
        Ok(Self { ldl, h_diagonal: vec![0.0; qp.n], both: vec![0.0; qp.n + qp.m] })
    }
}

impl LinearSystem for Sparse {
    fn load(&mut self, qp: &Data) {
        self.ldl.load(off_diagonal(qp).map(|entry| entry.2));
        (0..qp.n).for_each(|j| self.h_diagonal[j] = qp.h.get(j, j));
    }

    fn factor(&mut self, d: &[f64], w: &[f64]) -> Result<(), Breakdown> {
        let diagonal =
            |k: usize| if k < d.len() { self.h_diagonal[k] + d[k] } else { -w[k - d.len()].recip() };
        self.ldl.factor(diagonal).map_err(|_| Breakdown)
    }

    fn solve(&mut self, w: &[f64], r: &mut [f64], g: &mut [f64]) {
        let n = r.len();
        self.both[..n].copy_from_slice(r);
        (0..g.len()).for_each(|i| self.both[n + i] = -g[i] / w[i]);
        self.ldl.solve(&mut self.both);
        r.copy_from_slice(&self.both[..n]);
        g.copy_from_slice(&self.both[n..]);
    }
}
