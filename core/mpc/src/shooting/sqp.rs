//! The parts of sequential quadratic programming: linearise along the trajectory, solve, and step.

use super::accuracy::Path;
use super::evaluation::{End, Evaluation};
use super::grid::Node;
use super::merit::Merit;
use super::nominal::SHARE_OF_VALUE;
use super::scene::Scene;
use super::subproblem::{Situation, Subproblem};
use super::trajectory::Trajectory;
use crate::outlook::Outlook;
use crate::sizes::Sizes;
use crate::tuning::Tuned;
use crate::{Deadline, Design, Status};
use fbrs_kernels::dot;

/// A step must lower the merit by this share of what it promised. Far more than Armijo's usual share, so that
/// Gauss-Newton steps which overshoot are shortened long before they would diverge.
const LEAST_GAIN: f64 = 0.1;
/// The share of the merit that is put down to rounding.
const ROUNDING: f64 = 1e-13;
/// The line search halves a step at most this often.
const MOST_HALVINGS: i32 = 12;
/// In scales of an input. Where nothing stops it, the input with the steepest cost goes 100 times as far.
const RUNAWAY: f64 = 1e3;

pub(super) struct Sqp {
    pub evaluation: Evaluation,
    pub subproblem: Subproblem,
    pub trajectory: Trajectory,
    /// What the subproblem's vectors were loaded for, and the step and the time of the first node.
    pub scene: Scene,
    step: u64,
    pub time: f64,
    merit: Merit,
    /// Of the states and the inputs: at the operating point, and grown to fit the trajectory.
    nominal_scales: Vec<f64>,
    pub scales: Vec<f64>,
}

/// The design and its present tuning.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub design: &'a Design,
    pub tuned: &'a Tuned,
}

/// The state at which the next input starts to act, and the input before it.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    pub state: &'a [f64],
    pub last_input: &'a [f64],
}

impl Sqp {
    pub fn new(evaluation: Evaluation, subproblem: Subproblem, scene: Scene, scales: &[f64]) -> Self {
        let problem = subproblem.solver.problem();
        let mut sqp = Self {
            trajectory: Trajectory::new(problem),
            merit: Merit::new(problem),
            evaluation,
            subproblem,
            scene,
            step: 0,
            time: 0.0,
            nominal_scales: scales.to_vec(),
            scales: scales.to_vec(),
        };
        sqp.give_solver_its_scale();
        sqp
    }

    /// Carries the states and the inputs over to a subproblem for another tuning.
    pub fn replace(&mut self, subproblem: Subproblem) {
        let old = std::mem::replace(&mut self.subproblem, subproblem);
        if old.grid.layout != self.subproblem.grid.layout {
            let problem = self.subproblem.solver.problem();
            let last = std::mem::replace(&mut self.trajectory, Trajectory::new(problem));
            self.trajectory
                .fill(&self.subproblem.grid, |k| [last.state(&old.grid, k), last.input(&old.grid, k)]);
            self.trajectory.start_from(
                &self.subproblem.grid,
                last.state(&old.grid, 0),
                last.last_input(&old.grid),
            );
            self.trajectory.rest();
            self.merit = Merit::new(problem);
        }
        self.give_solver_its_scale();
    }

    pub fn set_step(&mut self, design: &Design, step: u64) {
        self.step = step;
        self.time = design.time_of_input(step);
    }

