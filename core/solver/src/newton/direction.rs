//! Solves K(x, ε, δ) Δx = −F(x).
//!
//! δ enters as a proximal term on z and v, centred on the iterate. K is then regular for any convex problem,
//! and Δx is exactly the Newton step of the proximal problem, so it always descends. The paper adds δ to γ and μ
//! instead. With γ = ∂φ/∂y and μ = ∂φ/∂v, the equations are
//!
//! ```text
//! (H + δI) Δz + C'Δv = −∇L
//! γΔy + μΔv = −φ,   Δy = δΔv − sign·CΔz       for each side
//! ```
//!
//! So a side has Δv = w·sign·CΔz + g, with w = γ/(μ + γδ) and g = −φ/(μ + γδ). Adding up the sides of each
//! constraint, and folding the bounds into the diagonal, leaves the system that `linear` solves.

use super::fb::{Linearised, limiting};
use super::iterate::Iterate;
use super::side::Side;
use crate::data::Data;
use crate::linear::{Breakdown, LinearSystem};
use crate::residual::worse;
use fbrs_kernels::{axpy, norm_inf};

/// The weight of a row that has none, since the sparse system divides by it. Any negligible number would do.
const NO_WEIGHT: f64 = 1e-40;
/// The most rounds of iterative refinement. This and the next three are empirical: they trade solves with the
/// factor against the accuracy of a step.
const MAX_REFINEMENTS: usize = 6;
/// Refinement stops at this share of the right-hand side,
const ACCURATE: f64 = 1e-11;
/// or when a round leaves more than this share of the error.
const STAGNANT: f64 = 0.5;
/// A step whose error stays above this share of the right-hand side is a breakdown.
const USABLE: f64 = 0.01;

pub(super) struct Direction {
    system: Box<dyn LinearSystem>,
    pub dz: Vec<f64>,
    /// The change in each constraint's net multiplier, which is w·CΔz + g.
    pub dv: Vec<f64>,
    w: Vec<f64>,
    g: Vec<f64>,
    /// CΔz.
    dc: Vec<f64>,
    /// δ plus the weight of each variable's bounds.
    diagonal: Vec<f64>,
    /// The errors in the equations for Δz and Δv, and then the corrections that remove them.
    z_error: Vec<f64>,
    v_error: Vec<f64>,
    /// The δ of the factor in hand, or NaN if there is none, and its weights.
    factored_delta: f64,
    factored_w: Vec<f64>,
}

impl Direction {
    pub fn new(n: usize, m: usize, system: Box<dyn LinearSystem>) -> Self {
        Self {
            system,
            dz: vec![0.0; n],
            dv: vec![0.0; m + n],
            w: vec![0.0; m + n],
            g: vec![0.0; m + n],
            dc: vec![0.0; m + n],
            diagonal: vec![0.0; n],
            z_error: vec![0.0; n],
            v_error: vec![0.0; m + n],
            factored_delta: f64::NAN,
            factored_w: vec![0.0; m + n],
        }
    }

    /// Takes new values of H and A.
    pub fn load(&mut self, qp: &Data) {
        self.system.load(qp);
        self.factored_delta = f64::NAN;
    }

    /// Sets Δz here and Δv, Δy in the sides of `x`. `linearise` takes a pair (v, y).
    pub fn compute(
        &mut self,
        qp: &Data,
        x: &mut Iterate,
        delta: f64,
        refine: bool,
        linearise: impl Fn(f64, f64) -> Linearised,
    ) -> Result<(), Breakdown> {
        self.eliminate_sides(x, delta, linearise);
        self.factor(qp.m, delta)?;
        self.solve(qp, &x.gradient);
        if refine {
            self.refine(qp, &x.gradient, delta)?;
        }
        self.recover_sides(x, delta);
        if (norm_inf(&self.dz) + norm_inf(&self.dv)).is_finite() { Ok(()) } else { Err(Breakdown) }
    }

    /// Sets w and g. Each side keeps its own w in `dy` and its own g in `dv`, for `recover_sides`.
    #[inline]
    fn eliminate_sides(&mut self, x: &mut Iterate, delta: f64, linearise: impl Fn(f64, f64) -> Linearised) {
        self.w.fill(NO_WEIGHT);
        self.g.fill(0.0);
        let mut eliminate = |side: &mut Side, Linearised { phi, gamma, mu }| {
            let inverse = (mu + gamma * delta).recip();
            let w = gamma * inverse;
            let g = -phi * inverse;
            side.dy = w;
            side.dv = g;
            self.w[side.constraint] += w;
            self.g[side.constraint] += side.sign * g;
        };
        for (i, side) in x.inequalities.iter_mut().enumerate() {
            let mut equation = linearise(side.v, side.y);
            if let Some(crossing) = x.crossings.get_mut(i) {
                crossing.eliminate(linearise(crossing.t(side.v), crossing.s), &mut equation);
            }
            eliminate(side, equation);
        }
        for side in &mut x.equalities {
            eliminate(side, limiting(side.v, side.y, true));
        }
    }

