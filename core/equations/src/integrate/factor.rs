//! Solves with M = I − hγA, as nodes of the graph, so that only the entries which can be other than zero cost work.
//!
//! Every lane takes the same operations, so there is no pivoting. The pivots start at 1 and a stable mode raises them,
//! and the result does not depend on the states' units.

use crate::error::Error;
use crate::graph::{Gradient, Graph, Id};

/// M = LU with a unit diagonal in L. The entries off the diagonal are kept with their signs turned.
pub(super) struct Factor {
    lower: Vec<Gradient>,
    upper: Vec<Gradient>,
    inverse_pivots: Vec<Id>,
}

impl Factor {
    /// `gradients` are the rows of A, and may go on beyond the states.
    pub fn new(graph: &mut Graph, gradients: &[Gradient], h_gamma: Id) -> Result<Self, Error> {
        let n = gradients.len();
        let mut factor = Self { lower: Vec::new(), upper: Vec::new(), inverse_pivots: Vec::new() };
        for (i, gradient) in gradients.iter().enumerate() {
            graph.check_size()?;
            let mut row = vec![Id::ZERO; n];
            for &(j, slope) in gradient.iter().filter(|&&(j, _)| j < n) {
                row[j] = graph.multiply(h_gamma, slope);
            }
            for k in 0..i {
                if row[k] != Id::ZERO {
                    row[k] = graph.multiply(row[k], factor.inverse_pivots[k]);
                    for &(j, entry) in &factor.upper[k] {
                        row[j] = graph.add_product(row[j], row[k], entry);
                    }
                }
            }
            let pivot = graph.subtract(Id::ONE, row[i]);
            factor.inverse_pivots.push(graph.divide(Id::ONE, pivot));
            let entries = row.into_iter().enumerate().filter(|&(j, entry)| j != i && entry != Id::ZERO);
            let (lower, upper) = entries.partition(|&(j, _)| j < i);
            factor.lower.push(lower);
            factor.upper.push(upper);
        }
        Ok(factor)
    }

    pub fn solve(&self, graph: &mut Graph, x: &mut [Id]) {
        for (i, row) in self.lower.iter().enumerate() {
            for &(j, entry) in row {
                x[i] = graph.add_product(x[i], entry, x[j]);
            }
        }
        for (i, row) in self.upper.iter().enumerate().rev() {
            for &(j, entry) in row {
                x[i] = graph.add_product(x[i], entry, x[j]);
            }
            x[i] = graph.multiply(x[i], self.inverse_pivots[i]);
        }
    }

    pub fn solve_transposed(&self, graph: &mut Graph, x: &mut [Id]) {
        for (i, row) in self.upper.iter().enumerate() {
            x[i] = graph.multiply(x[i], self.inverse_pivots[i]);
            for &(j, entry) in row {
                x[j] = graph.add_product(x[j], entry, x[i]);
            }
        }
        for (i, row) in self.lower.iter().enumerate().rev() {
            for &(j, entry) in row {
                x[j] = graph.add_product(x[j], entry, x[i]);
            }
        }
    }
}
