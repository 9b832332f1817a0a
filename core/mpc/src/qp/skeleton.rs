//! The blocks' matrices in the kernels' stages.

use super::block::{Block, blocks};
use super::layout::Layout;
use super::matrices;
use super::weights::Weights;
use crate::Design;
use crate::model::{Output, Prediction};
use fbrs_kernels::{Mat, Stages};

/// Writes the entries that no model has a say in: those of the moves, the slacks and the mixed rows.
pub(crate) fn skeleton(design: &Design, layout: &Layout, weights: &Weights, stages: &mut Stages) {
    let sizes = design.sizes();
    let nothing = Prediction::repeating(
        design,
        Mat::zeros(sizes.nx, sizes.transition_cols()),
        vec![Output::zeros(sizes)],
        false,
    );
    let mut blocks = blocks(design, layout);
    matrices::fill(design, layout, &weights.of_moves(), &nothing, &mut blocks);
    for (k, block) in blocks.iter().enumerate() {
        load(stages, k, block);
    }
}

pub(super) fn load(stages: &mut Stages, k: usize, block: &Block) {
    for j in 0..block.hessian.cols() {
        let mut column = stages.column_mut(k, j);
        for (i, &entry) in block.hessian.col(j).iter().enumerate() {
            column.set_hessian(i, entry);
        }
        for (i, &entry) in block.f.col(j).iter().enumerate() {
            column.set_dynamics(i, entry);
        }
        for (i, &entry) in block.g.col(j).iter().enumerate() {
            column.set_row(i, entry);
        }
    }
}
