//! Powell's ℓ1 merit function: the cost, with a price on each gap and on each crossing that is above its multiplier.
//!
//! A step of the QP then lowers it at first, so a line search on it converges from afar. A firm price would do too,
//! but is so high that only tiny steps would pass.

use super::subproblem::Subproblem;
use super::trajectory::Trajectory;
use fbrs_kernels::{Vector, dot};
use fbrs_solver::{Constraint, StageProblem};

/// A price is at least this many times its multiplier.
const MARGIN: f64 = 1.1;

pub(super) struct Merit {
    of_gaps: Vector,
    of_crossings: Vec<f64>,
}

impl Merit {
    pub fn new(problem: &StageProblem) -> Self {
        Self { of_gaps: problem.stages.horizon_vector(), of_crossings: vec![0.0; problem.constraints.len()] }
    }

    pub fn forget(&mut self) {
        self.of_gaps.set(&[]);
        self.of_crossings.fill(0.0);
    }

    /// A price falls only half of the way to its multiplier, which keeps the iterates from going in a circle.
    pub fn follow(&mut self, trajectory: &Trajectory) {
        let prices = self.of_gaps.iter_mut().chain(&mut self.of_crossings);
        for (price, multiplier) in prices.zip(trajectory.costates.iter().chain(&trajectory.multipliers)) {
            let least = MARGIN * multiplier.abs();
            *price = least.max(0.5 * (*price + least));
        }
    }

    /// At the trajectory that the subproblem's vectors were loaded for.
    pub fn value(&self, subproblem: &Subproblem) -> f64 {
        let problem = subproblem.solver.problem();
        let gaps: f64 =
            problem.offsets.iter().zip(&*self.of_gaps).map(|(gap, price)| price * gap.abs()).sum();
        subproblem.objective + gaps + self.of_limits(problem, |_, constraint| constraint.violation(0.0))
    }

    /// After the whole of the trajectory's step, if all were linear.
    pub fn promised(&self, subproblem: &Subproblem, trajectory: &Trajectory) -> f64 {
        let problem = subproblem.solver.problem();
        let crossing =
            |i: usize, constraint: &Constraint| constraint.price.crossing(trajectory.multipliers[i]);
        subproblem.objective
            + dot(&problem.linear_cost, trajectory.direction())
            + self.of_limits(problem, crossing)
    }

    fn of_limits(&self, problem: &StageProblem, crossing: impl Fn(usize, &Constraint) -> f64) -> f64 {
        let mut sum = 0.0;
        for (i, (constraint, price)) in problem.constraints.iter().zip(&self.of_crossings).enumerate() {
            let crossing = crossing(i, constraint);
            if crossing > 0.0 {
                sum += (price * crossing).min(constraint.price.cost(crossing));
            }
        }
        sum
    }
}
