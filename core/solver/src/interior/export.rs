//! A stage-wise problem as sparse matrices with full blocks, and a solution of those as the stages' own.
//!
//! The first stage's states become inputs with equal bounds.

use super::inspector::StageSolution;
use super::model::Model;
use crate::{Error, Matrix, Price, Problem, Solution, Stage, Status};

/// One stage's part of the sparse problem.
#[derive(Clone, Copy)]
struct Block {
    k: usize,
    stage: Stage,
    rows: usize,
    next_states: usize,
    /// Its first variable, row of dynamics, other row, and constraint.
    variable: usize,
    dynamics: usize,
    row: usize,
    constraint: usize,
}

impl Block {
    /// Each variable's index in the sparse problem, and its place in the stage.
    fn variables(self) -> impl Iterator<Item = (usize, usize)> {
        let Stage { inputs, states } = self.stage;
        (self.variable..).zip((states..states + inputs).chain(0..states))
    }
}

impl Model {
    fn blocks(&self) -> impl Iterator<Item = Block> {
        let row = self.shapes[1..].iter().map(|shape| shape.states).sum();
        let stage = Stage { inputs: 0, states: 0 };
        let mut next =
            Block { k: 0, stage, rows: 0, next_states: 0, variable: 0, dynamics: 0, row, constraint: 0 };
        self.shapes.iter().enumerate().map(move |(k, shape)| {
            let states = if k == 0 { 0 } else { shape.states };
            let stage = Stage { inputs: shape.states + shape.inputs - states, states };
            let next_states = self.shapes.get(k + 1).map_or(0, |next| next.states);
            let block = Block { k, stage, rows: shape.rows, next_states, ..next };
            next.variable += shape.states + shape.inputs;
            next.dynamics += next_states;
            next.row += shape.rows;
            next.constraint += shape.rows + shape.inputs;
            block
        })
    }

    /// Gives the row, the column and the number of each entry, in the order in which a matrix stores them.
    fn visit_hessian(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for block in self.blocks() {
            for (col, j) in block.variables() {
                for (row, i) in block.variables() {
                    let [h, _] = self.stages.columns(block.k, i.min(j));
                    visit(row, col, h[i.max(j)]);
                }
            }
        }
    }

    fn visit_rows(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for block in self.blocks() {
            for (col, j) in block.variables() {
                if j < block.stage.states {
                    visit(block.dynamics - block.stage.states + j, col, -1.0);
                }
                let [_, f] = self.stages.columns(block.k, j);
                for i in 0..block.next_states {
                    visit(block.dynamics + i, col, f[i]);
                }
                for i in 0..block.rows {
                    visit(block.row + i, col, self.stages.row(block.k, i)[j]);
                }
            }
        }
    }

    /// The same problem for any solver.
    pub fn to_problem(&self) -> Result<Problem, Error> {
        let n = self.shapes.iter().map(|shape| shape.states + shape.inputs).sum();
        let m = self.blocks().last().map_or(0, |last| last.row + last.rows);
        let mut h = Vec::new();
        let mut a = Vec::new();
        self.visit_hessian(|row, col, entry| h.push((row, col, entry)));
        self.visit_rows(|row, col, entry| a.push((row, col, entry)));
        let mut problem = Problem::new(Matrix::from_triplets(n, n, h)?, vec![0.0; n])
            .rows(Matrix::from_triplets(m, n, a)?, vec![0.0; m], vec![0.0; m])
            .stages(self.blocks().map(|block| block.stage).collect::<Vec<_>>());
        if self.shapes.iter().any(|shape| shape.rows > 0) {
            problem.row_prices = vec![Price::HARD; m];
        }
        self.write(&mut problem);
        Ok(problem)
    }

    /// Brings such a problem up to date.
    pub(crate) fn write(&self, problem: &mut Problem) {
        let mut entries = problem.hessian.values_mut().iter_mut();
        self.visit_hessian(|_, _, entry| overwrite(entries.next(), entry));
        let mut entries = problem.row_matrix.values_mut().iter_mut();
        self.visit_rows(|_, _, entry| overwrite(entries.next(), entry));

        let stride = self.stages.stride();
        for block in self.blocks() {
            for i in 0..block.next_states {
                let offset = self.offsets[(block.k + 1) * stride + i];
                problem.row_lower[block.dynamics + i] = -offset;
                problem.row_upper[block.dynamics + i] = -offset;
            }
            let (rows, bounds) = self.constraints[block.constraint..].split_at(block.rows);
            for (row, constraint) in (block.row..).zip(rows) {
                problem.row_lower[row] = constraint.lower;
                problem.row_upper[row] = constraint.upper;
                problem.row_prices[row] = constraint.price;
            }
            for (variable, j) in block.variables() {
                problem.linear_cost[variable] = self.linear_cost[block.k * stride + j];
                if let Some(input) = j.checked_sub(self.shapes[block.k].states) {
                    problem.lower_bound[variable] = bounds[input].lower;
                    problem.upper_bound[variable] = bounds[input].upper;
                }
            }
        }
        problem.lower_bound[..self.start.len()].copy_from_slice(&self.start);
        problem.upper_bound[..self.start.len()].copy_from_slice(&self.start);
    }

    pub(crate) fn read(&self, solution: &Solution, out: &mut StageSolution) {
        out.status = solution.status;
        out.iterations = solution.iterations;
        out.residual =
            if solution.status == Status::Solved { solution.residual } else { solution.relative_residual };
        let stride = self.stages.stride();
        for block in self.blocks() {
            for i in 0..block.next_states {
                out.costates[(block.k + 1) * stride + i] = solution.row_multipliers[block.dynamics + i];
            }
            let (rows, bounds) = out.multipliers[block.constraint..].split_at_mut(block.rows);
            rows.copy_from_slice(&solution.row_multipliers[block.row..][..block.rows]);
            for (variable, j) in block.variables() {
                out.z[block.k * stride + j] = solution.z[variable];
                if let Some(input) = j.checked_sub(self.shapes[block.k].states) {
                    bounds[input] = solution.bound_multipliers[variable];
                }
            }
        }
    }
}

fn overwrite(own: Option<&mut f64>, entry: f64) {
    if let Some(own) = own {
        *own = entry;
    }
}
