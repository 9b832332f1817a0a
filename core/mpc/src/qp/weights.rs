//! The weights in the form that the stages use, and the prices of the slacks.

use super::layout::Layout;
use crate::sizes::Sizes;
use crate::systems::to_mat;
use crate::tuning::Tuned;
use crate::{Design, Slack};
use fbrs_kernels::Mat;

pub(crate) struct Weights {
    pub output: Mat,
    pub input: Mat,
    pub moves: Mat,
    /// At the end of the horizon: one on the state, or else one on the outputs that takes the place of theirs.
    pub terminal: Option<Mat>,
    last_output: Option<Mat>,
    /// The size of an economic cost in one stage, which a firm price must outweigh too.
    pub stage_cost: f64,
}

impl Weights {
    pub fn new(design: &Design, tuned: &Tuned, terminal: Option<Mat>) -> Self {
        let output = to_mat(&tuned.output_weight);
        let input = to_mat(&tuned.input_weight);
        let moves = to_mat(&tuned.move_weight);
        let last_output = design.terminal_weight.as_ref().map(to_mat);
        Self { output, input, moves, terminal, last_output, stage_cost: 0.0 }
    }

    #[inline]
    pub fn of_outputs(&self, is_last: bool) -> &Mat {
        self.last_output.as_ref().filter(|_| is_last).unwrap_or(&self.output)
    }

    /// The same with none but the move weight.
    pub(super) fn of_moves(&self) -> Self {
        let zeros = |like: &Mat| Mat::zeros(like.rows(), like.cols());
        let moves = self.moves.clone();
        Self {
            output: zeros(&self.output),
            input: zeros(&self.input),
            moves,
            terminal: None,
            last_output: None,
            stage_cost: 0.0,
        }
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
            last_output: design.terminal_weight.as_ref().map(|_| ones(nr, true)),
            stage_cost: 0.0,
        }
    }
}

/// The factor on the prices of a slack of stage `k`. Like the outputs, a slack answers for the stage that ends here.
#[inline]
pub(crate) fn price_scale(design: &Design, k: usize, slack: &Slack) -> f64 {
    if slack.shared { 1.0 } else { design.weight_scale(k.saturating_sub(1)) }
}
