//! The iterate x = (z, v) of the scaled problem, in the paper's form y = b − Az ≥ 0.
//!
//! The paper has only one-sided rows. So each finite limit of a constraint is a *side* with a multiplier and a
//! slack of its own, and the constraint's net multiplier is Σ sign·v over its sides. An equality is one side
//! whose equation is y = 0.

use super::crossing::Crossing;
use super::fb::phi;
use super::side::Side;
use crate::data::Data;
use crate::residual::worse;
use crate::scaling::Scaling;
use crate::{Price, Solution};
use fbrs_kernels::{axpy, dot, norm_inf};

pub(super) struct Iterate {
    pub z: Vec<f64>,
    pub inequalities: Vec<Side>,
    pub equalities: Vec<Side>,
    /// One for each of the leading inequalities, which are the soft ones.
    pub crossings: Vec<Crossing>,
    /// ∇L = Hz + f + C'v.
    pub gradient: Vec<f64>,
    /// The net multiplier and the value of each constraint.
    pub v: Vec<f64>,
    c: Vec<f64>,
    /// The residual, if nothing has moved since it was evaluated.
    residual: Option<f64>,
}

impl Iterate {
    pub fn new(qp: &Data) -> Self {
        let Data { n, m, .. } = *qp;
        Self {
            crossings: Vec::with_capacity(2 * qp.prices.len()),
            z: vec![0.0; n],
            inequalities: Vec::with_capacity(2 * (m + n)),
            equalities: Vec::with_capacity(m + n),
            gradient: vec![0.0; n],
            v: vec![0.0; m + n],
            c: vec![0.0; m + n],
            residual: None,
        }
    }

    /// Takes the limits of `user`, and starts from `start` or else from zero.
    pub fn begin(&mut self, user: &Data, scaling: &Scaling, start: Option<&Solution>) {
        self.residual = None;
        self.inequalities.clear();
        self.equalities.clear();
        self.crossings.clear();
        for constraint in 0..user.m + user.n {
            let (lower, upper) = user.limits(constraint);
            let net_v = start.map_or(0.0, |x| x.multiplier(constraint) / scaling.dual(constraint));
            let side = |sign: f64, limit: f64, v: f64| {
                let b = sign * limit * scaling.constraint[constraint];
                Side { constraint, sign, b, v, y: 0.0, dv: 0.0, dy: 0.0 }
            };
            let price = user.price(constraint);
            if lower == upper && !price.is_soft() {
                self.equalities.push(side(1.0, upper, net_v));
                continue;
            }
            for (sign, limit) in [(1.0, upper), (-1.0, lower)] {
                if limit.is_finite() {
                    self.add_inequality(side(sign, limit, (sign * net_v).max(0.0)), price, scaling);
                }
            }
        }
        for (j, z) in self.z.iter_mut().enumerate() {
            *z = start.map_or(0.0, |x| x.z[j] / scaling.variable[j]);
        }
    }

    fn add_inequality(&mut self, side: Side, price: Price, scaling: &Scaling) {
        self.inequalities.push(side);
        if price.is_soft() {
            let last = self.inequalities.len() - 1;
            self.inequalities.swap(self.crossings.len(), last);
            let dual = scaling.dual(side.constraint);
            let quadratic = price.quadratic / (dual * scaling.constraint[side.constraint]);
            self.crossings.push(Crossing::new(Price::new(price.linear / dual, quadratic), side.v));
        }
    }

    /// Brings y and ∇L up to date, and returns the largest entry of the natural residual (∇L, min(v, y)).
    pub fn evaluate(&mut self, qp: &Data) -> f64 {
        if let Some(residual) = self.residual {
            return residual;
        }
        qp.constraint_values(&self.z, &mut self.c);
        self.v.fill(0.0);
        for side in self.inequalities.iter_mut().chain(&mut self.equalities) {
            side.y = side.b - side.sign * self.c[side.constraint];
            self.v[side.constraint] += side.sign * side.v;
        }
        let mut crossing_error = 0.0;
        for (side, crossing) in self.inequalities.iter_mut().zip(&self.crossings) {
            side.y += crossing.s;
            crossing_error = worse(crossing_error, crossing.s.min(crossing.t(side.v)));
        }
        self.gradient.copy_from_slice(&qp.f);
        qp.add_gradient(&self.z, &self.v, &mut self.gradient);
        let equalities = self.equalities.iter().map(|side| side.y);
        let natural = self.inequalities.iter().map(|side| side.v.min(side.y)).chain(equalities);
        let residual = natural.fold(worse(norm_inf(&self.gradient), crossing_error), worse);
        self.residual = Some(residual);
        residual
    }

    /// The squared norm of the equations that are linear, which a step of length t shrinks by (1 − t)².
    pub fn linear_error(&self) -> f64 {
        dot(&self.gradient, &self.gradient) + self.equalities.iter().map(|side| side.y * side.y).sum::<f64>()
    }

    /// φ of each inequality after a step of length t.
    pub fn phi_at(&self, t: f64, eps: f64) -> impl Iterator<Item = f64> + '_ {
        let sides =
            self.inequalities.iter().map(move |side| phi(side.v + t * side.dv, side.y + t * side.dy, eps));
        let crossings = self.crossings.iter().zip(&self.inequalities);
        sides.chain(crossings.map(move |(crossing, side)| crossing.phi_at(side, t, eps)))
    }

    /// x ← x + tΔx.
    pub fn advance(&mut self, t: f64, dz: &[f64]) {
        self.residual = None;
        axpy(t, dz, &mut self.z);
        for (crossing, side) in self.crossings.iter_mut().zip(&self.inequalities) {
            crossing.s += t * crossing.ds(side);
        }
        for side in &mut self.inequalities {
            side.v += t * side.dv;
        }
        for side in &mut self.equalities {
            side.v += t * side.dv;
        }
    }

    /// Writes the iterate in the user's units, without multipliers of the wrong sign or on far-off limits.
    pub fn report(&self, scaling: &Scaling, x: &mut Solution) {
        for ((out, z), factor) in x.z.iter_mut().zip(&self.z).zip(&scaling.variable) {
            *out = z * factor;
        }
        x.clear_multipliers();
        let leaning = self.inequalities.iter().filter(|side| side.v > (f64::EPSILON * side.y).max(0.0));
        for side in leaning.chain(&self.equalities) {
            *x.multiplier_mut(side.constraint) += side.sign * side.v * scaling.dual(side.constraint);
        }
    }
}
