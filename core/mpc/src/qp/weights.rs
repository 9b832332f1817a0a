//! The weights in the form that the stages use, and the prices of the slacks.

use super::layout::Layout;
use crate::sizes::Sizes;
use crate::systems::to_mat;
use crate::tuning::Tuned;
use crate::{Design, Slack};
use fbrs_kernels::Mat;

pub(crate) struct Weights {
    pub(super) output: Mat,
    pub(super) input: Mat,
    pub(super) moves: Mat,
    pub terminal: Option<Mat>,
}

impl Weights {
    pub fn new(tuned: &Tuned, terminal: Option<Mat>) -> Self {
        let output = to_mat(&tuned.output_weight);
        let input = to_mat(&tuned.input_weight);
        let moves = to_mat(&tuned.move_weight);
        Self { output, input, moves, terminal }
    }

    /// Ones wherever any weights that fit `layout` could have an entry.
    pub(super) fn pattern(design: &Design, layout: &Layout) -> Self {
        let Sizes { nx, nu, nr, .. } = design.sizes();
        let ones = |n: usize, full: bool| Mat::from_fn(n, n, |i, j| f64::from(full || i == j));
        Self {
            output: ones(nr, layout.coupled),
            input: ones(nu, layout.coupled),
            moves: ones(nu, layout.coupled),
            terminal: design.riccati_terminal.then(|| ones(nx, true)),
        }
    }
}

/// The factor on the prices of a slack of stage `k`. Like the outputs, a slack answers for the stage that ends here.
#[inline]
pub(super) fn price_scale(design: &Design, k: usize, slack: &Slack) -> f64 {
    if slack.shared { 1.0 } else { design.weight_scale(k.saturating_sub(1)) }
}
