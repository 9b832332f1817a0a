//! Geometric scaling, after Curtis and Reid: centres the logarithms of the data on zero, which undoes any choice
//! of units.
//!
//! With ρᵢ, κⱼ and ω the logarithms of the factors on row i, on column j and on the cost, the scaled data have
//! the logarithms
//!
//! ```text
//! entry       log|aᵢⱼ| + ρᵢ + κⱼ          row limit   log|bᵢ| + ρᵢ
//! curvature   (log hⱼⱼ + ω)/2 + κⱼ        bound       log|bⱼ| − κⱼ
//! slope       log|fⱼ| + ω + κⱼ
//! ```
//!
//! A pass moves each ρᵢ, then each κⱼ, then ω, against the mean of the logarithms that it takes part in.
//! Limits and f take part, or a block with no tie to the rest would keep its own units.
//!
//! The constants are empirical. They trade the time of a fit against how even it leaves the data.

use super::logs::{Logs, NOISE, column_logs, log2, significant_limits};
use crate::data::Data;

const MAX_PASSES: usize = 40;
/// Each move overshoots its mean by this factor, as in successive over-relaxation, which needs it below 2.
const OVER_RELAXATION: f64 = 1.5;
/// The passes end when no mean is further than this from zero. The factors are rounded to powers of two anyway.
const SETTLED: f64 = 0.25;
/// A logarithm beyond this may be of rounding noise, of the far tail of a response, or of a limit that means none.
const OUTLIER: f64 = 5.0;

/// A weighted mean of logarithms, each of which counts for at most `reach` either way.
#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    #[inline]
    fn add(&mut self, log: f64, reach: f64) {
        self.add_weighted(log, 1.0, reach);
    }

    #[inline]
    fn add_weighted(&mut self, log: f64, weight: f64, reach: f64) {
        self.sum += weight * log.clamp(-reach, reach);
        self.weight += weight;
    }
}

/// The workspace of the passes.
pub(super) struct Centring {
    row_means: Vec<Mean>,
    /// For each row, the log|aᵢⱼ| + κⱼ below which an entry is left out.
    floors: Vec<f64>,
}

impl Centring {
    pub fn new(m: usize) -> Self {
        Self { row_means: vec![Mean::default(); m], floors: vec![0.0; m] }
    }

    /// Fits `logs` from nothing: first to all the data, then with the outliers that this reveals held back.
    /// The limits and f take part only `with_vectors`.
    pub fn fit(&mut self, qp: &Data, with_vectors: bool, logs: &mut Logs) {
        logs.rows.fill(0.0);
        logs.columns.fill(0.0);
        let mut cost_log = 0.0;
        for reach in [f64::INFINITY, OUTLIER] {
            for _ in 0..MAX_PASSES {
                let mut pass = Pass { qp, with_vectors, reach, largest_mean: 0.0 };
                pass.find_floors(logs, &mut self.floors);
                pass.centre_rows(logs, &self.floors, &mut self.row_means);
                pass.centre_columns(logs, &self.floors, cost_log);
                pass.centre_cost(logs, &mut cost_log);
                if pass.largest_mean < SETTLED {
                    break;
                }
            }
        }
    }
}

struct Pass<'a> {
    qp: &'a Data,
    with_vectors: bool,
    /// Entries more than this below the largest in their row are left out, and others count for at most this.
    reach: f64,
    largest_mean: f64,
}

impl Pass<'_> {
    fn find_floors(&self, logs: &Logs, floors: &mut [f64]) {
        floors.fill(f64::NEG_INFINITY);
        if self.reach.is_infinite() {
            return;
        }
        for (j, &column_log) in logs.columns.iter().enumerate() {
            for (i, entry) in column_logs(self.qp, j) {
                floors[i] = floors[i].max(entry + column_log - self.reach);
            }
        }
    }

    fn centre_rows(&mut self, logs: &mut Logs, floors: &[f64], means: &mut [Mean]) {
        for (i, mean) in means.iter_mut().enumerate() {
            *mean = Mean::default();
            if let Some(limit) = self.smallest_limit(i) {
                mean.add(limit + logs.rows[i], self.reach);
            }
        }
        for (j, &column_log) in logs.columns.iter().enumerate() {
            for (i, entry) in self.entries(j, column_log, floors) {
                means[i].add(entry + logs.rows[i], self.reach);
            }
        }
        for (log, &mean) in logs.rows.iter_mut().zip(&*means) {
            self.move_against(mean, log);
        }
    }

    fn centre_columns(&mut self, logs: &mut Logs, floors: &[f64], cost_log: f64) {
        for (j, log) in logs.columns.iter_mut().enumerate() {
            let mut mean = Mean::default();
            for (i, entry) in self.entries(j, *log, floors) {
                mean.add(entry + logs.rows[i], self.reach);
            }
            if let Some(curvature) = self.curvature(j, cost_log) {
                // Curvature has as much weight as the whole column.
                mean.add_weighted(curvature + *log, mean.weight.max(1.0), self.reach);
            }
            if let Some(slope) = self.slope(j, cost_log) {
                mean.add(slope + *log, self.reach);
            }
            if let Some(bound) = self.smallest_limit(self.qp.m + j) {
                mean.add(*log - bound, self.reach);
            }
            self.move_against(mean, log);
        }
    }

    fn centre_cost(&mut self, logs: &Logs, cost_log: &mut f64) {
        let mut mean = Mean::default();
        for (j, &column_log) in logs.columns.iter().enumerate() {
            if let Some(curvature) = self.curvature(j, *cost_log) {
                mean.add(curvature + column_log, self.reach);
            }
            if let Some(slope) = self.slope(j, *cost_log) {
                mean.add(slope + column_log, self.reach);
            }
        }
        self.move_against(mean, cost_log);
    }

    #[inline]
    fn move_against(&mut self, mean: Mean, log: &mut f64) {
        let step = mean.sum / mean.weight.max(1.0);
        *log -= OVER_RELAXATION * step;
        self.largest_mean = self.largest_mean.max(step.abs());
    }

    /// The row and log|aᵢⱼ| + κⱼ of each entry in column `j` that reaches its row's floor.
    #[inline]
    fn entries(&self, j: usize, column_log: f64, floors: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let scaled = column_logs(self.qp, j).map(move |(i, entry)| (i, entry + column_log));
        scaled.filter(|&(i, entry)| entry >= floors[i])
    }

    /// (log hⱼⱼ + ω)/2.
    #[inline]
    fn curvature(&self, j: usize, cost_log: f64) -> Option<f64> {
        let h = self.qp.h.get(j, j);
        (h > 0.0).then(|| (log2(h) + cost_log) / 2.0)
    }

    /// log|fⱼ| + ω.
    #[inline]
    fn slope(&self, j: usize, cost_log: f64) -> Option<f64> {
        let f = self.qp.f[j];
        (self.with_vectors && f.abs() > NOISE).then(|| log2(f) + cost_log)
    }

    /// log|b| for the limit of constraint `i` that is nearer to zero.
    #[inline]
    fn smallest_limit(&self, i: usize) -> Option<f64> {
        if !self.with_vectors {
            return None;
        }
        significant_limits(self.qp, i).map(log2).reduce(f64::min)
    }
}
