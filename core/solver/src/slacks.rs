//! A problem with a slack variable in place of each price.

use crate::{Error, Matrix, Problem};

impl Problem {
    /// The same problem without prices or stages, for a solver that has no soft rows.
    ///
    /// Each soft row gets a slack, after the other variables. It keeps its upper limit, and a row after all the
    /// others takes its lower one.
    pub fn with_slacks(&self) -> Result<Self, Error> {
        let (m, n) = self.row_matrix.shape();
        let mut wide = Self { row_prices: Vec::new(), stages: Vec::new(), ..self.clone() };
        let mut h: Vec<_> = self.hessian.entries().collect();
        let mut a: Vec<_> = self.row_matrix.entries().collect();
        let mut lower_rows = vec![None; m];
        for (i, price) in self.row_prices.iter().enumerate().take(m).filter(|(_, price)| price.is_soft()) {
            let slack = wide.linear_cost.len();
            h.push((slack, slack, price.quadratic));
            wide.linear_cost.push(price.linear);
            wide.lower_bound.push(0.0);
            wide.upper_bound.push(f64::INFINITY);
            a.push((i, slack, -1.0));
            if self.row_lower[i].is_finite() {
                lower_rows[i] = Some(wide.row_lower.len());
                a.push((wide.row_lower.len(), slack, 1.0));
                wide.row_lower.push(self.row_lower[i]);
                wide.row_upper.push(f64::INFINITY);
                wide.row_lower[i] = f64::NEG_INFINITY;
            }
        }
        a.extend(self.row_matrix.entries().filter_map(|(i, j, value)| Some((lower_rows[i]?, j, value))));
        let variables = wide.linear_cost.len().max(n);
        wide.hessian = Matrix::from_triplets(variables, variables, h)?;
        wide.row_matrix = Matrix::from_triplets(wide.row_lower.len(), variables, a)?;
        Ok(wide)
    }
}
