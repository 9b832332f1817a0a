//! Solves K(x, ε, δ) Δx = −F(x).
//!
//! δ enters as a proximal term on z and v, centred on the iterate. K is then regular for any convex problem,
//! and Δx is exactly the Newton step of the proximal problem, so it always descends.

use super::fb::{Linearised, limiting};
use super::iterate::{Iterate, Side};
use crate::data::Data;
use crate::linear::{Breakdown, LinearSystem};
use crate::residual::worse;
use fbrs_kernels::{axpy, norm_inf};

/// The weight of a row that has none, since the sparse system divides by it.
const NO_WEIGHT: f64 = 1e-40;
const REFINEMENTS: usize = 6;
/// Refinement stops at this share of the right-hand side.
const ACCURATE: f64 = 1e-11;

pub(super) struct Direction {
    pub system: Box<dyn LinearSystem>,
    pub dz: Vec<f64>,
    /// The change in each constraint's net multiplier, which is w·CΔz + g.
    pub dv: Vec<f64>,
    w: Vec<f64>,
    g: Vec<f64>,
    dc: Vec<f64>,
    diagonal: Vec<f64>,
    error: (Vec<f64>, Vec<f64>),
    /// The δ and weights of the factor in hand.
    factored: (f64, Vec<f64>),
}

impl Direction {
    pub fn new(n: usize, m: usize, system: Box<dyn LinearSystem>) -> Self {
        let (short, long) = (|| vec![0.0; n], || vec![0.0; m + n]);
        let (error, factored) = ((short(), long()), (f64::NAN, long()));
        Self {
            system,
            dz: short(),
            dv: long(),
            w: long(),
            g: long(),
            dc: long(),
            diagonal: short(),
            error,
            factored,
        }
    }

    pub fn load(&mut self, qp: &Data) {
        self.system.load(qp);
        self.factored.0 = f64::NAN;
    }

    /// Sets Δz here and Δv, Δy in the sides of `x`.
    pub fn compute(
        &mut self,
        qp: &Data,
        x: &mut Iterate,
        delta: f64,
        refine: bool,
        linearise: impl Fn(&Side) -> Linearised,
    ) -> Result<(), Breakdown> {
        self.w.fill(NO_WEIGHT);
        self.g.fill(0.0);
        // Each side gives Δv = w·sign·CΔz + g, from γ(Δy + δΔv) + μΔv = −φ. Its dy and dv hold w and g for now.
        let mut eliminate = |side: &mut Side, Linearised { phi, gamma, mu }| {
            let inverse = (mu + gamma * delta).recip();
            (side.dy, side.dv) = (gamma * inverse, -phi * inverse);
            self.w[side.row] += side.dy;
            self.g[side.row] += side.sign * side.dv;
        };
        x.inequalities.iter_mut().for_each(|side| eliminate(side, linearise(side)));
        x.equalities.iter_mut().for_each(|side| eliminate(side, limiting(side.v, side.y, true)));
        self.factor(qp.m, delta)?;

        self.dz.iter_mut().zip(&x.gradient).for_each(|(dz, gradient)| *dz = -gradient);
        self.dv.copy_from_slice(&self.g);
        solve(&mut *self.system, &self.w, &mut self.dz, &mut self.dv);
        qp.constrain(&self.dz, &mut self.dc);
        if refine {
            self.refine(qp, &x.gradient, delta)?;
        }

        for side in &mut x.inequalities {
            let (i, w, g) = (side.row, side.dy, side.dv);
            // A heavy side would magnify the rounding in CΔz, so it takes its share of the row's own Δv.
            let missing = self.dv[i] - (self.w[i] * self.dc[i] + self.g[i]);
            side.dv = w * side.sign * self.dc[i] + g + side.sign * missing * (w / self.w[i]);
            side.dy = delta * side.dv - side.sign * self.dc[i];
        }
        x.equalities.iter_mut().for_each(|side| side.dv = self.dv[side.row]);
        (norm_inf(&self.dz) + norm_inf(&self.dv)).is_finite().then_some(()).ok_or(Breakdown)
    }

    /// One step of inverse iteration on (Δz, Δv) with the factor in hand. The part that K maps to nearly zero,
    /// which is the certificate if there is one, survives. The rest shrinks by a factor near δ.
    pub fn purify(&mut self) {
        let delta = self.factored.0;
        self.dz.iter_mut().for_each(|dz| *dz *= delta);
        self.dv.iter_mut().zip(&self.w).for_each(|(dv, w)| *dv *= delta * w);
        self.dv[..self.system.exact_rows()].fill(0.0);
        solve(&mut *self.system, &self.w, &mut self.dz, &mut self.dv);
    }

    fn factor(&mut self, m: usize, delta: f64) -> Result<(), Breakdown> {
        if self.factored.0 != delta || self.factored.1 != self.w {
            self.factored.0 = f64::NAN;
            self.diagonal.iter_mut().zip(&self.w[m..]).for_each(|(d, w)| *d = delta + w);
            self.system.factor(&self.diagonal, &self.w[..m])?;
            self.factored.0 = delta;
            self.factored.1.copy_from_slice(&self.w);
        }
        Ok(())
    }

    /// Iterative refinement. Fails if the step stays too wrong to use.
    fn refine(&mut self, qp: &Data, gradient: &[f64], delta: f64) -> Result<(), Breakdown> {
        let (w, (r, g), exact) = (&self.w, &mut self.error, self.system.exact_rows());
        let size =
            |r: &[f64], g: &[f64]| g.iter().zip(w).map(|(g, w)| g / w.max(1.0)).fold(norm_inf(r), worse);
        let (whole, mut last) = (size(gradient, &self.g), f64::INFINITY);
        for round in 0..=REFINEMENTS {
            r.copy_from_slice(gradient);
            qp.add_gradient(&self.dz, &self.dv, r);
            r.iter_mut().zip(&self.dz).for_each(|(r, dz)| *r = -*r - delta * dz);
            (0..g.len()).for_each(|i| {
                g[i] = w[i] * self.dc[i] + self.g[i] - if i < exact { 0.0 } else { self.dv[i] }
            });
            let error = size(r, g);
            let stuck = !(error < 0.5 * last) || round == REFINEMENTS;
            last = error;
            if error <= ACCURATE * whole || stuck {
                break;
            }
            solve(&mut *self.system, w, r, g);
            axpy(1.0, r, &mut self.dz);
            axpy(1.0, g, &mut self.dv);
            qp.constrain(&self.dz, &mut self.dc);
        }
        (last <= 0.01 * whole).then_some(()).ok_or(Breakdown)
    }
}

/// Solves with the bounds, which were folded into the diagonal, put back.
fn solve(system: &mut dyn LinearSystem, w: &[f64], r: &mut [f64], g: &mut [f64]) {
    let m = g.len() - r.len();
    let (rows, bounds) = g.split_at_mut(m);
    axpy(-1.0, bounds, r);
    system.solve(&w[..m], r, rows);
    (0..r.len()).for_each(|j| bounds[j] += w[m + j] * r[j]);
}
