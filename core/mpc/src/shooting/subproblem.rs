//! The QP in the changes of a trajectory. It has the stages and the rows of [`crate::qp`].
//!
//! Its vectors follow a change in the disturbances to first order, so a sample that brings new ones, or a new
//! reference, needs neither the model nor a new factor.

use super::cost::{Cost, Sparsity, Term};
use super::evaluation::Evaluation;
use super::grid::Grid;
use super::hessian::{Hessian, Ingredients};
use super::scene::Scene;
use super::trajectory::Trajectory;
use crate::outlook::Outlook;
use crate::qp::{Layout, Limit, StageLayout, Weights, price_scale, skeleton, unusable};
use crate::range::Interval;
use crate::sizes::Sizes;
use crate::{Design, Error, Varied};
use fbrs_kernels::norm_inf;
use fbrs_solver::{Constraint, Price, StageSolver};

pub(super) struct Subproblem {
    pub grid: Grid,
    pub solver: StageSolver,
    /// Half the cost at the trajectory, without the price of any crossing.
    pub objective: f64,
    /// Whether the vectors were loaded with the previews of some sample.
    pub has_previews: bool,
    cost: Cost,
    sparsity: Sparsity,
    hessian: Hessian,
    /// At one node: the outputs with the stage cost, and the change in the disturbances since the model was run.
    outputs: Vec<f64>,
    change: Vec<f64>,
    /// The slope of the Lagrangian along each of those outputs, node by node.
    pulls: Vec<f64>,
    /// What the linear prices add to that.
    output_slopes: Vec<f64>,
}

/// What the vectors are made from.
#[derive(Clone, Copy)]
pub(super) struct Situation<'a> {
    pub design: &'a Design,
    pub outlook: Outlook<'a>,
    pub evaluation: &'a Evaluation,
    pub trajectory: &'a Trajectory,
    pub scene: &'a Scene,
}

impl Subproblem {
    pub fn new(
        design: &Design,
        layout: Layout,
        weights: &Weights,
        evaluation: &Evaluation,
    ) -> Result<Self, Error> {
        let grid = Grid::new(design, layout);
        let mut solver = StageSolver::new(grid.shapes.clone(), design.solver.settings()).map_err(unusable)?;
        let stages = &mut solver.matrices_mut().stages;
        skeleton(design, &grid.layout, weights, stages);
        let cost = Cost::new(design, weights, evaluation.has_stage_cost);
        let sparsity = Sparsity::new(evaluation.outputs.results(), grid.sizes.nx + grid.sizes.nu);
        let outputs = sparsity.of_output.len();
        Ok(Self {
            hessian: Hessian::new(&grid, &cost, &sparsity, evaluation.is_economic, stages),
            objective: 0.0,
            has_previews: false,
            outputs: vec![0.0; outputs],
            change: vec![0.0; evaluation.disturbance.at(0).len()],
            pulls: vec![0.0; outputs * grid.nodes.len()],
            output_slopes: vec![0.0; grid.sizes.ny * grid.nodes.len()],
            cost,
            sparsity,
            grid,
            solver,
        })
    }

    /// Fills in all vectors but the start, and says whether they are finite.
    pub fn load_vectors(&mut self, at: Situation<'_>) -> bool {
        let is_disturbed = at.scene.disturbance != at.evaluation.disturbance;
        self.objective = 0.0;
        self.has_previews = at.outlook.tuned.previews.are_given();
        if !at.outlook.has_costs() && at.evaluation.is_economic {
            self.output_slopes.fill(0.0);
        }
        self.solver.vectors_mut().linear_cost.set(&[]);
        let mut sum_of_rows = 0.0;
        for k in 0..self.grid.nodes.len() {
            at.evaluation.outputs.results().copy_values(k, &mut self.outputs);
            self.load_gaps(at, k);
            if is_disturbed {
                self.follow_disturbance(at, k);
            }
            self.load_gradient(at, k);
            if at.outlook.has_costs() {
                self.load_costs(at, k);
            }
            sum_of_rows += self.load_limits(at, k);
        }
        let problem = self.solver.problem();
        (self.objective + sum_of_rows + norm_inf(&problem.offsets) + norm_inf(&problem.linear_cost))
            .is_finite()
    }

