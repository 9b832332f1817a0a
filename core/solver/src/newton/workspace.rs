//! What the Newton loop keeps between solves: the scaled problem, the iterate and the factors.

use super::direction::Direction;
use super::iterate::Iterate;
use super::run::Run;
use crate::Solution;
use crate::data::Data;
use crate::linear::LinearSystem;
use crate::residual::{AsGiven, Residual};
use crate::scaling::{ScaleBy, Scaling};
use crate::sum::Sum;
use crate::task::Task;

pub(crate) struct Newton {
    /// The scaled H, f and A. The scaled limits are in the sides of `x`.
    pub(super) scaled: Data,
    pub(super) scaling: Scaling,
    pub(super) x: Iterate,
    pub(super) direction: Direction,
    pub(super) residual: Residual,
    /// The iterate with the least scaled residual, which its `residual` holds.
    pub(super) best: Solution,
    /// Workspace for checking a direction of endless descent.
    pub(super) row_sums: Vec<Sum>,
    /// Whether `scaling` has ever been fitted.
    pub(super) scaling_fitted: bool,
    /// Whether the cost is set aside, to learn if a problem with a direction of endless descent is feasible.
    pub(super) feasibility_only: bool,
    /// The run that a limit has stopped, and how many of the cold attempts have been begun.
    pub(super) interrupted: Option<Run>,
    pub(super) cold_attempts_begun: usize,
    /// Whether `scaled` and `direction` hold the present H and A under the present scaling.
    matrices_loaded: bool,
    stagewise: bool,
}

impl Newton {
    pub fn new(qp: &Data, system: Box<dyn LinearSystem>, stagewise: bool) -> Self {
        Self {
            scaled: qp.clone(),
            scaling: Scaling::identity(qp.n, qp.m),
            x: Iterate::new(qp),
            direction: Direction::new(qp.n, qp.m, system),
            residual: Residual::new(qp.m),
            best: Solution::new(qp.n, qp.m),
            row_sums: vec![Sum::default(); qp.m],
            scaling_fitted: false,
            feasibility_only: false,
            interrupted: None,
            cold_attempts_begun: 0,
            matrices_loaded: false,
            stagewise,
        }
    }

    /// Notes that H or A has new values.
    pub fn matrices_changed(&mut self) {
        self.matrices_loaded = false;
    }

    /// Fills in the objective and the residual of any point, in the user's units.
    pub(super) fn measure(&mut self, qp: &Data, x: &mut Solution) {
        self.residual.measure(qp, &AsGiven, x);
    }

    pub(super) fn fit_scaling(&mut self, qp: &Data, scale_by: ScaleBy) {
        let scale_by = match scale_by {
            // In a control problem a steep slope is nearly always the price of a soft limit.
            ScaleBy::AllData if self.stagewise || !qp.prices.is_empty() => ScaleBy::Penalties,
            other => other,
        };
        self.scaling.fit(qp, scale_by);
        self.scaling_fitted = true;
        self.matrices_loaded = false;
    }

    /// Scales the task's problem, and starts from the point in `task.out` if `has_guess` or else from zero.
    pub(super) fn begin(&mut self, task: &Task<'_>, has_guess: bool) {
        if !self.matrices_loaded {
            self.scaling.apply_to_matrices(task.qp, &mut self.scaled);
            self.direction.load(&self.scaled);
            self.matrices_loaded = true;
        }
        let cost = if self.feasibility_only { 0.0 } else { self.scaling.cost };
        for ((scaled, f), variable) in self.scaled.f.iter_mut().zip(&task.qp.f).zip(&self.scaling.variable) {
            *scaled = cost * variable * f;
        }
        self.x.begin(task.qp, &self.scaling, has_guess.then_some(task.out));
    }
}
