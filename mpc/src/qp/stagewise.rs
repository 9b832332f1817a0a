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

pub(super) fn problem(layout: &Layout) -> Result<Problem, Error> {
    let (mut h, mut a, mut stages) = (Vec::new(), Vec::new(), Vec::new());
    let (mut n, mut defined, mut m) = (0, 0, dynamics_rows(layout));
    for (k, stage) in layout.stages.iter().enumerate() {
        let (states, next) =
            (if k == 0 { 0 } else { stage.states }, layout.stages.get(k + 1).map_or(0, |next| next.states));
        let variables = n..n + stage.free() + states;
        a.extend((0..states).map(|i| (defined - states + i, n + stage.free() + i, 0.0)));
        for j in variables.clone() {
            h.extend(variables.clone().map(|i| (i, j, 0.0)));
            a.extend((defined..defined + next).chain(m..m + stage.rows.len()).map(|i| (i, j, 0.0)));
        }
        stages.push(Stage { inputs: stage.free(), states });
        (n, defined, m) = (variables.end, defined + next, m + stage.rows.len());
    }
    let (h, a) = (Matrix::from_triplets(n, n, h)?, Matrix::from_triplets(m, n, a)?);
    Ok(Problem::new(h, vec![0.0; n]).rows(a, vec![0.0; m], vec![0.0; m]).stages(stages))
}

/// Dynamics rows read Fs − x⁺ = −c.
pub(super) fn matrices(layout: &Layout, blocks: &[Block], problem: &mut Problem) {
    fn put(values: &mut std::slice::IterMut<'_, f64>, entries: &[f64]) {
        entries.iter().zip(values).for_each(|(entry, value)| *value = *entry);
    }
    let (mut h, mut a) =
        (problem.hessian.values_mut().iter_mut(), problem.row_matrix.values_mut().iter_mut());
    for (k, (stage, block)) in layout.stages.iter().zip(blocks).enumerate() {
        for j in order(k, stage) {
            // From one triangle, so that rounding leaves H exactly symmetric.
            order(k, stage).zip(&mut h).for_each(|(i, value)| *value = block.hessian[(i.max(j), i.min(j))]);
            if j < stage.states {
                put(&mut a, &[-1.0]);
            }
            put(&mut a, block.f.col(j));
            put(&mut a, block.g.col(j));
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
