//! Soft rows, and the same problem with a slack variable for each.

use crate::{Error, Matrix, Problem};

/// What a row costs when it lies a distance s outside its limits: linear·s + ½ quadratic·s².
///
/// The row keeps its limits for as long as that takes a multiplier of no more than the linear price.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Price {
    /// Zero or more. Infinite for a hard row.
    pub linear: f64,
    /// Finite and above zero.
    pub quadratic: f64,
}

impl Price {
    /// No price is high enough.
    pub const HARD: Self = Self::new(f64::INFINITY, 1.0);

    /// Nothing is checked until a solver is given it.
    pub const fn new(linear: f64, quadratic: f64) -> Self {
        Self { linear, quadratic }
    }

    /// Whether the row may leave its limits.
    #[inline]
    pub fn is_soft(self) -> bool {
        self.linear < f64::INFINITY
    }

    /// How far outside its limits a multiplier of this size leaves the row.
    #[inline]
    pub fn crossing(self, multiplier: f64) -> f64 {
        let excess = multiplier.abs() - self.linear;
        if excess > 0.0 { excess / self.quadratic } else { 0.0 }
    }

    #[inline]
    pub(crate) fn cost(self, crossing: f64) -> f64 {
        crossing * (self.linear + 0.5 * self.quadratic * crossing)
    }
}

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
