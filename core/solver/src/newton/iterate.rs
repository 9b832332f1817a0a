//! The iterate x = (z, v) of the scaled problem, in the paper's form y = b − Az ≥ 0.

use super::fb::phi;
use crate::Solution;
use crate::data::Data;
use crate::residual::worse;
use crate::scaling::Scaling;
use fbrs_kernels::{dot, norm_inf};

/// One finite limit of one constraint, as sign·(Cz)ᵢ ≤ b.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub row: usize,
    pub sign: f64,
    pub b: f64,
    pub v: f64,
    pub y: f64,
    pub dv: f64,
    pub dy: f64,
}

pub(super) struct Iterate {
    pub z: Vec<f64>,
    pub inequalities: Vec<Side>,
    pub equalities: Vec<Side>,
    /// ∇L = Hz + f + C'v.
    pub gradient: Vec<f64>,
    /// The net multiplier and the value of each constraint.
    pub v: Vec<f64>,
    c: Vec<f64>,
    /// The residual, if nothing has moved since it was evaluated.
    residual: Option<f64>,
}

impl Iterate {
    pub fn new(n: usize, m: usize) -> Self {
        Self {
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
        for row in 0..user.m + user.n {
            let (lower, upper) = user.limits(row);
            let v = start.map_or(0.0, |x| x.multiplier(row) / scaling.dual(row));
            let side = |sign: f64, limit: f64, v: f64| Side {
                row,
                sign,
                b: sign * limit * scaling.constraint[row],
                v,
                y: 0.0,
                dv: 0.0,
                dy: 0.0,
            };
            if lower == upper {
                self.equalities.push(side(1.0, upper, v));
                continue;
            }
            for (sign, limit) in [(1.0, upper), (-1.0, lower)] {
                if limit.is_finite() {
                    self.inequalities.push(side(sign, limit, (sign * v).max(0.0)));
                }
            }
        }
        (0..user.n).for_each(|j| self.z[j] = start.map_or(0.0, |x| x.z[j] / scaling.variable[j]));
    }

    /// Brings y and ∇L up to date, and returns the largest entry of the natural residual.
    pub fn evaluate(&mut self, qp: &Data) -> f64 {
        if let Some(residual) = self.residual {
            return residual;
        }
        qp.constrain(&self.z, &mut self.c);
        self.v.fill(0.0);
        for side in self.inequalities.iter_mut().chain(&mut self.equalities) {
            side.y = side.b - side.sign * self.c[side.row];
            self.v[side.row] += side.sign * side.v;
        }
        self.gradient.copy_from_slice(&qp.f);
        qp.add_gradient(&self.z, &self.v, &mut self.gradient);
        let equalities = self.equalities.iter().map(|side| side.y);
        let natural = self.inequalities.iter().map(|side| side.v.min(side.y)).chain(equalities);
        *self.residual.insert(natural.fold(norm_inf(&self.gradient), worse))
    }

    /// The squared norm of the equations that are linear, which a step of length t shrinks by (1 − t)².
    pub fn linear_error(&self) -> f64 {
        dot(&self.gradient, &self.gradient) + self.equalities.iter().map(|side| side.y * side.y).sum::<f64>()
    }

    /// φ of each inequality after a step of length t.
    pub fn phi_at(&self, t: f64, eps: f64) -> impl Iterator<Item = f64> + '_ {
        self.inequalities.iter().map(move |side| phi(side.v + t * side.dv, side.y + t * side.dy, eps))
    }

    pub fn advance(&mut self, t: f64, dz: &[f64]) {
        self.residual = None;
        fbrs_kernels::axpy(t, dz, &mut self.z);
        self.inequalities.iter_mut().chain(&mut self.equalities).for_each(|side| side.v += t * side.dv);
    }

    /// Writes the iterate in the user's units, without multipliers of the wrong sign or on far-off limits.
    pub fn report(&self, scaling: &Scaling, x: &mut Solution) {
        (0..self.z.len()).for_each(|j| x.z[j] = self.z[j] * scaling.variable[j]);
        x.clear_multipliers();
        let leaning = self.inequalities.iter().filter(|side| side.v > (f64::EPSILON * side.y).max(0.0));
        for side in leaning.chain(&self.equalities) {
            *x.multiplier_mut(side.row) += side.sign * side.v * scaling.dual(side.row);
        }
    }
}
