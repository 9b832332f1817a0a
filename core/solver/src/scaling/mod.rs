//! Brings a problem to units in which its entries, variables and multipliers are all of order one.
//!
//! The FB function compares a multiplier with a slack, so it works best when the two have like sizes. With
//! diagonal D and E and a scalar c, the scaled problem in z̃ = D⁻¹z has
//!
//! ```text
//! H̃ = cDHD     f̃ = cDf     C̃ = ECD     b̃ = Eb     ṽ = cE⁻¹v
//! ```
//!
//! The part of E that belongs to the bounds is D⁻¹, so that they stay bounds. Every factor is a power of two,
//! which loses no digit. A fit centres the data, equilibrates it, and then picks the sizes of z and of the cost.

mod centre;
mod equilibrate;
mod logs;

use crate::data::Data;
use crate::residual::Units;
use centre::Centring;
use equilibrate::Equilibration;
use logs::{Logs, NOISE, exp2, log2, median_log, significant_limits};

/// A slope this many powers of two above the typical gradient is a penalty. The multipliers that resist it
/// can be as many above it again. Empirical, for stage-wise problems that start outside a soft limit.
const PENALTY: f64 = 8.0;

/// What a scaling is fitted to. Each includes the ones before.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ScaleBy {
    /// H and A. The limits and f decide only the overall sizes.
    Matrices,
    /// The limits and f too.
    AllData,
    /// Keeps a penalty's multipliers small, since the line search crawls toward large ones.
    Penalties,
}

pub(crate) struct Scaling {
    /// D.
    pub variable: Vec<f64>,
    /// E, for the rows and then the bounds.
    pub constraint: Vec<f64>,
    /// c.
    pub cost: f64,
    logs: Logs,
    centring: Centring,
    equilibration: Equilibration,
    /// Room for the values of a median.
    scratch: Vec<f64>,
}

impl Scaling {
    pub fn identity(n: usize, m: usize) -> Self {
        Self {
            variable: vec![1.0; n],
            constraint: vec![1.0; m + n],
            cost: 1.0,
            logs: Logs { rows: vec![0.0; m], columns: vec![0.0; n] },
            centring: Centring::new(m),
            equilibration: Equilibration::new(n, m),
            scratch: Vec::with_capacity(2 * (m + n)),
        }
    }

    pub fn fit(&mut self, qp: &Data, scale_by: ScaleBy) {
        self.centring.fit(qp, scale_by != ScaleBy::Matrices, &mut self.logs);
        let curvature = self.equilibration.fit(qp, &mut self.logs, &mut self.scratch);

        // Two factors are still free, the size of z and the size of the gradient. All of these are logarithms.
        let slope = self.median_slope(qp);
        let size = match (self.median_limit(qp), slope, curvature) {
            (Some(limit), _, _) => limit.round(),
            // Without limits, z is about f/H.
            (None, Some(slope), Some(curvature)) => (slope - curvature).round(),
            _ => 0.0,
        };
        let mut gradient = match (slope, curvature) {
            (Some(slope), Some(curvature)) => slope.max(curvature + size),
            (Some(slope), None) => slope,
            (None, Some(curvature)) => curvature + size,
            (None, None) => 0.0,
        };
        if scale_by == ScaleBy::Penalties {
            let steepest = self.steepest_slope(qp);
            if steepest > gradient + PENALTY {
                gradient = steepest + PENALTY;
            }
        }
        self.set_factors(size, gradient);
    }

    fn median_limit(&mut self, qp: &Data) -> Option<f64> {
        let row_factors = self.logs.rows.iter().map(|&log| exp2(log));
        let bound_factors = self.logs.columns.iter().map(|&log| exp2(-log));
        let factors = row_factors.chain(bound_factors).enumerate();
        let limits =
            factors.flat_map(|(i, factor)| significant_limits(qp, i).map(move |limit| limit * factor));
        median_log(limits, &mut self.scratch)
    }

    fn median_slope(&mut self, qp: &Data) -> Option<f64> {
        let significant = qp.f.iter().zip(&self.logs.columns).filter(|(f, _)| f.abs() > NOISE);
        median_log(significant.map(|(f, &log)| f * exp2(log)), &mut self.scratch)
    }

    fn steepest_slope(&self, qp: &Data) -> f64 {
        let slopes = qp.f.iter().zip(&self.logs.columns).map(|(&f, log)| log2(f) + log);
        let soft_rows = qp.prices.iter().zip(&self.logs.rows).filter(|(price, _)| price.is_soft());
        let prices = soft_rows.map(|(price, log)| log2(price.linear) - log);
        slopes.chain(prices).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Sets D, E and c so that a z and a gradient with these logarithms become 1.
    fn set_factors(&mut self, size: f64, gradient: f64) {
        self.cost = exp2(-gradient - size);
        let (rows, bounds) = self.constraint.split_at_mut(self.logs.rows.len());
        for (row, log) in rows.iter_mut().zip(&self.logs.rows) {
            *row = exp2(log - size);
        }
        for (j, log) in self.logs.columns.iter().enumerate() {
            self.variable[j] = exp2(log + size);
            bounds[j] = self.variable[j].recip();
        }
    }

    /// Writes the scaled H and A, given matrices of the same patterns.
    pub fn apply_to_matrices(&self, qp: &Data, scaled: &mut Data) {
        scaled.h.scale_from(&qp.h, &self.variable, &self.variable);
        for h in scaled.h.values_mut() {
            *h *= self.cost;
        }
        scaled.a.scale_from(&qp.a, &self.constraint, &self.variable);
    }

    /// The user's multiplier for a scaled multiplier of 1.
    pub fn dual(&self, i: usize) -> f64 {
        self.constraint[i] / self.cost
    }
}

impl Units for Scaling {
    fn constraint(&self, i: usize) -> f64 {
        self.constraint[i].recip().min(1.0)
    }
    fn multiplier(&self, i: usize) -> f64 {
        self.dual(i).min(1.0)
    }
    fn gradient(&self, j: usize) -> f64 {
        (self.variable[j] * self.cost).recip().min(1.0)
    }
    fn cost(&self) -> f64 {
        self.cost.recip().min(1.0)
    }
}
