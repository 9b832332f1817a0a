//! The test behind "solved", made on the user's own data.
//!
//! With C = [A; I], multipliers v, and yᵢ the distance from (Cz)ᵢ to the limit that vᵢ leans on, the residual is
//! the largest of
//!
//! ```text
//! stationarity      |∇L|ⱼ,  where ∇L = Hz + f + C'v
//! violation         how far (Cz)ᵢ lies outside its limits
//! complementarity   min(yᵢ, |vᵢ|)
//! duality gap       |z'∇L| + Σ |vᵢyᵢ|
//! ```
//!
//! A soft row's limit is first moved out by the crossing that its multiplier pays for. A problem with prices is not
//! held to the gap: where a limit can only just be kept its multiplier nears its price, which is made to dwarf the
//! objective, and rounding alone then fills the gap.
//!
//! Each is divided by its unit, or by a share of its terms' magnitudes where that is larger. The two shares are
//! empirical: smaller ones stall problems with large numbers, and larger ones pass rougher answers.

use crate::Solution;
use crate::data::Data;
use crate::sum::Sum;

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

/// The parts of the residual, gathered over the variables and then over the constraints.
#[derive(Default)]
struct Parts {
    stationarity: f64,
    violation: f64,
    complementarity: f64,
    objective: f64,
    gap: f64,
    /// Σ |fⱼzⱼ|, which the gap is measured against where the objective cancels.
    gap_terms: f64,
}

pub(crate) struct Residual {
    /// Az.
    rows: Vec<Sum>,
}

impl Residual {
    pub fn new(m: usize) -> Self {
        Self { rows: vec![Sum::default(); m] }
    }

    /// Fills in the objective and the residual of `x`. Returns the part that is due to broken limits.
    pub fn measure(&mut self, qp: &Data, units: &impl Units, x: &mut Solution) -> f64 {
        let mut parts = self.measure_variables(qp, units, x);
        self.measure_constraints(qp, units, x, &mut parts);
        // Small residuals times large multipliers can still add up to a wrong objective.
        let gap = parts.gap / units.cost().max(parts.objective.abs()).max(LARGE_TERMS * parts.gap_terms);
        let optimality = worse(parts.stationarity, parts.complementarity);
        x.objective = parts.objective;
        x.residual = worse(optimality, parts.violation);
        if qp.prices.is_empty() {
            x.residual = worse(x.residual, gap);
        }
        parts.violation
    }

    /// Stationarity, the objective and |z'∇L|. The same pass over A leaves Az in `rows`.
    #[inline]
    fn measure_variables(&mut self, qp: &Data, units: &impl Units, x: &Solution) -> Parts {
        let rows = &mut self.rows[..];
        rows.fill(Sum::default());
        let mut parts = Parts::default();
        for (j, &z) in x.z.iter().enumerate() {
            let mut gradient = Sum { value: 0.0, magnitude: qp.f[j].abs() + x.bound_multipliers[j].abs() };
            for (i, h) in qp.h.column(j) {
                gradient.add(h * x.z[i]);
            }
            let hz = gradient.value;
            gradient.value = hz + qp.f[j] + x.bound_multipliers[j];
            for (i, a) in qp.a.column(j) {
                gradient.add(a * x.row_multipliers[i]);
                rows[i].add(a * z);
            }
            let unit = units.gradient(j).max(LARGE_TERMS * gradient.magnitude);
            parts.stationarity = worse(parts.stationarity, gradient.value / unit);
            parts.objective += z * (0.5 * hz + qp.f[j]);
            parts.gap += z * gradient.value;
            parts.gap_terms += (z * qp.f[j]).abs();
        }
        parts.gap = parts.gap.abs();
        parts
    }

    /// Violation, complementarity and Σ |vᵢyᵢ|.
    #[inline]
    fn measure_constraints(&self, qp: &Data, units: &impl Units, x: &Solution, parts: &mut Parts) {
        for i in 0..qp.m + qp.n {
            let Sum { value, magnitude } = if i < qp.m {
                self.rows[i]
            } else {
                let z = x.z[i - qp.m];
                Sum { value: z, magnitude: z.abs() }
            };
            let (mut lower, mut upper) = qp.limits(i);
            let v = x.multiplier(i);
            let price = qp.price(i);
            if price.is_soft() {
                parts.objective += price.cost((value - upper).max(lower - value).max(0.0));
                if v > 0.0 {
                    upper += price.crossing(v);
                } else {
                    lower -= price.crossing(v);
                }
            }
            if !(lower <= value && value <= upper) {
                let broken = if value < lower { lower } else { upper };
                let unit =
                    units.constraint(i).max(LARGE_TERMS * value.abs()).max(CANCELLING_TERMS * magnitude);
                parts.violation = worse(parts.violation, (value - broken) / unit);
            }
            if v != 0.0 {
                let leant_on = if v > 0.0 { upper } else { lower };
                let y = (value - leant_on).abs();
                let unit = units.constraint(i).max(LARGE_TERMS * magnitude);
                let natural = (y / unit).min(v.abs() / units.multiplier(i));
                parts.complementarity = worse(parts.complementarity, natural);
                parts.gap += (v * y).abs();
            }
        }
    }
}
