//! Keeps the states as variables, in the order that [`Problem::stages`] asks for.

use super::layout::{Layout, StageLayout};
use super::stages::Block;
use fbrs_solver::{Error, Matrix, Problem, Stage};

/// The places in a stage's vector of its variables in the QP. The first stage's states are known.
fn order(k: usize, stage: &StageLayout) -> impl Iterator<Item = usize> + Clone + use<> {
    (stage.states..stage.roles.len()).chain(0..if k == 0 { 0 } else { stage.states })
}

fn dynamics_rows(layout: &Layout) -> usize {
    layout.stages[1..].iter().map(|stage| stage.states).sum()
}

/// For each stage and each of its Q, F and G: pairs of a place among the QP's values and a place in the block.
pub(super) struct Sources(Vec<[Vec<(u32, u32)>; 3]>);

impl Sources {
    /// The QP keeps only the entries that are not zero in `pattern`. Its dynamics rows read Fs − x⁺ = −c.
    pub fn new(layout: &Layout, pattern: &[Block]) -> Result<(Self, Problem), Error> {
        let (mut h, mut a, mut stages, mut sources) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut n, mut defined, mut m) = (0, 0, dynamics_rows(layout));
        for (k, (stage, block)) in layout.stages.iter().zip(pattern).enumerate() {
            let (states, mut own) =
                (if k == 0 { 0 } else { stage.states }, [Vec::new(), Vec::new(), Vec::new()]);
            let mut keep = |part: usize, entries: &mut Vec<_>, at: (usize, usize), (i, j): (usize, usize)| {
                let matrix = block.matrices()[part];
                if matrix[(i, j)] != 0.0 {
                    own[part].push((entries.len() as u32, (j * matrix.padded_col(0).len() + i) as u32));
                    entries.push((at.0, at.1, 0.0));
                }
            };
            // In the order in which a matrix stores them.
            for (col, j) in (n..).zip(order(k, stage)) {
                // From one triangle, so that rounding leaves H exactly symmetric.
                (n..)
                    .zip(order(k, stage))
                    .for_each(|(row, i)| keep(0, &mut h, (row, col), (i.max(j), i.min(j))));
                a.extend((j < states).then(|| (defined - states + j, col, -1.0)));
                (0..block.c.len()).for_each(|i| keep(1, &mut a, (defined + i, col), (i, j)));
                (0..stage.rows.len()).for_each(|i| keep(2, &mut a, (m + i, col), (i, j)));
            }
            stages.push(Stage { inputs: stage.free(), states });
            sources.push(own);
            (n, defined, m) = (n + stage.free() + states, defined + block.c.len(), m + stage.rows.len());
        }
        let (h, a) = (Matrix::from_triplets(n, n, h)?, Matrix::from_triplets(m, n, a)?);
        Ok((Self(sources), Problem::new(h, vec![0.0; n]).rows(a, vec![0.0; m], vec![0.0; m]).stages(stages)))
    }

    pub fn matrices(&self, blocks: &[Block], problem: &mut Problem) {
        for (sources, block) in self.0.iter().zip(blocks) {
            for (part, (sources, matrix)) in sources.iter().zip(block.matrices()).enumerate() {
                let (to, from) = (
                    if part == 0 { &mut problem.hessian } else { &mut problem.row_matrix }.values_mut(),
                    matrix.padded(),
                );
                sources.iter().for_each(|&(place, source)| to[place as usize] = from[source as usize]);
            }
        }
    }
}

pub(super) fn vectors(layout: &Layout, blocks: &mut [Block], problem: &mut Problem) {
    let (first, states) = (&mut blocks[0], layout.stages[0].states);
    first.absorb_known(states);
    let (mut variable, mut defined, mut row) = (0, 0, dynamics_rows(layout));
    for (k, (stage, block)) in layout.stages.iter().zip(&*blocks).enumerate() {
        block.write_limits(problem, row, variable);
        for j in order(k, stage) {
            problem.linear_cost[variable] = block.gradient[j];
            variable += 1;
        }
        for (i, c) in block.c.iter().enumerate() {
            let known = if k == 0 { fbrs_kernels::dot(block.ft.col(i), &block.known) } else { 0.0 };
            (problem.row_lower[defined + i], problem.row_upper[defined + i]) = (-c - known, -c - known);
        }
        (defined, row) = (defined + block.c.len(), row + stage.rows.len());
    }
}