    #[inline]
    fn load_gaps(&mut self, at: Situation<'_>, k: usize) {
        let Some(next) = self.grid.nodes.get(k + 1) else { return };
        let gaps = &mut self.solver.vectors_mut().offsets[next.state..];
        let ends = at.evaluation.dynamics.results().values(k);
        for ((gap, end), own) in gaps.iter_mut().zip(ends).zip(&at.trajectory.point[next.state..]) {
            *gap = end - own;
        }
    }

    fn follow_disturbance(&mut self, at: Situation<'_>, k: usize) {
        let Self { grid, solver, outputs, change, .. } = self;
        let first = grid.sizes.nx + grid.sizes.nu;
        for ((change, new), old) in
            change.iter_mut().zip(at.scene.disturbance.at(k)).zip(at.evaluation.disturbance.at(k))
        {
            *change = new - old;
        }
        let problem = solver.vectors_mut();
        for (i, j, slope) in at.evaluation.outputs.results().entries(k).filter(|&(_, j, _)| j >= first) {
            outputs[i] += slope * change[j - first];
        }
        if let Some(next) = grid.nodes.get(k + 1) {
            for (i, j, slope) in at.evaluation.dynamics.results().entries(k).filter(|&(_, j, _)| j >= first) {
                problem.offsets[next.state + i] += slope * change[j - first];
            }
        }
        for (i, j, entry) in at.evaluation.curvature(k).filter(|&(i, ..)| i >= first) {
            if let Some(place) = grid.place(k, j) {
                problem.linear_cost[grid.nodes[k].state + place] += entry * change[i - first];
            }
        }
    }

    #[inline]
    fn load_gradient(&mut self, at: Situation<'_>, k: usize) {
        let Self { grid, solver, objective, sparsity, .. } = self;
        let node = grid.nodes[k];
        let nx = grid.sizes.nx;
        let place =
            |variable: usize| if variable < nx { node.state + variable } else { node.input + variable - nx };
        let gradient = &mut *solver.vectors_mut().linear_cost;
        let point = &*at.trajectory.point;
        let cost = self.cost.of(k);

        let pulls = &mut self.pulls[k * self.outputs.len()..];
        *objective += cost.pull(&self.outputs, at.scene.reference.at(k), pulls);
        let slopes = at.evaluation.outputs.results();
        for &output in &cost.sloped {
            for entry in sparsity.of_output[output].clone() {
                gradient[place(sparsity.variables[entry])] += pulls[output] * slopes.entry(entry, k);
            }
        }
        let stage = &grid.layout.stages[k];
        let input =
            at.outlook.of_inputs(Varied::InputReference, stage.moment(k)).unwrap_or(at.scene.input.at(k));
        let target = |j: usize| if j < nx { at.scene.terminal_state[j] } else { input[j - nx] };
        for &Term { i, j, weight } in &cost.variables {
            let pull = weight * (point[place(j)] - target(j));
            gradient[place(i)] += pull;
            *objective += 0.5 * pull * (point[place(i)] - target(i));
        }

        if let Some(last) = stage.carried.filter(|_| stage.starts_block) {
            let change = |i: usize| point[node.input + i] - point[node.state + last + i];
            for &Term { i, j, weight } in &cost.moves {
                let pull = weight * change(j);
                gradient[node.input + i] += pull;
                gradient[node.state + last + i] -= pull;
                *objective += 0.5 * pull * change(i);
            }
        }
        for free in &stage.slacks {
            let slack = &at.design.slacks[free.index];
            let scale = price_scale(at.design, k, slack);
            let own = point[node.state + free.place];
            gradient[node.state + free.place] = scale * (0.5 * slack.linear + slack.quadratic * own);
            *objective += 0.5 * scale * own * (slack.linear + slack.quadratic * own);
        }
    }

