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
//! output's row of G holds its row of C.

use super::block::{Block, set_row};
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
        if k > 0 {
            let output = prediction.output(k - 1);
            add_state_cost(block, design, weights, output, k);
            set_output_rows(block, stage, output);
        }
        if let Some(u) = stage.input {
            add_square(&mut block.hessian, (u, u), design.weight_scale(k), &weights.input);
            if stage.starts_block
                && let Some(last) = stage.carried
            {
                add_move_cost(&mut block.hessian, u, last, &weights.moves);
            }
            set_dynamics(block, prediction.transition(k), u, layout.nu);
        }
        for free in &stage.slacks {
            let slack = &design.slacks[free.index];
            block.hessian[(free.place, free.place)] = slack.quadratic * price_scale(design, k, slack);
        }
    }
}

#[inline]
fn add_state_cost(block: &mut Block, design: &Design, weights: &Weights, output: &Output, k: usize) {
    let scale = design.weight_scale(k - 1);
    block.ctw.set_product(&output.ct, weights.of_outputs(k == design.horizon));
    for entry in block.ctw.padded_mut() {
        *entry *= scale;
    }
    match &weights.terminal {
        Some(terminal) if k == design.horizon => add_square(&mut block.hessian, (0, 0), 1.0, terminal),
        _ => block.hessian.add_product_transposed(&block.ctw, &output.ct),
    }
}

#[inline]
fn set_output_rows(block: &mut Block, stage: &StageLayout, output: &Output) {
    for (r, row) in stage.rows.iter().enumerate() {
        if let Limit::Output(i) = row.limit {
            set_row(&mut block.g, r, 0, output.ct.col(i));
        }
    }
}

/// `u` and `last` are the places of the new input and the carried one.
#[inline]
fn add_move_cost(hessian: &mut Mat, u: usize, last: usize, weight: &Mat) {
    add_square(hessian, (u, u), 1.0, weight);
    add_square(hessian, (last, last), 1.0, weight);
    add_square(hessian, (u, last), -1.0, weight);
    add_square(hessian, (last, u), -1.0, weight);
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

/// Adds `scale`·`weight`, with its first entry at (row, col).
fn add_square(hessian: &mut Mat, (row, col): (usize, usize), scale: f64, weight: &Mat) {
    for j in 0..weight.cols() {
        for (entry, w) in hessian.col_mut(col + j)[row..].iter_mut().zip(weight.col(j)) {
            *entry += scale * w;
        }
    }
}
