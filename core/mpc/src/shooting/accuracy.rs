//! Keeps steps that the user has not given accurate along the trajectory, where a plant may be far faster than at its
//! operating point. The error of a number of steps is how much twice as many differ from them. The constants are choices.

use super::grid::Grid;
use super::integration::{Integration, Steps};
use super::scene::Series;
use super::trajectory::Trajectory;
use crate::{Design, Error};
use fbrs_equations::{Equations, Integrator, Order, Room};

/// The steps are doubled at this error of a stage, in the states' scales, and halved if they then have the next.
const TOO_ROUGH: f64 = 3e-4;
const FINE_ENOUGH: f64 = 1e-4;
/// Beyond this many steps only a gross error counts, as from steps that are unstable. That of a kink falls too slowly.
const MOST_FOR_ACCURACY: usize = 128;
const GROSS: f64 = 0.03;
/// The trials start this far from each node, in scales. At rest even unstable steps would end in the right place.
const NUDGE: f64 = 3.0 * TOO_ROUGH;

pub(super) struct Accuracy {
    trial: Integrator,
    /// Those that were chosen at the operating point, those in use, and what there is room for.
    least: usize,
    steps: usize,
    most: usize,
    integration: Integration,
    start: Vec<f64>,
    /// Where the stages end with the fewer steps.
    ends: Vec<f64>,
}

/// The points from which the stages start.
#[derive(Clone, Copy)]
pub(super) struct Path<'a> {
    pub design: &'a Design,
    pub grid: &'a Grid,
    pub trajectory: &'a Trajectory,
    pub disturbance: &'a Series,
    /// That of the first node.
    pub time: f64,
    pub scales: &'a [f64],
}

/// The outcome of fitting the steps to a path.
pub(super) struct Fit {
    pub integration: Integration,
    /// Whether even the most steps have a gross error.
    pub has_failed: bool,
}

impl Accuracy {
    /// `None` if the steps were given. `dynamics` is the integrator that is to take them.
    pub fn new(
        design: &Design,
        equations: &Equations,
        integration: Integration,
        dynamics: &Integrator,
    ) -> Result<Option<Self>, Error> {
        let Steps::Chosen(steps) = integration.steps else { return Ok(None) };
        let spans: Vec<_> = integration.spans_of_stages(design).collect();
        let room = Room { steps: 2 * dynamics.most_steps(), runs: 1 };
        let trial = Integrator::with_room(equations, integration.scheme, Order::Values, &spans, room)?;
        let nx = design.sizes().nx;
        Ok(Some(Self {
            least: steps,
            steps,
            most: trial.most_steps() / 2,
            trial,
            integration,
            start: vec![0.0; nx],
            ends: vec![0.0; nx * design.horizon],
        }))
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.trial.set_parameters(parameters);
    }

    pub fn bytes(&self) -> usize {
        self.trial.bytes() + size_of_val(&self.ends[..])
    }

    /// Goes on from another controller's steps.
    pub fn resume(&mut self, steps: usize) -> Integration {
        self.steps = steps.min(self.most).max(self.least);
        self.with_steps(self.steps)
    }

    /// Unless it `may_coarsen`, it has no fewer steps than the last.
    pub fn fit(&mut self, path: Path<'_>, may_coarsen: bool) -> Fit {
        self.set_starts(path);
        if may_coarsen && self.steps / 2 >= self.least {
            self.run(path.design, self.steps / 2);
            if self.error_against(path, self.steps) <= FINE_ENOUGH {
                self.steps /= 2;
                return Fit { integration: self.with_steps(self.steps), has_failed: false };
            }
        } else {
            self.run(path.design, self.steps);
        }
        loop {
            let error = self.error_against(path, 2 * self.steps);
            let allowed = if self.steps < MOST_FOR_ACCURACY { TOO_ROUGH } else { GROSS };
            if error <= allowed || 2 * self.steps > self.most {
                return Fit { integration: self.with_steps(self.steps), has_failed: error > GROSS };
            }
            self.steps *= 2;
        }
    }

    fn with_steps(&self, steps: usize) -> Integration {
        Integration { steps: Steps::Chosen(steps), ..self.integration }
    }

    fn set_starts(&mut self, Path { grid, trajectory, disturbance, time, scales, .. }: Path<'_>) {
        for k in 0..grid.horizon() {
            for ((start, x), scale) in self.start.iter_mut().zip(trajectory.state(grid, k)).zip(scales) {
                *start = x + NUDGE * scale;
            }
            let point = [&self.start[..], trajectory.input(grid, k), disturbance.at(k)];
            self.trial.set_point(k, &point, time + grid.seconds_to(k));
        }
    }

    fn run(&mut self, design: &Design, steps: usize) {
        self.with_steps(steps).set_stages(design, &mut self.trial);
        self.trial.run();
    }

    /// That of the last run, against one with these steps. Where both fail, the steps may not be the cause.
    fn error_against(&mut self, path: Path<'_>, steps: usize) -> f64 {
        let nx = self.start.len();
        for (k, ends) in self.ends.chunks_exact_mut(nx).enumerate() {
            self.trial.results().copy_values(k, ends);
        }
        self.run(path.design, steps);
        let mut largest = 0.0_f64;
        for (k, ends) in self.ends.chunks_exact(nx).enumerate() {
            for ((rough, fine), scale) in ends.iter().zip(self.trial.results().values(k)).zip(path.scales) {
                largest = largest.max(match (rough.is_finite(), fine.is_finite()) {
                    (true, true) => (rough - fine).abs() / scale,
                    (false, false) => GROSS,
                    _ => f64::INFINITY,
                });
            }
        }
        largest
    }
}
