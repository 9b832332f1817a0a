//! Ruiz's equilibration: brings the largest entry of each row and column near one.
//!
//! A pass divides each row and column of A by the square root of its largest entry. The diagonal entry of H,
//! relative to the median one, counts as an entry of its column.

use super::logs::{Logs, column_logs, exp2, log2, median_log};
use crate::data::Data;

/// Each pass about halves the logarithms that are left, and centring has left them small. Empirical.
const PASSES: usize = 4;

/// The workspace of the passes.
pub(super) struct Equilibration {
    /// The logarithm of the largest entry in each row and column.
    largest: Logs,
}

impl Equilibration {
    pub fn new(n: usize, m: usize) -> Self {
        Self { largest: Logs { rows: vec![0.0; m], columns: vec![0.0; n] } }
    }

    /// Adjusts `logs`. Returns the median logarithm of diag H before that, unless H is zero.
    pub fn fit(&mut self, qp: &Data, logs: &mut Logs, scratch: &mut Vec<f64>) -> Option<f64> {
        let curvature = median_log((0..qp.n).map(|j| scaled_diagonal(qp, logs, j)), scratch);
        for _ in 0..PASSES {
            self.find_largest(qp, logs, curvature.unwrap_or(0.0));
            divide_by_root(&mut logs.rows, &self.largest.rows);
            divide_by_root(&mut logs.columns, &self.largest.columns);
        }
        curvature
    }

    fn find_largest(&mut self, qp: &Data, logs: &Logs, curvature: f64) {
        let Logs { rows, columns } = &mut self.largest;
        rows.fill(f64::NEG_INFINITY);
        columns.fill(f64::NEG_INFINITY);
        for (j, column) in columns.iter_mut().enumerate() {
            for (i, entry) in column_logs(qp, j) {
                let scaled = entry + logs.rows[i] + logs.columns[j];
                rows[i] = rows[i].max(scaled);
                *column = column.max(scaled);
            }
            if qp.h.get(j, j) > 0.0 {
                *column = column.max(log2(scaled_diagonal(qp, logs, j)) - curvature);
            }
        }
    }
}

fn scaled_diagonal(qp: &Data, logs: &Logs, j: usize) -> f64 {
    qp.h.get(j, j) * exp2(2.0 * logs.columns[j])
}

fn divide_by_root(logs: &mut [f64], largest: &[f64]) {
    for (log, largest) in logs.iter_mut().zip(largest) {
        // An empty row or column has no largest entry.
        if largest.is_finite() {
            *log -= largest / 2.0;
        }
    }
}
