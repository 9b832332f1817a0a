//! Between the interior path's points and the user's solution.

use super::links::Links;
use super::model::Model;
use super::settle::{Review, Settler};
use super::spread::Spread;
use super::system::System;
use crate::Solution;
use crate::data::Data;
use crate::residual::{Residual, Units};
use fbrs_kernels::Vector;

/// About the precision over the default tolerance.
const BLUR: f64 = 1e-10;

pub(super) struct Answer {
    pub links: Links,
    costates: Vector,
    residual: Residual,
    /// The spread of each of the user's rows and then variables.
    spreads: Vec<f64>,
}

/// The settler's point, with all that it takes to write it out.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub model: &'a Model,
    pub spread: &'a Spread,
    pub settler: &'a Settler,
    pub system: &'a System,
}

impl Candidate<'_> {
    /// In spreads. A point at zero is still blurred by the rounding in its multipliers.
    pub fn size(self, review: Review) -> f64 {
        let size = self.spread.size_of(&self.settler.point.z);
        let blur = BLUR * review.largest;
        if blur > size { size.max(blur.min(self.spread.narrowest_range(self.model))) } else { size }
    }

    /// The error as a share of the narrowest range, or of the largest multiplier if that is less. Where no
    /// constraint has two limits, the largest input stands for the range.
    pub fn relative_error(self, review: Review) -> f64 {
        if review.error == 0.0 {
            return 0.0;
        }
        let narrowest = self.spread.narrowest_range(self.model);
        let range = if narrowest.is_finite() { narrowest } else { self.largest_input() };
        review.error / range.min(review.largest)
    }

    /// In spreads.
    fn largest_input(self) -> f64 {
        let mut largest = 0f64;
        for (constraint, spread) in self.model.constraints.iter().zip(&self.spread.constraints) {
            if let Some(place) = constraint.input {
                largest = largest.max(self.settler.point.z[place].abs() / spread);
            }
        }
        largest
    }
}

/// What the residual counts as 1.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// In spreads.
    size: f64,
    largest_unit: f64,
}

impl Scale {
    pub fn within_users_units(size: f64) -> Self {
        Self { size, largest_unit: 1.0 }
    }

    pub fn own(size: f64) -> Self {
        Self { size, largest_unit: f64::INFINITY }
    }

    /// A unit that is unknown is the user's.
    #[inline]
    fn capped(self, unit: f64) -> f64 {
        if unit.is_normal() { unit.min(self.largest_unit) } else { 1.0 }
    }
}

struct OwnUnits<'a> {
    spreads: &'a [f64],
    m: usize,
    scale: Scale,
}

impl Answer {
    pub fn new(qp: &Data, links: Links, model: &Model) -> Self {
        Self {
            links,
            costates: model.stages.horizon_vector(),
            residual: Residual::new(qp.m),
            spreads: vec![0.0; qp.m + qp.n],
        }
    }

    pub fn take_spread(&mut self, qp: &Data, spread: &Spread) {
        for (own, dynamics) in self.spreads.iter_mut().zip(&self.links.dynamics) {
            *own = spread.variables[dynamics.place] / dynamics.inverse_entry.abs();
        }
        for (own, &place) in self.spreads[qp.m..].iter_mut().zip(&self.links.places) {
            *own = spread.variables[place];
        }
        for (&index, &spread) in self.links.constraints.iter().zip(&spread.constraints) {
            self.spreads[index] = spread;
        }
    }

    /// Writes the settler's point with the costates of the last step, and measures it on the user's data.
    pub fn write(&mut self, qp: &Data, point: Candidate<'_>, scale: Scale, out: &mut Solution) {
        let Candidate { model, settler, system, .. } = point;
        for (z, &place) in out.z.iter_mut().zip(&self.links.places) {
            *z = settler.point.z[place];
        }
        out.clear_multipliers();
        model.stages.costates(&system.dz, &mut self.costates);
        for (multiplier, dynamics) in out.row_multipliers.iter_mut().zip(&self.links.dynamics) {
            *multiplier = -self.costates[dynamics.place] * dynamics.inverse_entry;
        }
        for (&index, &v) in self.links.constraints.iter().zip(&settler.multipliers) {
            *out.multiplier_mut(index) = v;
        }
        self.residual.measure(qp, &OwnUnits { spreads: &self.spreads, m: qp.m, scale }, out);
    }
}

/// Takes a solution as the settler's guess.
pub(super) fn read(guess: &Solution, links: &Links, model: &Model, settler: &mut Settler) {
    for (&z, &place) in guess.z.iter().zip(&links.places) {
        settler.point.z[place] = z;
    }
    for (i, constraint) in model.constraints.iter().enumerate() {
        let v = guess.multiplier(links.constraints[i]);
        settler.multipliers[i] = v;
        settler.states[i] = constraint.state_of(v);
    }
}

impl Units for OwnUnits<'_> {
    fn constraint(&self, i: usize) -> f64 {
        self.scale.capped(self.scale.size * self.spreads[i])
    }
    fn multiplier(&self, i: usize) -> f64 {
        self.scale.capped(self.scale.size / self.spreads[i])
    }
    fn gradient(&self, j: usize) -> f64 {
        self.multiplier(self.m + j)
    }
    fn cost(&self) -> f64 {
        self.scale.capped(self.scale.size * self.scale.size)
    }
}
