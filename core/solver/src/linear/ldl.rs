//! Sparse LDL' without pivoting, by the up-looking method of Davis (ACM TOMS 31, 2005).
//!
//! Row k comes from a triangular solve with the rows before it. For column k of the matrix, with a above its
//! diagonal entry aₖₖ:
//!
//! ```text
//! Lx = a          lₖⱼ = xⱼ/dⱼ          dₖ = aₖₖ − Σ lₖⱼxⱼ
//! ```
//!
//! The order of every operation is worked out at set-up, so that factoring allocates and searches nothing.

use super::pattern::Pattern;
use crate::Error;

pub(crate) struct Ldl {
    pattern: Pattern,
    /// The values for `pattern.upper` and `pattern.l_cols`.
    upper_values: Vec<f64>,
    l_values: Vec<f64>,
    inverse_d: Vec<f64>,
    x: Vec<f64>,
}

impl Ldl {
    /// Analyses an n × n pattern, given each off-diagonal pair once.
    pub fn new(n: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Result<Self, Error> {
        let pairs: Vec<_> = pairs.collect();
        let pattern = Pattern::new(n, &pairs)?;
        Ok(Self {
            upper_values: vec![0.0; pattern.upper_places.len()],
            l_values: vec![0.0; pattern.l_places.len()],
            inverse_d: vec![0.0; n],
            x: vec![0.0; n],
            pattern,
        })
    }

    /// Takes the off-diagonal values, in the order of the pairs given at set-up.
    pub fn load(&mut self, values: impl Iterator<Item = f64>) {
        for (value, &place) in values.zip(&self.pattern.upper_places) {
            self.upper_values[place as usize] = value;
        }
    }

    /// Factors with this diagonal. Fails with the index of a pivot that has lost its diagonal entry's sign.
    pub fn factor(&mut self, diagonal: impl Fn(usize) -> f64) -> Result<(), usize> {
        let Pattern { order, upper, l_rows, l_cols, l_places, .. } = &self.pattern;
        let x = &mut self.x;
        x.fill(0.0);
        for k in 0..x.len() {
            for p in upper.span(k) {
                x[upper.items[p] as usize] = self.upper_values[p];
            }
            let given = diagonal(order[k]);
            let mut pivot = given;
            for p in l_rows.span(k) {
                let j = l_rows.items[p] as usize;
                let place = l_places[p] as usize;
                let xj = std::mem::take(&mut x[j]);
                let above = l_cols.starts[j]..place;
                for (&i, l) in l_cols.items[above.clone()].iter().zip(&self.l_values[above]) {
                    x[i as usize] -= l * xj;
                }
                self.l_values[place] = xj * self.inverse_d[j];
                pivot -= xj * self.l_values[place];
            }
            if !(pivot * given.signum() > 0.0) {
                return Err(order[k]);
            }
            self.inverse_d[k] = pivot.recip();
        }
        Ok(())
    }

    /// Overwrites b with the solution of LDL'x = b.
    pub fn solve(&mut self, b: &mut [f64]) {
        let Pattern { order, l_cols, .. } = &self.pattern;
        let column = |j: usize| l_cols.list(j).iter().zip(&self.l_values[l_cols.span(j)]);
        let x = &mut self.x;
        for (x, &i) in x.iter_mut().zip(order) {
            *x = b[i];
        }
        for j in 0..x.len() {
            let xj = x[j];
            for (&i, l) in column(j) {
                x[i as usize] -= l * xj;
            }
        }
        for j in (0..x.len()).rev() {
            let below: f64 = column(j).map(|(&i, l)| l * x[i as usize]).sum();
            x[j] = x[j] * self.inverse_d[j] - below;
            b[order[j]] = x[j];
        }
    }
}
