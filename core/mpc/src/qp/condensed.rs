//! Eliminates the states, by one sweep forward and one back. The work grows with the square of the horizon.

use super::layout::Layout;
use super::stages::Block;
use fbrs_kernels::Mat;
use fbrs_solver::{Error, Matrix, Problem};

/// For one stage, over the free variables up to and including its own.
struct Sweep {
    /// How the stage's vector depends on them.
    response: Mat,
    /// How the gradient of all cost from here on, by the stage's vector, depends on them.
    adjoint: Mat,
    rows: Mat,
}

pub(super) struct Condenser(Vec<Sweep>);

impl Condenser {
    pub fn new(layout: &Layout) -> Self {
        let mut n = 0;
        let sweeps = layout.stages.iter().map(|stage| {
            n += stage.free();
            let tall = Mat::zeros(stage.roles.len(), n);
            Sweep { response: tall.clone(), adjoint: tall, rows: Mat::zeros(stage.rows.len(), n) }
        });
        Self(sweeps.collect())
    }

    pub fn problem(layout: &Layout) -> Result<Problem, Error> {
        let (n, m) = layout.size();
        let (h, a) =
            (Matrix::from_columns(n, n, vec![0.0; n * n])?, Matrix::from_columns(m, n, vec![0.0; m * n])?);
        Ok(Problem::new(h, vec![0.0; n]).rows(a, vec![0.0; m], vec![0.0; m]))
    }

    pub fn matrices(&mut self, layout: &Layout, blocks: &[Block], problem: &mut Problem) {
        let (m, n) = problem.row_matrix.shape();
        let (a, mut row, mut earlier) = (problem.row_matrix.values_mut(), 0, None);
        for ((sweep, stage), block) in self.0.iter_mut().zip(&layout.stages).zip(blocks) {
            if let Some((f, response)) = earlier {
                sweep.response.set_product(f, response);
            }
            let (seen, rows) = (sweep.response.cols(), stage.rows.len());
            (0..stage.free()).for_each(|j| sweep.response[(stage.states + j, seen - stage.free() + j)] = 1.0);
            sweep.rows.set_product(&block.g, &sweep.response);
            (0..seen).for_each(|j| {
                a[j * m + row..].iter_mut().zip(sweep.rows.col(j)).for_each(|(a, entry)| *a = *entry)
            });
            (row, earlier) = (row + rows, Some((&block.f, &sweep.response)));
        }
        let (h, mut later) = (problem.hessian.values_mut(), None);
        for ((sweep, stage), block) in self.0.iter_mut().zip(&layout.stages).zip(blocks).rev() {
            sweep.adjoint.set_product(&block.hessian, &sweep.response);
            if let Some(adjoint) = later {
                sweep.adjoint.add_product(&block.ft, adjoint);
            }
            let first = sweep.adjoint.cols() - stage.free();
            for i in first..first + stage.free() {
                for j in 0..=i {
                    let entry = sweep.adjoint[(stage.states + i - first, j)];
                    (h[i * n + j], h[j * n + i]) = (entry, entry);
                }
            }
            later = Some(&sweep.adjoint);
        }
    }
}

pub(super) fn vectors(layout: &Layout, blocks: &mut [Block], problem: &mut Problem) {
    let (mut row, mut variable, mut earlier): (_, _, Option<(&Block, usize)>) = (0, 0, None);
    for (stage, block) in layout.stages.iter().zip(blocks.iter_mut()) {
        if let Some((earlier, states)) = earlier {
            block.known.set(&earlier.c);
            earlier.f.mul_add(1.0, &earlier.known[..states], &mut block.known);
        }
        block.absorb_known(stage.states);
        block.write_limits(problem, row, variable);
        (row, variable, earlier) =
            (row + stage.rows.len(), variable + stage.free(), Some((&*block, stage.states)));
    }
    let mut later: &[f64] = &[];
    for (stage, block) in layout.stages.iter().zip(blocks).rev() {
        block.ft.mul_add(1.0, later, &mut block.gradient);
        variable -= stage.free();
        let (states, free) = block.gradient.split_at(stage.states);
        problem.linear_cost[variable..].iter_mut().zip(free).for_each(|(f, gradient)| *f = *gradient);
        later = states;
    }
}
