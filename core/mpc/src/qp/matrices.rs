//! Fills each stage's Q, F and G from the model and the weights.
//!
//! With the output, input and move weights W, R and S, and the factor tₖ on stage k's weights, s'Qs is
//!
//! ```text
//! tₖ₋₁·x'C'WCx  +  tₖ·u'Ru  +  (u − u₋)'S(u − u₋)  +  Σ price·slack²
//! ```
//!
//! The first stage has no output term, and the last no input. A terminal weight takes the place of the last
//! output term. The move from the carried input u₋ counts only where a block starts. F holds [A B], and an
//! output's row of G holds its row of C. An output that depends on the input has Cx + Du in place of Cx, and answers for
//! the stage that starts with it.

use super::block::{Block, add_scaled, set_row};
use super::layout::Layout;
use super::limits::Limit;
use super::stage_layout::StageLayout;
use super::weights::{Weights, price_scale};
use crate::Design;
use crate::model::{Output, Prediction, Transition};
use fbrs_kernels::Mat;

pub(super) fn fill(
    design: &Design,
    layout: &Layout,
    weights: &Weights,
    prediction: &Prediction,
    blocks: &mut [Block],
) {
    for (k, (stage, block)) in layout.stages.iter().zip(blocks).enumerate() {
        block.hessian.clear();
        if k > 0 || design.is_direct() {
            let output = prediction.output(k.saturating_sub(1));
            weigh_outputs(block, design, weights, output, k);
            add_state_cost(block, weights, output, k == design.horizon);
            add_direct_cost(block, stage, output);
            set_output_rows(block, stage, output);
        }
        if let Some(u) = stage.input {
            let input_weight = |i: usize, j: usize| design.weight_scale(k) * weights.between_inputs(k, i, j);
            add_square(&mut block.hessian, (u, u), layout.nu, input_weight);
            if stage.starts_block
                && let Some(last) = stage.carried
            {
                add_move_cost(&mut block.hessian, u, last, layout.nu, |i, j| weights.between_moves(k, i, j));
            }
            set_dynamics(block, prediction.transition(k), u, layout.nu);
        }
        for free in &stage.slacks {
            let slack = &design.slacks[free.index];
            block.hessian[(free.place, free.place)] = slack.quadratic * price_scale(design, k, slack);
        }
    }
}

/// Sets C'W and D'W.
#[inline]
fn weigh_outputs(block: &mut Block, design: &Design, weights: &Weights, output: &Output, k: usize) {
    if !design.is_direct() && !weights.vary() {
        let scale = design.weight_scale(k - 1);
        block.ctw.set_product(&output.ct, weights.of_outputs(k == design.horizon));
        for entry in block.ctw.padded_mut() {
            *entry *= scale;
        }
        return;
    }
    block.ctw.clear();
    block.dtw.clear();
    for j in 0..block.ctw.cols() {
        for i in 0..block.ctw.cols() {
            let weight = weights.between_outputs(design, k, i, j);
            if weight != 0.0 {
                add_scaled(block.ctw.col_mut(j), weight, output.ct.col(i));
                add_scaled(block.dtw.col_mut(j), weight, output.of_input(i));
            }
        }
    }
}

#[inline]
fn add_state_cost(block: &mut Block, weights: &Weights, output: &Output, is_last: bool) {
    match &weights.terminal {
        Some(terminal) if is_last => {
            add_square(&mut block.hessian, (0, 0), terminal.rows(), |i, j| terminal[(i, j)])
        }
        _ => block.hessian.add_product_transposed(&block.ctw, &output.ct),
    }
}

/// C'WD, its transpose, and D'WD.
#[inline]
fn add_direct_cost(block: &mut Block, stage: &StageLayout, output: &Output) {
    let Some((u, dt)) = stage.input.zip(output.dt.as_ref()) else { return };
    let Block { hessian, ctw, dtw, .. } = block;
    for i in 0..ctw.cols() {
        for (j, &d) in dt.col(i).iter().enumerate() {
            add_scaled(hessian.col_mut(u + j), d, ctw.col(i));
            add_scaled(&mut hessian.col_mut(u + j)[u..], d, dtw.col(i));
        }
        for (j, &c) in output.ct.col(i).iter().enumerate() {
            add_scaled(&mut hessian.col_mut(j)[u..], c, dtw.col(i));
        }
    }
}

#[inline]
fn set_output_rows(block: &mut Block, stage: &StageLayout, output: &Output) {
    for (r, row) in stage.rows.iter().enumerate() {
        if let Limit::Output(i) = row.limit {
            set_row(&mut block.g, r, 0, output.ct.col(i));
            if let Some(u) = stage.input {
                set_row(&mut block.g, r, u, output.of_input(i));
            }
        }
    }
}

/// `u` and `last` are the places of the new input and the carried one.
#[inline]
fn add_move_cost(hessian: &mut Mat, u: usize, last: usize, nu: usize, weight: impl Fn(usize, usize) -> f64) {
    add_square(hessian, (u, u), nu, &weight);
    add_square(hessian, (last, last), nu, &weight);
    add_square(hessian, (u, last), nu, |i, j| -weight(i, j));
    add_square(hessian, (last, u), nu, |i, j| -weight(i, j));
}

#[inline]
fn set_dynamics(block: &mut Block, transition: &Transition, u: usize, nu: usize) {
    let nx = transition.rows();
    for j in 0..nx {
        block.f.col_mut(j)[..nx].copy_from_slice(transition.col(j));
    }
    for j in 0..nu {
        block.f.col_mut(u + j)[..nx].copy_from_slice(transition.col(nx + j));
    }
    block.ft.transpose_from(&block.f);
}

/// Adds an n×n weight, with its first entry at (row, col).
#[inline]
fn add_square(hessian: &mut Mat, (row, col): (usize, usize), n: usize, weight: impl Fn(usize, usize) -> f64) {
    for j in 0..n {
        for (i, entry) in hessian.col_mut(col + j)[row..][..n].iter_mut().enumerate() {
            *entry += weight(i, j);
        }
    }
}
