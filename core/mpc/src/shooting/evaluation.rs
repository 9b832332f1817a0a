//! The model along a trajectory, with a lane for each node.

use super::grid::Grid;
use super::integration::Integration;
use super::scene::Series;
use super::trajectory::Trajectory;
use crate::{Design, Error};
use fbrs_equations::{Equations, Integrator, Order, Outputs, Span};

pub(super) struct Evaluation {
    pub dynamics: Integrator,
    /// With the stage cost last, if there is one.
    pub outputs: Outputs,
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
    pub fn new(design: &Design, equations: &Equations, integration: Integration) -> Result<Self, Error> {
        let is_economic = equations.source().cost.is_some();
        let order = if is_economic { Order::Curvature } else { Order::Slopes };
        let spans: Vec<Span> =
            (0..design.horizon).map(|k| integration.span(design, design.stage_length(k))).collect();
        Ok(Self {
            dynamics: Integrator::new(equations, integration.scheme, order, &spans)?,
            outputs: Outputs::new(equations, order, design.horizon + 1)?,
            is_economic,
            horizon: design.horizon,
            disturbance: Series::new(equations.sizes().disturbances, design.horizon + 1),
        })
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.dynamics.set_parameters(parameters);
        self.outputs.set_parameters(parameters);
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
        let time_at = |k: usize| time + grid.period * grid.nodes[k].start as f64;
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
