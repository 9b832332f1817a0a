//! What a solve returns.

use std::fmt;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The residual of the problem as given is within the tolerance.
    Solved,
    /// No point keeps every limit. The certificate proves it.
    Infeasible,
    /// `z` keeps every limit, and the objective falls without end along the certificate.
    Unbounded,
    /// The iterations ran out. The solution holds the best iterate.
    IterationLimit,
    /// The time ran out. The solution holds the best iterate.
    TimeLimit,
    /// Rounding stopped progress short of the tolerance. The solution holds the best iterate.
    Stalled,
}

impl Status {
    /// The name in snake case.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Stalled => "stalled",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// The outcome of a solve. At an optimum, Hz + f + A'·`row_multipliers` + `bound_multipliers` = 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The variables.
    pub z: Vec<f64>,
    /// One for each row: positive at its upper limit, negative at its lower.
    pub row_multipliers: Vec<f64>,
    /// One for each variable: positive at its upper bound, negative at its lower.
    pub bound_multipliers: Vec<f64>,
    /// ½ z'Hz + f'z, and the price of any crossings.
    pub objective: f64,
    /// Newton steps taken.
    pub iterations: u32,
    /// The largest entry of the natural residual, or the relative duality gap if that is larger. An entry
    /// whose terms add up to more than 1000 in magnitude is measured against a thousandth of that sum.
    pub residual: f64,
    /// How far an unfinished solve is from the optimum's conditions, relative to the problem's own scale, so that
    /// the signals' units do not change it. Zero once solved, and infinite where the method cannot tell.
    pub relative_residual: f64,
    pub(crate) certificate: Vec<f64>,
}

impl Solution {
    pub(crate) fn new(n: usize, m: usize) -> Self {
        Self {
            status: Status::Stalled,
            z: vec![0.0; n],
            row_multipliers: vec![0.0; m],
            bound_multipliers: vec![0.0; n],
            objective: 0.0,
            iterations: 0,
            residual: f64::INFINITY,
            relative_residual: f64::INFINITY,
            certificate: vec![0.0; m + n],
        }
    }

    /// The proof behind [`Status::Infeasible`] or [`Status::Unbounded`].
    ///
    /// For an infeasible problem: a weight for each row and then for each bound, signed like the multipliers.
    /// The weighted constraints add up to 0 ≤ a negative number. For an unbounded one: a direction in z.
    pub fn certificate(&self) -> Option<&[f64]> {
        match self.status {
            Status::Infeasible => Some(&self.certificate),
            Status::Unbounded => Some(&self.certificate[..self.z.len()]),
            _ => None,
        }
    }

    /// The multiplier of constraint `i`, counting the rows and then the bounds.
    #[inline]
    pub(crate) fn multiplier(&self, i: usize) -> f64 {
        let m = self.row_multipliers.len();
        if i < m { self.row_multipliers[i] } else { self.bound_multipliers[i - m] }
    }

    #[inline]
    pub(crate) fn multiplier_mut(&mut self, i: usize) -> &mut f64 {
        let m = self.row_multipliers.len();
        if i < m { &mut self.row_multipliers[i] } else { &mut self.bound_multipliers[i - m] }
    }

    /// Copies z and the multipliers.
    #[inline]
    pub(crate) fn set_point(&mut self, z: &[f64], row_multipliers: &[f64], bound_multipliers: &[f64]) {
        self.z.copy_from_slice(z);
        self.row_multipliers.copy_from_slice(row_multipliers);
        self.bound_multipliers.copy_from_slice(bound_multipliers);
    }

    #[inline]
    pub(crate) fn clear_multipliers(&mut self) {
        self.row_multipliers.fill(0.0);
        self.bound_multipliers.fill(0.0);
    }
}
