//! The Newton system as one sparse matrix, with W = diag(w):
//!
//! ```text
//! [ H + diag d    A'  ] [ Δz ]   [   r   ]
//! [     A       −W⁻¹  ] [ Δv ] = [ −W⁻¹g ]
//! ```
//!
//! It is quasi-definite, so it has an LDL' factor in any order, and the order can be chosen for sparsity alone.

use super::ldl::Ldl;
use super::system::{Breakdown, LinearSystem};
use crate::Error;
use crate::data::Data;

pub(crate) struct Sparse {
    ldl: Ldl,
    h_diagonal: Vec<f64>,
    /// The right-hand side, and then (Δz, Δv).
    stacked: Vec<f64>,
}

fn above_diagonal(qp: &Data) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
    let a_transposed = qp.a.entries().map(|(i, j, a)| (j, qp.n + i, a));
    qp.h.above_diagonal().chain(a_transposed)
}

impl Sparse {
    pub fn new(qp: &Data) -> Result<Self, Error> {
        let ldl = Ldl::new(qp.n + qp.m, above_diagonal(qp).map(|(i, j, _)| (i, j)))?;
        Ok(Self { ldl, h_diagonal: vec![0.0; qp.n], stacked: vec![0.0; qp.n + qp.m] })
    }
}

impl LinearSystem for Sparse {
    fn load(&mut self, qp: &Data) {
        self.ldl.load(above_diagonal(qp).map(|(_, _, value)| value));
        for (j, h) in self.h_diagonal.iter_mut().enumerate() {
            *h = qp.h.get(j, j);
        }
    }

    fn factor(&mut self, d: &[f64], w: &[f64]) -> Result<(), Breakdown> {
        let n = d.len();
        let diagonal = |k: usize| if k < n { self.h_diagonal[k] + d[k] } else { -w[k - n].recip() };
        self.ldl.factor(diagonal).map_err(|_| Breakdown)
    }

    fn solve(&mut self, w: &[f64], r: &mut [f64], g: &mut [f64]) {
        let (top, bottom) = self.stacked.split_at_mut(r.len());
        top.copy_from_slice(r);
        for ((out, g), w) in bottom.iter_mut().zip(&*g).zip(w) {
            *out = -g / w;
        }
        self.ldl.solve(&mut self.stacked);
        let (dz, dv) = self.stacked.split_at(r.len());
        r.copy_from_slice(dz);
        g.copy_from_slice(dv);
    }
}
