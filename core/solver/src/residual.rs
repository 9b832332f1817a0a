//! The test behind "solved", made on the user's own data.

use crate::Solution;
use crate::data::Data;

/// A sum of large terms cannot be exact, so it is measured against this share of their magnitudes.
const LARGE_TERMS: f64 = 1e-3;
/// Terms that cancel excuse far less, or a point far enough out would hide any broken limit.
const CANCELLING_TERMS: f64 = 1e-6;

/// The larger of two magnitudes, or NaN if either is.
#[inline]
pub(crate) fn worse(a: f64, b: f64) -> f64 {
    f64::from_bits(a.abs().to_bits().max(b.abs().to_bits()))
}

/// What counts as 1 in a constraint, a multiplier, the gradient and the cost. None is above 1: small units
/// tighten the test, so that a problem made of tiny numbers is not solved by just any point.
pub(crate) trait Units {
    fn constraint(&self, i: usize) -> f64;
    fn multiplier(&self, i: usize) -> f64;
    fn gradient(&self, j: usize) -> f64;
    fn cost(&self) -> f64;
}

/// The units that the user wrote.
pub(crate) struct AsGiven;

impl Units for AsGiven {
    fn constraint(&self, _: usize) -> f64 {
        1.0
    }
    fn multiplier(&self, _: usize) -> f64 {
        1.0
    }
    fn gradient(&self, _: usize) -> f64 {
        1.0
    }
    fn cost(&self) -> f64 {
        1.0
    }
}

/// Each row's value and the magnitude of its terms.
pub(crate) struct Residual(Vec<(f64, f64)>);

impl Residual {
    pub fn new(m: usize) -> Self {
        Self(vec![(0.0, 0.0); m])
    }

    /// Fills in the objective and the residual of `x`. Returns the part that is due to broken limits.
    pub fn measure(&mut self, qp: &Data, units: &impl Units, x: &mut Solution) -> f64 {
        let rows = &mut self.0;
        rows.fill((0.0, 0.0));
        let (mut residual, mut violation, mut objective, mut gap, mut gap_terms) = (0.0, 0.0, 0.0, 0f64, 0.0);
        for (j, &z) in x.z.iter().enumerate() {
            let (mut hz, mut terms) = (0.0, qp.f[j].abs() + x.bound_multipliers[j].abs());
            for (i, h) in qp.h.column(j) {
                hz += h * x.z[i];
                terms += (h * x.z[i]).abs();
            }
            let mut gradient = hz + qp.f[j] + x.bound_multipliers[j];
            for (i, a) in qp.a.column(j) {
                gradient += a * x.row_multipliers[i];
                terms += (a * x.row_multipliers[i]).abs();
                rows[i] = (rows[i].0 + a * z, rows[i].1 + (a * z).abs());
            }
            residual = worse(residual, gradient / units.gradient(j).max(LARGE_TERMS * terms));
            objective += z * (0.5 * hz + qp.f[j]);
            gap += z * gradient;
            gap_terms += (z * qp.f[j]).abs();
        }
        gap = gap.abs();
        for i in 0..qp.m + qp.n {
            let (value, terms) = if i < qp.m { rows[i] } else { (x.z[i - qp.m], x.z[i - qp.m].abs()) };
            let ((lower, upper), v) = (qp.limits(i), x.multiplier(i));
            let unit = units.constraint(i).max(LARGE_TERMS * terms);
            if !(lower <= value && value <= upper) {
                let excused =
                    units.constraint(i).max(LARGE_TERMS * value.abs()).max(CANCELLING_TERMS * terms);
                violation = worse(violation, (value - if value < lower { lower } else { upper }) / excused);
            }
            if v != 0.0 {
                let y = (value - if v > 0.0 { upper } else { lower }).abs();
                residual = worse(residual, (y / unit).min(v.abs() / units.multiplier(i)));
                gap += (v * y).abs();
            }
        }
        // Small residuals times large multipliers can still add up to a wrong objective.
        let gap = gap / units.cost().max(objective.abs()).max(LARGE_TERMS * gap_terms);
        x.objective = objective;
        x.residual = worse(worse(residual, violation), gap);
        violation
    }
}