    /// The linear prices.
    fn load_costs(&mut self, at: Situation<'_>, k: usize) {
        let Self { grid, solver, objective, sparsity, .. } = self;
        let node = grid.nodes[k];
        let moment = grid.layout.stages[k].moment(k);
        let gradient = &mut *solver.vectors_mut().linear_cost;
        for output in 0..grid.sizes.ny {
            let slope = at.outlook.output_slope(output, moment);
            self.output_slopes[k * grid.sizes.ny + output] = slope;
            if slope == 0.0 {
                continue;
            }
            *objective += slope * self.outputs[output];
            for entry in sparsity.of_output[output].clone() {
                if let Some(place) = grid.place(k, sparsity.variables[entry]) {
                    gradient[node.state + place] += slope * at.evaluation.outputs.results().entry(entry, k);
                }
            }
        }
        if k < grid.horizon() {
            for input in 0..grid.sizes.nu {
                let slope = at.outlook.input_slope(input, moment);
                gradient[node.input + input] += slope;
                *objective += slope * at.trajectory.point[node.input + input];
            }
        }
    }

    /// Returns the sum of the rows' values.
    #[inline]
    fn load_limits(&mut self, at: Situation<'_>, k: usize) -> f64 {
        let node = self.grid.nodes[k];
        let stage = &self.grid.layout.stages[k];
        let own = &at.trajectory.point[node.state..];
        let constraints = &mut self.solver.vectors_mut().constraints[node.first_constraint..];
        let (rows, bounds) = constraints.split_at_mut(stage.rows.len());
        let mut sum = 0.0;
        for (constraint, row) in rows.iter_mut().zip(&stage.rows) {
            let slack = row.slack.map_or(0.0, |term| term.coefficient * own[term.place]);
            let value = slack + row_value(at.design, stage, row.limit, own, &self.outputs);
            set_limits(constraint, row.limits(&at.outlook, stage.moment(k)), value);
            sum += value;
        }
        if stage.starts_block {
            for (i, constraint) in bounds[..self.grid.sizes.nu].iter_mut().enumerate() {
                set_limits(constraint, at.outlook.tuned.input.interval(i), own[stage.states + i]);
            }
        }
        for free in &stage.slacks {
            // A slack with no linear price never wants to be negative.
            let min = if at.design.slacks[free.index].linear > 0.0 { 0.0 } else { f64::NEG_INFINITY };
            set_limits(
                &mut bounds[free.place - stage.states],
                Interval { min, max: f64::INFINITY },
                own[free.place],
            );
        }
        sum
    }

    /// The last input is known, so the limits on the first move are bounds too.
    pub fn load_start(
        &mut self,
        outlook: Outlook<'_>,
        trajectory: &Trajectory,
        state: &[f64],
        last_input: &[f64],
    ) {
        let grid = &self.grid;
        let problem = self.solver.vectors_mut();
        for ((start, given), own) in
            problem.start.iter_mut().zip(state.iter().chain(last_input)).zip(&*trajectory.point)
        {
            *start = given - own;
        }
        for (i, &last) in last_input.iter().enumerate() {
            let mut bound = |k: usize, bounds: Interval| {
                let node = grid.nodes[k];
                let index = node.first_constraint + grid.layout.stages[k].rows.len() + i;
                set_limits(&mut problem.constraints[index], bounds, trajectory.point[node.input + i]);
            };
            if outlook.limits_inputs() {
                outlook.bound_input(i, last, bound);
            } else {
                bound(0, outlook.tuned.allowed(i, last));
            }
        }
    }

