//! The model along a trajectory, with a lane for each node.

use super::accuracy::{Accuracy, Path};
use super::grid::Grid;
use super::integration::Integration;
use super::scene::Series;
use super::trajectory::Trajectory;
use crate::tuning::Tuned;
use crate::{Design, Error};
use fbrs_equations::{Equations, Integrator, Order, Outputs, Room, Span};

pub(super) struct Evaluation {
    pub dynamics: Integrator,
    /// With the steps that it takes at present.
    pub integration: Integration,
    accuracy: Option<Accuracy>,
    /// With the stage cost last, if there is one.
    pub outputs: Outputs,
    pub has_stage_cost: bool,
    /// Whether it has that or linear prices, whose curvature comes from the model.
    pub is_economic: bool,
    /// The disturbances of the last run.
    pub disturbance: Series,
    horizon: usize,
}

/// What becomes of the last node.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Kept,
    /// It is put where the last stage leads, since a shift has left it behind.
    Continued,
}

impl Evaluation {
    pub fn new(
        design: &Design,
        tuned: &Tuned,
        equations: &Equations,
        integration: Integration,
    ) -> Result<Self, Error> {
        let has_stage_cost = equations.source().cost.is_some();
        let is_economic = has_stage_cost || tuned.has_costs;
        let order = if is_economic { Order::Curvature } else { Order::Slopes };
        let spans: Vec<Span> = integration.spans_of_stages(design).collect();
        let room = Room { steps: integration.most_steps(), runs: 1 };
        let dynamics = Integrator::with_room(equations, integration.scheme, order, &spans, room)?;
        Ok(Self {
            accuracy: Accuracy::new(design, equations, integration, &dynamics)?,
            dynamics,
            integration,
            outputs: Outputs::new(equations, order, design.horizon + 1)?,
            has_stage_cost,
            is_economic,
            horizon: design.horizon,
            disturbance: Series::new(equations.sizes().disturbances, design.horizon + 1),
        })
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.dynamics.set_parameters(parameters);
        self.outputs.set_parameters(parameters);
        if let Some(accuracy) = &mut self.accuracy {
            accuracy.set_parameters(parameters);
        }
    }

    pub fn bytes(&self) -> usize {
        self.dynamics.bytes() + self.outputs.bytes() + self.accuracy.as_ref().map_or(0, Accuracy::bytes)
    }

    /// Takes another controller's steps in the longest stage, unless they are given.
    pub fn resume_steps(&mut self, design: &Design, steps: usize) {
        if let Some(accuracy) = &mut self.accuracy {
            self.integration = accuracy.resume(steps);
            self.integration.set_stages(design, &mut self.dynamics);
        }
    }

    /// Those that a wild sample has needed must not slow the plan that follows it.
    pub fn forget_steps(&mut self, design: &Design) {
        self.resume_steps(design, 0);
    }

    /// Fits chosen steps to a path, and says whether they can follow it.
    pub fn fit_steps(&mut self, path: Path<'_>, may_coarsen: bool) -> bool {
        let Some(accuracy) = &mut self.accuracy else { return true };
        let fit = accuracy.fit(path, may_coarsen);
        self.integration = fit.integration;
        self.integration.set_stages(path.design, &mut self.dynamics);
        !fit.has_failed
    }

    /// The lower triangle of node `k`'s part of the Lagrangian's Hessian, for an economic cost. Entries may repeat.
    pub fn curvature(&self, k: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let of_dynamics = self.dynamics.hessian().filter(|_| k < self.horizon);
        of_dynamics.into_iter().chain(self.outputs.hessian()).flat_map(move |results| results.entries(k))
    }

    /// `time` is that of the first node.
    pub fn run(
        &mut self,
        grid: &Grid,
        trajectory: &mut Trajectory,
        disturbance: &Series,
        time: f64,
        end: End,
    ) {
        self.disturbance.copy_from(disturbance);
        let horizon = self.horizon;
        let time_at = |k: usize| time + grid.seconds_to(k);
        for k in 0..horizon {
            let point = [trajectory.state(grid, k), trajectory.input(grid, k), disturbance.at(k)];
            self.dynamics.set_point(k, &point, time_at(k));
        }
        self.dynamics.run();
        if end == End::Continued && grid.nodes[horizon - 1].length == 1 {
            let last = &mut trajectory.point[grid.nodes[horizon].state..];
            self.dynamics.results().copy_values(horizon - 1, last);
        }
        for k in 0..=horizon {
            let point = [trajectory.state(grid, k), trajectory.input(grid, k), disturbance.at(k)];
            self.outputs.set_point(k, &point, time_at(k));
        }
        self.outputs.run();
    }
}
