//! The iterate: a state at each node and an input in each stage, which need not yet agree with the model.

use super::grid::Grid;
use crate::sizes::Sizes;
use fbrs_kernels::{Vector, axpy};
use fbrs_solver::{StageProblem, StageSolution};

pub(super) struct Trajectory {
    /// Laid out like the QP's variables, which are changes of it.
    pub point: Vector,
    pub costates: Vector,
    pub multipliers: Vec<f64>,
    /// The last step: where it began, and all of it.
    origin: Vector,
    direction: Vector,
}

impl Trajectory {
    pub fn new(problem: &StageProblem) -> Self {
        let zeros = problem.stages.horizon_vector();
        Self {
            point: zeros.clone(),
            costates: zeros.clone(),
            multipliers: vec![0.0; problem.constraints.len()],
            origin: zeros.clone(),
            direction: zeros,
        }
    }

    #[inline]
    pub fn state(&self, grid: &Grid, k: usize) -> &[f64] {
        &self.point[grid.nodes[k].state..][..grid.sizes.nx]
    }

    #[inline]
    pub fn input(&self, grid: &Grid, k: usize) -> &[f64] {
        &self.point[grid.nodes[k].input..][..grid.sizes.nu]
    }

    /// The input before the first stage, where the problem depends on it. Otherwise the first stage's own.
    #[inline]
    pub fn last_input(&self, grid: &Grid) -> &[f64] {
        let place = grid.layout.stages[0].carried.unwrap_or(grid.nodes[0].input);
        &self.point[place..][..grid.sizes.nu]
    }

    /// Takes a state and an input for each node, and forgets all else.
    pub fn fill<'a>(&mut self, grid: &Grid, at: impl Fn(usize) -> [&'a [f64]; 2]) {
        let Sizes { nx, nu, .. } = grid.sizes;
        self.point.set(&[]);
        self.costates.set(&[]);
        self.multipliers.fill(0.0);
        for (k, node) in grid.nodes.iter().enumerate() {
            let [state, input] = at(k);
            self.point[node.state..][..nx].copy_from_slice(state);
            if grid.layout.stages[k].starts_block {
                self.point[node.input..][..nu].copy_from_slice(input);
            }
        }
        self.carry_inputs(grid);
        self.rest();
    }

    /// Pins the first node to a sample.
    pub fn start_from(&mut self, grid: &Grid, state: &[f64], last_input: &[f64]) {
        self.point[..state.len()].copy_from_slice(state);
        if let Some(place) = grid.layout.stages[0].carried {
            self.point[place..][..last_input.len()].copy_from_slice(last_input);
        }
    }

    /// Takes a QP's answer as the next step, and does not move yet.
    pub fn aim(&mut self, answer: &StageSolution) {
        self.origin.copy_from_slice(&self.point);
        self.direction.copy_from_slice(&answer.z);
        self.costates.copy_from_slice(&answer.costates);
        self.multipliers.copy_from_slice(&answer.multipliers);
    }

    /// Moves to this share of the last step.
    pub fn go(&mut self, share: f64) {
        self.point.copy_from_slice(&self.origin);
        axpy(share, &self.direction, &mut self.point);
    }

    /// Makes the last step one that ends here, whatever share of it is taken.
    pub fn rest(&mut self) {
        self.origin.copy_from_slice(&self.point);
        self.direction.set(&[]);
    }

    pub fn direction(&self) -> &[f64] {
        &self.direction
    }

    /// Moves the point on by one period. Within a long stage the state is taken to move in a straight line.
    pub fn shift_point(&mut self, grid: &Grid) {
        let Sizes { nu, .. } = grid.sizes;
        if let Some(place) = grid.layout.stages[0].carried {
            self.point.copy_within(grid.nodes[0].input..grid.nodes[0].input + nu, place);
        }
        shift_states(grid, &mut self.point);
        for (k, pair) in grid.nodes.windows(2).enumerate() {
            if grid.input_moves_on(k) {
                self.point.copy_within(pair[1].input..pair[1].input + nu, pair[0].input);
            }
        }
        self.carry_inputs(grid);
    }

    pub fn shift_multipliers(&mut self, grid: &Grid) {
        shift_states(grid, &mut self.costates);
        for (own, &successor) in grid.successors.iter().enumerate() {
            self.multipliers[own] = self.multipliers[successor];
        }
    }

    /// Gives each stage that needs it the input of the one before.
    fn carry_inputs(&mut self, grid: &Grid) {
        for (pair, stage) in grid.nodes.windows(2).zip(&grid.layout.stages[1..]) {
            if let Some(place) = stage.carried {
                self.point.copy_within(pair[0].input..pair[0].input + grid.sizes.nu, pair[1].state + place);
            }
        }
    }
}

fn shift_states(grid: &Grid, horizon: &mut [f64]) {
    for pair in grid.nodes.windows(2) {
        let (own, next) = horizon[pair[0].state..].split_at_mut(pair[1].state - pair[0].state);
        let kept = 1.0 - (pair[0].length as f64).recip();
        for (own, next) in own.iter_mut().zip(&next[..grid.sizes.nx]) {
            *own = next + kept * (*own - next);
        }
    }
}
