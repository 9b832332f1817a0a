//! Judges a point on the stages' own matrices.
//!
//! Its residual is the largest of the multipliers' errors and of the gradient of the Lagrangian. Both are in spreads
//! and relative to the point's size, so the signals' units do not count. The dynamics hold by construction.

use super::algorithm::Referee;
use super::answer::Candidate;
use super::judge::LEEWAY_ON_PATH;
use super::model::Model;
use super::settle::Review;
use super::spread::Spread;
use crate::Status;
use crate::residual::worse;
use crate::task::Budget;
use fbrs_kernels::{Vector, norm_inf, vectorised};

/// A point is a step from the caller's last, and falls to zero as those converge. So it counts as at least this share
/// of the caller's scale. Empirical, as is the next.
const LEAST_SIZE: f64 = 1e-3;
/// A sum of large costates cannot be exact, so the gradient is measured against this share of the largest.
const LARGE_TERMS: f64 = 1e-3;

/// The best point of a solve.
pub struct StageSolution {
    /// How the solve ended.
    pub status: Status,
    /// Over the horizon.
    pub z: Vector,
    /// At the place of each state, the gradient of the cost to go.
    pub costates: Vector,
    /// For each constraint: positive at its upper limit, negative at its lower.
    pub multipliers: Vec<f64>,
    /// The solver's steps, with those that the caller had used.
    pub iterations: u32,
    /// Relative to the problem's own scale. It is infinite if no point came near.
    pub residual: f64,
}

pub(super) struct Inspector {
    costates: Vector,
    gradient: Vector,
    /// 1 at the place of each state, and 0 elsewhere.
    is_state: Vector,
    /// A size in spreads that the caller's problem has, whatever its step.
    least_size: f64,
}

/// What a solve is for.
#[derive(Clone, Copy)]
pub(crate) struct Aim {
    pub tolerance: f64,
    /// Whether a point is of no use to the caller, who only wants the factor and the constraints' states made ready.
    pub is_preparation: bool,
}

/// The inspector during one solve.
pub(super) struct Inspection<'a> {
    pub inspector: &'a mut Inspector,
    pub budget: Budget<'a>,
    pub aim: Aim,
    pub out: &'a mut StageSolution,
}

impl StageSolution {
    pub(crate) fn new(model: &Model) -> Self {
        Self {
            status: Status::Stalled,
            z: model.stages.horizon_vector(),
            costates: model.stages.horizon_vector(),
            multipliers: vec![0.0; model.constraints.len()],
            iterations: 0,
            residual: f64::INFINITY,
        }
    }
}

impl Inspector {
    pub fn new(model: &Model) -> Self {
        let mut is_state = model.stages.horizon_vector();
        for (stage, shape) in is_state.chunks_exact_mut(model.stages.stride()).zip(&model.shapes) {
            stage[..shape.states].fill(1.0);
        }
        let zeros = model.stages.horizon_vector();
        Self { costates: zeros.clone(), gradient: zeros, is_state, least_size: LEAST_SIZE }
    }

    /// The largest entry of the gradient, less what rounding excuses. Leaves the costates behind.
    fn stationarity(&mut self, point: Candidate<'_>, size: f64) -> f64 {
        let Candidate { model, spread, settler, system } = point;
        model.stages.costates(&system.dz, &mut self.costates);
        multiply(&mut self.costates, &self.is_state);
        self.gradient.copy_from_slice(&model.linear_cost);
        model.stages.add_lagrangian(
            &settler.point.z,
            &settler.multipliers,
            &self.costates,
            &mut self.gradient,
        );
        multiply(&mut self.gradient, &spread.variables);
        let largest = norm_inf(&self.gradient);

        self.gradient.copy_from_slice(&self.costates);
        multiply(&mut self.gradient, &spread.variables);
        largest / size.max(LARGE_TERMS * norm_inf(&self.gradient))
    }
}

fn multiply(vector: &mut Vector, factors: &Vector) {
    vectorised(
        #[inline(always)]
        || {
            for (own, &factor) in vector.lanes_mut().iter_mut().zip(factors.lanes()) {
                *own = *own * factor;
            }
        },
    );
}

impl Inspection<'_> {
    fn size(&self, point: Candidate<'_>, review: Review) -> f64 {
        worse(point.size(review), self.inspector.least_size)
    }

    /// Keeps the point if it is the best so far.
    fn measure(&mut self, point: Candidate<'_>, review: Review, size: f64) {
        let residual = worse(review.error / size, self.inspector.stationarity(point, size));
        if residual < self.out.residual {
            self.out.residual = residual;
            self.out.z.copy_from_slice(&point.settler.point.z);
            self.out.multipliers.copy_from_slice(&point.settler.multipliers);
            std::mem::swap(&mut self.out.costates, &mut self.inspector.costates);
        }
    }
}

impl<'a> Referee<'a> for Inspection<'a> {
    fn budget(&mut self) -> &mut Budget<'a> {
        &mut self.budget
    }

    fn tolerance(&self) -> f64 {
        self.aim.tolerance
    }

    fn take_spread(&mut self, model: &Model, spread: &Spread) {
        self.inspector.least_size = LEAST_SIZE * spread.size_of(&model.scale).max(f64::MIN_POSITIVE.sqrt());
    }

    fn accepts(&mut self, point: Candidate<'_>, review: Review, on_path: bool) -> bool {
        let size = self.size(point, review) * if on_path { LEEWAY_ON_PATH } else { 1.0 };
        if !on_path && review.error > self.aim.tolerance * size && review.changes > 0 {
            return false;
        }
        if self.aim.is_preparation && !on_path {
            return true;
        }
        self.measure(point, review, size);
        self.out.residual <= self.aim.tolerance
    }

    fn take_iterate(&mut self, point: Candidate<'_>, review: Option<Review>) {
        if let Some(review) = review {
            self.measure(point, review, self.size(point, review));
        }
    }
}
