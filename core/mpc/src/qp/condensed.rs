//! Eliminates the states, by one sweep forward and one back. The work grows with the square of the horizon.
//!
//! With z for all free variables, each stage's vector is sₖ = Γₖz + s̄ₖ. The sweep forward gives the states' part
//! of each, and the stage's rows of A:
//!
//! ```text
//! Γₖ₊₁ = FₖΓₖ      s̄ₖ₊₁ = Fₖs̄ₖ + cₖ      rows: GₖΓₖ, with Gₖs̄ₖ taken off their limits
//! ```
//!
//! The part of Γₖ for the stage's own free variables picks them out of z. The sweep back gives the gradient of all
//! cost from stage k on, by sₖ, as Λₖz + λₖ:
//!
//! ```text
//! Λₖ = QₖΓₖ + Fₖ'Λₖ₊₁      λₖ = Qₖs̄ₖ + qₖ + Fₖ'λₖ₊₁
//! ```
//!
//! F' meets only the states' part of the later stage. The free variables' parts of Λₖ and λₖ are their rows of
//! H and f. Since H is symmetric, each stage needs only the columns up to its own.
//!
//! A [lag](crate::Lag) on an input adds a term from an earlier stage to Γₖ₊₁, and so one from a later stage to Λₖ and λₖ.

use super::block::Block;
use super::layout::Layout;
use crate::Lag;
use fbrs_kernels::Mat;
use fbrs_solver::{Error, Matrix, Problem};

/// For one stage, over the free variables up to and including its own.
struct Sweep {
    /// Γ.
    response: Mat,
    /// Λ.
    adjoint: Mat,
    /// GΓ.
    rows: Mat,
    /// Where the input that is in force starts in z.
    input: usize,
}

pub(super) struct Condenser {
    sweeps: Vec<Sweep>,
    /// Those on the inputs.
    lags: Vec<Lag>,
}

/// A dense QP of the right size.
pub(super) fn blank_problem(layout: &Layout) -> Result<Problem, Error> {
    let n = layout.free_variables();
    let m = layout.limit_rows();
    let h = Matrix::from_columns(n, n, vec![0.0; n * n])?;
    let a = Matrix::from_columns(m, n, vec![0.0; m * n])?;
    Ok(Problem::new(h, vec![0.0; n]).rows(a, vec![0.0; m], vec![0.0; m]))
}

impl Condenser {
    pub fn new(layout: &Layout, lags: &[Lag]) -> Self {
        let mut sweeps = Vec::with_capacity(layout.stages.len());
        let mut variables = 0;
        let mut input = 0;
        for stage in &layout.stages {
            if stage.starts_block {
                input = variables;
            }
            variables += stage.free();
            sweeps.push(Sweep {
                response: Mat::zeros(stage.width(), variables),
                adjoint: Mat::zeros(stage.width(), variables),
                rows: Mat::zeros(stage.rows.len(), variables),
                input,
            });
        }
        Self { sweeps, lags: lags.iter().filter(|lag| lag.signal < layout.nu).cloned().collect() }
    }

    pub fn write_matrices(&mut self, layout: &Layout, blocks: &[Block], problem: &mut Problem) {
        self.sweep_forward(layout, blocks, &mut problem.row_matrix);
        self.sweep_back(layout, blocks, &mut problem.hessian);
    }

