//! Decides whether a point ends the solve, and how good one is that does not. The constants are empirical.

use super::answer::{Answer, Candidate, Scale};
use super::links::Links;
use super::model::Model;
use super::settle::Review;
use crate::Solution;
use crate::data::Data;
use crate::residual::worse;
use crate::task::Task;

/// The path's own error is √μ, which rounding keeps above about 1e-6 spreads. So its points are held to a size this
/// many times their own, though still to the user's units.
pub(super) const LEEWAY_ON_PATH: f64 = 10.0;
/// With prices they are not held to the user's units either, once the relative error is within this many tolerances.
/// No other method here would get closer.
const LEEWAY_WITH_PRICES: f64 = 100.0;
/// For the same reason a point with this relative residual is the last word on a problem with prices.
const NEAR_MISS: f64 = 1e-3;

pub(super) struct Judge {
    pub answer: Answer,
    /// The best point on the path in this solve, for a problem with prices.
    near_miss: Option<Solution>,
}

impl Judge {
    pub fn new(qp: &Data, links: Links, model: &Model) -> Self {
        let near_miss = (!qp.prices.is_empty()).then(|| Solution::new(qp.n, qp.m));
        Self { answer: Answer::new(qp, links, model), near_miss }
    }

    pub fn forget(&mut self) {
        if let Some(near_miss) = &mut self.near_miss {
            near_miss.relative_residual = f64::INFINITY;
        }
    }

    /// Leaves the point in `task.out` if it comes near.
    pub fn accepts(
        &mut self,
        task: &mut Task<'_>,
        point: Candidate<'_>,
        review: Review,
        on_path: bool,
    ) -> bool {
        let tolerance = task.settings.tolerance;
        let leeway = if on_path { LEEWAY_ON_PATH } else { 1.0 };
        let size = leeway * point.size(review);
        if review.changes > 0 && review.error > tolerance * size {
            return false;
        }
        let Some(near_miss) = self.near_miss.as_mut().filter(|_| on_path) else {
            self.answer.write(task.qp, point, Scale::within_users_units(size), task.out);
            return task.out.residual <= tolerance;
        };
        self.answer.write(task.qp, point, Scale::own(size), task.out);
        let relative_error = point.relative_error(review);
        let relative_residual = worse(relative_error, task.out.residual);
        if relative_residual < near_miss.relative_residual {
            copy(task.out, near_miss);
            near_miss.relative_residual = relative_residual;
        }
        task.out.residual <= tolerance && relative_error <= LEEWAY_WITH_PRICES * tolerance
    }

    /// There is no `review` if the solve has taken no step.
    pub fn write_iterate(&mut self, task: &mut Task<'_>, point: Candidate<'_>, review: Option<Review>) {
        let mut size = 1.0;
        let mut relative_residual = f64::INFINITY;
        if let Some(review) = review {
            size = point.size(review);
            // The review knows only the constraints, and would miss a factor that has broken down.
            self.answer.write(task.qp, point, Scale::own(size), task.out);
            relative_residual = worse(point.relative_error(review), task.out.residual);
        }
        self.answer.write(task.qp, point, Scale::within_users_units(size), task.out);
        task.out.relative_residual = relative_residual;
    }

    pub fn take_near_miss(&self, out: &mut Solution) -> bool {
        let Some(near_miss) = self.near_miss.as_ref().filter(|point| point.relative_residual <= NEAR_MISS)
        else {
            return false;
        };
        copy(near_miss, out);
        true
    }
}

fn copy(from: &Solution, to: &mut Solution) {
    to.set_point(&from.z, &from.row_multipliers, &from.bound_multipliers);
    to.objective = from.objective;
    to.residual = from.residual;
    to.relative_residual = from.relative_residual;
}
