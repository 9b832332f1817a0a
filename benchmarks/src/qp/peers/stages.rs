//! A stage-wise QP cut into dense stages, as HPIPM takes it. None of this is timed.

use crate::qp::layouts::{limits, price};
use fbrs_solver::Problem;
use nalgebra::DMatrix;
use std::ops::Range;

/// Stands in for an absent limit, which is masked but must be finite.
const FAR: f64 = 1e8;

/// A constraint on one variable.
#[derive(Clone, Copy)]
pub struct Bound {
    /// Counting the rows and then the bounds.
    pub constraint: usize,
    /// Among the stage's variables.
    pub place: usize,
}

/// Where a stage lies in the QP.
#[derive(Default)]
pub struct StageLayout {
    /// Its inputs and then its states.
    pub variables: Range<usize>,
    pub inputs: usize,
    /// The rows that give the next stage's states.
    pub dynamics: Range<usize>,
    /// In the order of their places.
    pub bounds: Vec<Bound>,
    pub rows: Vec<usize>,
}

impl StageLayout {
    /// Its bounds and then its rows.
    pub fn constraints(&self) -> impl Iterator<Item = usize> {
        self.bounds.iter().map(|bound| bound.constraint).chain(self.rows.iter().copied())
    }

    /// A row with one entry becomes a bound, unless its variable has one.
    fn add_row(&mut self, row: usize, entries: &[Entry]) {
        let place = entries[0].variable - self.variables.start;
        let is_taken = self.bounds.iter().any(|bound| bound.place == place);
        if entries.len() == 1 && entries[0].value > 0.0 && !is_taken {
            self.bounds.push(Bound { constraint: row, place });
        } else {
            self.rows.push(row);
        }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    variable: usize,
    value: f64,
}

/// The entries of each row, and then of each bound, from left to right.
fn constraint_entries(problem: &Problem) -> Vec<Vec<Entry>> {
    let (m, n) = problem.row_matrix.shape();
    let mut entries = vec![Vec::new(); m];
    for (i, variable, value) in problem.row_matrix.entries() {
        entries[i].push(Entry { variable, value });
    }
    entries.extend((0..n).map(|variable| vec![Entry { variable, value: 1.0 }]));
    entries
}

pub fn lay_out(problem: &Problem) -> Vec<StageLayout> {
    let m = problem.row_lower.len();
    let mut stages = Vec::new();
    let mut variable = 0;
    let mut row = 0;
    for (k, stage) in problem.stages.iter().enumerate() {
        let variables = variable..variable + stage.inputs + stage.states;
        let dynamics = row..row + problem.stages.get(k + 1).map_or(0, |next| next.states);
        variable = variables.end;
        row = dynamics.end;
        stages.push(StageLayout { variables, inputs: stage.inputs, dynamics, ..StageLayout::default() });
    }
    let entries = constraint_entries(problem);
    // The variables' own bounds come first, so that no row takes their place.
    for constraint in (m..entries.len()).chain(row..m) {
        let (lower, upper) = limits(problem, constraint);
        let Some(first) = entries[constraint].first() else { continue };
        if lower.is_finite() || upper.is_finite() {
            let k = stages.partition_point(|stage| stage.variables.end <= first.variable);
            stages[k].add_row(constraint, &entries[constraint]);
        }
    }
    for stage in &mut stages {
        stage.bounds.sort_by_key(|bound| bound.place);
    }
    stages
}

/// What HPIPM copies and condenses again only when it changes. A mask is 1 where a limit is present.
#[derive(Default, PartialEq)]
pub struct StageMatrices {
    pub dynamics: DMatrix<f64>,
    pub hessian: DMatrix<f64>,
    pub rows: DMatrix<f64>,
    pub quadratic_price: Vec<f64>,
    pub has_lower: Vec<f64>,
    pub has_upper: Vec<f64>,
    /// The masks of the slacks' own bounds.
    pub has_floor: Vec<f64>,
}

#[derive(Default)]
pub struct StageData {
    pub matrices: StageMatrices,
    pub offset: Vec<f64>,
    pub gradient: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub linear_price: Vec<f64>,
    /// What each row of the dynamics, and each limit, was divided by. Their multipliers grow by as much.
    pub dynamics_divisors: Vec<f64>,
    pub limit_divisors: Vec<f64>,
}

impl StageData {
    fn new(stage: &StageLayout, problem: &Problem, entries: &[Vec<Entry>]) -> Self {
        let width = stage.variables.len();
        let gradient = problem.linear_cost[stage.variables.clone()].to_vec();
        let mut data = Self { gradient, ..Self::default() };
        data.matrices.hessian = DMatrix::zeros(width, width);
        data.set_dynamics(stage, problem, entries);
        for bound in &stage.bounds {
            data.add_limit(problem, bound.constraint, entries[bound.constraint][0].value);
        }
        data.matrices.rows = DMatrix::zeros(stage.rows.len(), width);
        for (i, &row) in stage.rows.iter().enumerate() {
            for entry in &entries[row] {
                data.matrices.rows[(i, entry.variable - stage.variables.start)] = entry.value;
            }
            data.add_limit(problem, row, 1.0);
        }
        data
    }

    /// Solves each row for its last entry, which is the next stage's state.
    fn set_dynamics(&mut self, stage: &StageLayout, problem: &Problem, entries: &[Vec<Entry>]) {
        self.matrices.dynamics = DMatrix::zeros(stage.dynamics.len(), stage.variables.len());
        for (i, row) in stage.dynamics.clone().enumerate() {
            let (state, others) = entries[row].split_last().unwrap();
            let divisor = -state.value;
            for entry in others {
                self.matrices.dynamics[(i, entry.variable - stage.variables.start)] = entry.value / divisor;
            }
            self.offset.push(-problem.row_upper[row] / divisor);
            self.dynamics_divisors.push(divisor);
        }
    }

    fn add_limit(&mut self, problem: &Problem, constraint: usize, divisor: f64) {
        let (lower, upper) = limits(problem, constraint);
        self.lower.push(if lower.is_finite() { lower / divisor } else { -FAR });
        self.upper.push(if upper.is_finite() { upper / divisor } else { FAR });
        self.matrices.has_lower.push(lower.is_finite().into());
        self.matrices.has_upper.push(upper.is_finite().into());
        self.limit_divisors.push(divisor);
        let price = price(problem, constraint);
        if price.is_soft() {
            self.linear_price.push(price.linear * divisor);
            self.matrices.quadratic_price.push(price.quadratic * divisor * divisor);
            // A slack with no linear price never wants to be negative.
            self.matrices.has_floor.push((price.linear > 0.0).into());
        }
    }
}

pub fn cut(stages: &[StageLayout], problem: &Problem) -> Vec<StageData> {
    let entries = constraint_entries(problem);
    let mut data: Vec<_> = stages.iter().map(|stage| StageData::new(stage, problem, &entries)).collect();
    for (i, j, value) in problem.hessian.entries() {
        let k = stages.partition_point(|stage| stage.variables.end <= j);
        let first = stages[k].variables.start;
        data[k].matrices.hessian[(i - first, j - first)] = value;
    }
    data
}