    fn factor(&mut self, m: usize, delta: f64) -> Result<(), Breakdown> {
        if self.factored_delta == delta && self.factored_w == self.w {
            return Ok(());
        }
        self.factored_delta = f64::NAN;
        let (row_weights, bound_weights) = self.w.split_at(m);
        for (d, w) in self.diagonal.iter_mut().zip(bound_weights) {
            *d = delta + w;
        }
        self.system.factor(&self.diagonal, row_weights)?;
        self.factored_delta = delta;
        self.factored_w.copy_from_slice(&self.w);
        Ok(())
    }

    #[inline]
    fn solve(&mut self, qp: &Data, gradient: &[f64]) {
        for (dz, gradient) in self.dz.iter_mut().zip(gradient) {
            *dz = -gradient;
        }
        self.dv.copy_from_slice(&self.g);
        solve_with_bounds(&mut *self.system, &self.w, &mut self.dz, &mut self.dv);
        qp.constraint_values(&self.dz, &mut self.dc);
    }

    /// Shares each constraint's Δv out among its sides.
    #[inline]
    fn recover_sides(&self, x: &mut Iterate, delta: f64) {
        for side in &mut x.inequalities {
            let Side { constraint: i, sign, dy: w, dv: g, .. } = *side;
            // A heavy side would magnify the rounding in CΔz, so it takes its share of the row's own Δv.
            let missing = self.dv[i] - (self.w[i] * self.dc[i] + self.g[i]);
            side.dv = w * sign * self.dc[i] + g + sign * missing * (w / self.w[i]);
            side.dy = delta * side.dv - sign * self.dc[i];
        }
        for (side, crossing) in x.inequalities.iter_mut().zip(&x.crossings) {
            side.dy += crossing.ds(side);
        }
        for side in &mut x.equalities {
            side.dv = self.dv[side.constraint];
        }
    }

    /// Iterative refinement. Fails if the step stays too wrong to use.
    fn refine(&mut self, qp: &Data, gradient: &[f64], delta: f64) -> Result<(), Breakdown> {
        let right_hand_side = self.norm(gradient, &self.g);
        let mut error = f64::INFINITY;
        for round in 0..=MAX_REFINEMENTS {
            let previous_error = error;
            error = self.find_error(qp, gradient, delta);
            let stagnant = !(error < STAGNANT * previous_error);
            if error <= ACCURATE * right_hand_side || stagnant || round == MAX_REFINEMENTS {
                break;
            }
            solve_with_bounds(&mut *self.system, &self.w, &mut self.z_error, &mut self.v_error);
            axpy(1.0, &self.z_error, &mut self.dz);
            axpy(1.0, &self.v_error, &mut self.dv);
            qp.constraint_values(&self.dz, &mut self.dc);
        }
        if error <= USABLE * right_hand_side { Ok(()) } else { Err(Breakdown) }
    }

    /// Sets the errors of the present step, and returns their norm.
    fn find_error(&mut self, qp: &Data, gradient: &[f64], delta: f64) -> f64 {
        self.z_error.copy_from_slice(gradient);
        qp.add_gradient(&self.dz, &self.dv, &mut self.z_error);
        for (error, dz) in self.z_error.iter_mut().zip(&self.dz) {
            *error = -*error - delta * dz;
        }
        let exact_rows = self.system.exact_rows();
        for (i, error) in self.v_error.iter_mut().enumerate() {
            let dv = if i < exact_rows { 0.0 } else { self.dv[i] };
            *error = self.w[i] * self.dc[i] + self.g[i] - dv;
        }
        self.norm(&self.z_error, &self.v_error)
    }

    /// The largest entry of a right-hand side, with each heavy row divided by its weight.
    fn norm(&self, r: &[f64], g: &[f64]) -> f64 {
        g.iter().zip(&self.w).map(|(g, w)| g / w.max(1.0)).fold(norm_inf(r), worse)
    }

    /// One step of inverse iteration on (Δz, Δv) with the factor in hand. The part that K maps to nearly zero,
    /// which is the certificate if there is one, survives. The rest shrinks by a factor near δ.
    pub fn inverse_iteration(&mut self) {
        let delta = self.factored_delta;
        for dz in &mut self.dz {
            *dz *= delta;
        }
        for (dv, w) in self.dv.iter_mut().zip(&self.w) {
            *dv *= delta * w;
        }
        self.dv[..self.system.exact_rows()].fill(0.0);
        solve_with_bounds(&mut *self.system, &self.w, &mut self.dz, &mut self.dv);
    }
}

/// Overwrites r with Δz and g with Δv, with the bounds, which were folded into the diagonal, put back.
fn solve_with_bounds(system: &mut dyn LinearSystem, w: &[f64], r: &mut [f64], g: &mut [f64]) {
    let m = g.len() - r.len();
    let (rows, bounds) = g.split_at_mut(m);
    let (row_weights, bound_weights) = w.split_at(m);
    axpy(-1.0, bounds, r);
    system.solve(row_weights, r, rows);
    for ((dv, w), dz) in bounds.iter_mut().zip(bound_weights).zip(&*r) {
        *dv += w * dz;
    }
}