    /// `prices` has one for each output and then each mixed row.
    pub fn load_prices(&mut self, prices: &[Price]) {
        let constraints = &mut self.solver.vectors_mut().constraints;
        for row in &self.grid.soft_rows {
            constraints[row.index].price = row.price(prices);
        }
    }

    /// Follows `load_vectors`, and says whether the matrices are finite.
    pub fn load_matrices(
        &mut self,
        evaluation: &mut Evaluation,
        trajectory: &Trajectory,
        scales: &[f64],
    ) -> bool {
        if evaluation.is_economic {
            self.curve(evaluation, trajectory);
        }
        let Self { grid, solver, cost, sparsity, hessian, .. } = self;
        let Sizes { nx, nu, .. } = grid.sizes;
        let problem = solver.matrices_mut();
        let from = Ingredients { grid, evaluation, cost, sparsity, gradient: &problem.linear_cost, scales };
        let mut sum = hessian.load(&from, &mut problem.stages);
        for (k, stage) in grid.layout.stages.iter().enumerate() {
            let mut matrices = problem.stages.stage_mut(k);
            let first_input = stage.input.unwrap_or(0);
            let place = |variable: usize| if variable < nx { variable } else { first_input + variable - nx };
            if k < grid.horizon() {
                for (i, j, slope) in evaluation.dynamics.results().entries(k).filter(|&(_, j, _)| j < nx + nu)
                {
                    matrices.column(place(j)).set_dynamics(i, slope);
                    sum += slope;
                }
            }
            for (r, row) in stage.rows.iter().enumerate() {
                let Limit::Output(output) = row.limit else { continue };
                for entry in sparsity.of_output[output].clone() {
                    let slope = evaluation.outputs.results().entry(entry, k);
                    matrices.column(place(sparsity.variables[entry])).set_row(r, slope);
                    sum += slope;
                }
            }
        }
        sum.is_finite()
    }

    /// Works out the curvature of the dynamics and of the outputs, each weighted by its multiplier.
    fn curve(&mut self, evaluation: &mut Evaluation, trajectory: &Trajectory) {
        let Self { grid, cost, pulls, output_slopes, .. } = self;
        let outputs = self.outputs.len();
        for (k, pulls) in pulls.chunks_exact_mut(outputs).enumerate() {
            for (output, pull) in pulls.iter_mut().enumerate() {
                if !cost.of(k).sloped.contains(&output) {
                    *pull = 0.0;
                }
            }
            for (pull, slope) in pulls.iter_mut().zip(&output_slopes[k * grid.sizes.ny..][..grid.sizes.ny]) {
                *pull += slope;
            }
            let multipliers = &trajectory.multipliers[grid.nodes[k].first_constraint..];
            for (row, multiplier) in grid.layout.stages[k].rows.iter().zip(multipliers) {
                if let Limit::Output(output) = row.limit {
                    pulls[output] += multiplier;
                }
            }
        }
        evaluation.dynamics.curve(|state, k| trajectory.costates[grid.nodes[k + 1].state + state]);
        evaluation.outputs.curve(|output, k| pulls[k * outputs + output]);
    }
}

#[inline]
fn set_limits(constraint: &mut Constraint, limits: Interval, value: f64) {
    constraint.lower = limits.min - value;
    constraint.upper = limits.max - value;
}

/// `own` is the stage's part of the trajectory.
#[inline]
fn row_value(design: &Design, stage: &StageLayout, limit: Limit, own: &[f64], outputs: &[f64]) -> f64 {
    let dot =
        |entries: &[f64], first: usize| entries.iter().zip(&own[first..]).map(|(a, b)| a * b).sum::<f64>();
    match limit {
        Limit::Output(i) => outputs[i],
        Limit::Mixed(i) => {
            dot(&design.rows[i].state, 0) + stage.input.map_or(0.0, |u| dot(&design.rows[i].input, u))
        }
        Limit::Move(i) => stage.input.zip(stage.carried).map_or(0.0, |(u, last)| own[u + i] - own[last + i]),
    }
}