    fn sweep_forward(&mut self, layout: &Layout, blocks: &[Block], row_matrix: &mut Matrix) {
        let (m, _) = row_matrix.shape();
        let a = row_matrix.values_mut();
        let mut row = 0;
        for (k, (stage, block)) in layout.stages.iter().zip(blocks).enumerate() {
            let (earlier, rest) = self.sweeps.split_at_mut(k);
            let sweep = &mut rest[0];
            if let Some(last) = earlier.last() {
                sweep.response.set_product(&blocks[k - 1].f, &last.response);
                for lag in &self.lags {
                    lag.add(-1.0, sweep.response.col_mut(last.input + lag.signal));
                    if let Some(source) = (k - 1).checked_sub(lag.periods) {
                        lag.add(1.0, sweep.response.col_mut(earlier[source].input + lag.signal));
                    }
                }
            }
            let variables = sweep.response.cols();
            let first_own = variables - stage.free();
            for j in 0..stage.free() {
                sweep.response[(stage.states + j, first_own + j)] = 1.0;
            }
            sweep.rows.set_product(&block.g, &sweep.response);
            for j in 0..variables {
                for (a, entry) in a[j * m + row..].iter_mut().zip(sweep.rows.col(j)) {
                    *a = *entry;
                }
            }
            row += stage.rows.len();
        }
    }

    fn sweep_back(&mut self, layout: &Layout, blocks: &[Block], hessian: &mut Matrix) {
        let (n, _) = hessian.shape();
        let h = hessian.values_mut();
        for (k, (stage, block)) in layout.stages.iter().zip(blocks).enumerate().rev() {
            let (rest, later) = self.sweeps.split_at_mut(k + 1);
            let sweep = &mut rest[k];
            sweep.adjoint.set_product(&block.hessian, &sweep.response);
            if let Some((next, u)) = later.first().zip(stage.input) {
                sweep.adjoint.add_product(&block.ft, &next.adjoint);
                for lag in &self.lags {
                    for j in 0..sweep.adjoint.cols() {
                        let slope = |own: &Sweep| lag.dot(own.adjoint.col(j));
                        sweep.adjoint[(u + lag.signal, j)] +=
                            later.get(lag.periods).map_or(0.0, slope) - slope(next);
                    }
                }
            }
            let first_own = sweep.adjoint.cols() - stage.free();
            for i in first_own..first_own + stage.free() {
                for j in 0..=i {
                    let entry = sweep.adjoint[(stage.states + i - first_own, j)];
                    h[i * n + j] = entry;
                    h[j * n + i] = entry;
                }
            }
        }
    }

    pub fn write_vectors(&self, layout: &Layout, blocks: &mut [Block], problem: &mut Problem) {
        write_limits(layout, blocks, problem);
        write_linear_cost(layout, &self.lags, blocks, problem);
    }
}

/// The sweep forward, which leaves Qs̄ + q in each gradient.
#[inline]
fn write_limits(layout: &Layout, blocks: &mut [Block], problem: &mut Problem) {
    let mut row = 0;
    let mut variable = 0;
    let mut earlier: Option<(&Block, usize)> = None;
    for (stage, block) in layout.stages.iter().zip(blocks) {
        if let Some((earlier, states)) = earlier {
            block.known.set(&earlier.c);
            earlier.f.mul_add(1.0, &earlier.known[..states], &mut block.known);
        }
        block.absorb_known(stage.states);
        block.write_limits(problem, row, variable);
        row += stage.rows.len();
        variable += stage.free();
        earlier = Some((&*block, stage.states));
    }
}

/// The sweep back, which leaves λ in each gradient.
#[inline]
fn write_linear_cost(layout: &Layout, lags: &[Lag], blocks: &mut [Block], problem: &mut Problem) {
    let mut variable = problem.linear_cost.len();
    for (k, stage) in layout.stages.iter().enumerate().rev() {
        let (rest, later) = blocks.split_at_mut(k + 1);
        let block = &mut rest[k];
        if let Some((next, u)) = later.first().zip(stage.input) {
            block.ft.mul_add(1.0, &next.gradient[..block.c.len()], &mut block.gradient);
            for lag in lags {
                let slope = |own: &Block| lag.dot(&own.gradient);
                block.gradient[u + lag.signal] += later.get(lag.periods).map_or(0.0, slope) - slope(next);
            }
        }
        variable -= stage.free();
        for (f, gradient) in problem.linear_cost[variable..].iter_mut().zip(&block.gradient[stage.states..]) {
            *f = *gradient;
        }
    }
}