    fn outlook<'a>(&self, Setting { design, tuned }: Setting<'a>) -> Outlook<'a> {
        Outlook { design, tuned, step: self.step }
    }

    fn give_solver_its_scale(&mut self) {
        let Subproblem { grid, solver, .. } = &mut self.subproblem;
        let inputs = &self.nominal_scales[grid.sizes.nx..];
        for node in &grid.nodes {
            solver.vectors_mut().scale[node.input..][..inputs.len()].copy_from_slice(inputs);
        }
    }

    /// Runs the model along the trajectory and builds the QP. Says whether all of that is sound and finite.
    pub fn linearise(&mut self, setting: Setting<'_>, end: End) -> bool {
        self.fit_steps(setting.design, true) && self.evaluate(setting, end) && self.load_matrices()
    }

    pub fn fit_steps(&mut self, design: &Design, may_coarsen: bool) -> bool {
        let Self { evaluation, subproblem: Subproblem { grid, .. }, trajectory, scene, time, scales, .. } =
            self;
        let path = Path { design, grid, trajectory, disturbance: &scene.disturbance, time: *time, scales };
        evaluation.fit_steps(path, may_coarsen)
    }

    fn evaluate(&mut self, setting: Setting<'_>, end: End) -> bool {
        let Self { evaluation, subproblem, trajectory, scene, time, .. } = self;
        evaluation.run(&subproblem.grid, trajectory, &scene.disturbance, *time, end);
        self.load_vectors(setting)
    }

    pub fn load_vectors(&mut self, setting: Setting<'_>) -> bool {
        let outlook = self.outlook(setting);
        let Self { evaluation, subproblem, trajectory, scene, .. } = self;
        subproblem.load_vectors(Situation { design: setting.design, outlook, evaluation, trajectory, scene })
    }

    fn load_matrices(&mut self) -> bool {
        self.fit_scales();
        self.subproblem.load_matrices(&mut self.evaluation, &self.trajectory, &self.scales)
    }

    /// The operating point may say little of a state, such as the way that a vehicle at rest will go, or of an input
    /// that has no limits.
    fn fit_scales(&mut self) {
        let grid = &self.subproblem.grid;
        let first = self.trajectory.state(grid, 0);
        for ((scale, nominal), x) in self.scales.iter_mut().zip(&self.nominal_scales).zip(first) {
            *scale = nominal.max(SHARE_OF_VALUE * x.abs());
        }
        self.scales[first.len()..].copy_from_slice(&self.nominal_scales[first.len()..]);
        let node = |k: usize| self.trajectory.state(grid, k).iter().chain(self.trajectory.input(grid, k));
        for k in [grid.horizon() / 4, grid.horizon() / 2, grid.horizon()] {
            for ((scale, own), first) in self.scales.iter_mut().zip(node(k)).zip(node(0)) {
                *scale = scale.max((own - first).abs());
            }
        }
    }

    pub fn load_start(&mut self, setting: Setting<'_>, start: Start<'_>) {
        self.subproblem.load_start(self.outlook(setting), &self.trajectory, start.state, start.last_input);
    }

    /// The same from the trajectory's own first node.
    pub fn load_own_start(&mut self, setting: Setting<'_>) {
        let state = self.trajectory.state(&self.subproblem.grid, 0);
        let last_input = self.trajectory.last_input(&self.subproblem.grid);
        self.subproblem.load_start(self.outlook(setting), &self.trajectory, state, last_input);
    }

    /// Takes the QP's answer as the next step.
    pub fn aim(&mut self) {
        self.trajectory.aim(self.subproblem.solver.solution());
    }

    /// The most by which that step changes a state or an input, in scales.
    pub fn step_size(&self) -> f64 {
        let grid = &self.subproblem.grid;
        let (states, inputs) = self.scales.split_at(grid.sizes.nx);
        let direction = self.trajectory.direction();
        let sizes = grid.nodes.iter().map(|node| {
            largest_share(&direction[node.state..], states)
                .max(largest_share(&direction[node.input..], inputs))
        });
        sizes.fold(0.0, f64::max)
    }

    /// Whether only the least curvature that an economic cost is given has stopped that step. The cost then falls
    /// without end, for all that the model shows.
    pub fn runs_away(&self) -> bool {
        if !self.evaluation.is_economic {
            return false;
        }
        let Subproblem { grid, solver, .. } = &self.subproblem;
        let direction = self.trajectory.direction();
        let is_far =
            |node: &Node| largest_share(&direction[node.input..], &self.scales[grid.sizes.nx..]) > RUNAWAY;
        grid.nodes.iter().any(is_far) && dot(&solver.problem().linear_cost, direction) < 0.0
    }

    /// The most by which a node misses the end of the stage before it, in scales.
    pub fn widest_gap(&self) -> f64 {
        let Subproblem { grid, solver, .. } = &self.subproblem;
        let Sizes { nx, .. } = grid.sizes;
        let gaps = grid
            .nodes
            .iter()
            .map(|node| largest_share(&solver.problem().offsets[node.state..], &self.scales[..nx]));
        gaps.fold(0.0, f64::max)
    }

    /// From the first node, in scales.
    pub fn distance_to(&self, state: &[f64]) -> f64 {
        let distances = state.iter().zip(&*self.trajectory.point).zip(&self.scales);
        distances.map(|((x, own), scale)| (x - own).abs() / scale).fold(0.0, f64::max)
    }

    pub fn forget_merit(&mut self) {
        self.merit.forget();
    }

    /// Takes as much of the step as lowers the merit, builds the QP there, and returns that share. Unless it `must_gain`,
    /// the step is only kept finite. A QP whose start or scene was not the trajectory's own promises no gain.
    pub fn search(
        &mut self,
        setting: Setting<'_>,
        start: Start<'_>,
        must_gain: bool,
        deadline: &mut Deadline,
    ) -> Result<f64, Status> {
        self.merit.follow(&self.trajectory);
        let before = self.merit.value(&self.subproblem);
        let promised_gain = (before - self.merit.promised(&self.subproblem, &self.trajectory)).max(0.0);
        for halvings in 0..=MOST_HALVINGS {
            if halvings > 0 && deadline.has_passed() {
                return Err(Status::TimeLimit);
            }
            let share = 0.5f64.powi(halvings);
            self.trajectory.go(share);
            self.trajectory.start_from(&self.subproblem.grid, start.state, start.last_input);
            if !self.evaluate(setting, End::Kept) {
                continue;
            }
            self.load_start(setting, start);
            let gain = before - self.merit.value(&self.subproblem) + ROUNDING * before.abs();
            if must_gain && !(gain >= LEAST_GAIN * share * promised_gain) {
                continue;
            }
            // Merits are compared on the same steps, so these change only now.
            let compared = self.evaluation.integration;
            let is_sound = self.fit_steps(setting.design, false)
                && (self.evaluation.integration == compared || self.evaluate(setting, End::Kept));
            if is_sound && self.load_matrices() {
                self.load_start(setting, start);
                return Ok(share);
            }
        }
        Err(Status::Stalled)
    }
}

#[inline]
pub(super) fn largest_share(values: &[f64], scales: &[f64]) -> f64 {
    let mut largest = 0.0;
    for (value, scale) in values.iter().zip(scales) {
        // Most values are small, and this spares their division.
        if value.abs() > largest * scale {
            largest = value.abs() / scale;
        }
    }
    largest
}
