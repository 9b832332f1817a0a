//! The weights in the form that the stages use, and the prices of the slacks.

use super::layout::Layout;
use super::limits::SlackLayout;
use crate::Design;
use crate::sizes::Sizes;
use crate::systems::to_mat;
use crate::tuning::Tuned;
use fbrs_kernels::Mat;

/// Crossing a soft limit by its own span costs this many times a tracking error of that order. An empirical
/// choice: more keeps the crossing nearer the least possible, and conditions the QP worse.
const SOFT_PRICE: f64 = 1e4;
/// Each step up in priority costs this many times more, with the same trade-off.
const PRIORITY_PRICE: f64 = 10.0;

pub(crate) struct Weights {
    pub(super) output: Mat,
    pub(super) input: Mat,
    pub(super) moves: Mat,
    pub(super) terminal: Option<Mat>,
    /// The cost of a stage in which every signal is off by its span.
    pub(super) typical_cost: f64,
}

impl Weights {
    pub fn new(tuned: &Tuned, terminal: Option<Mat>) -> Self {
        let output = to_mat(&tuned.output_weight);
        let input = to_mat(&tuned.input_weight);
        let moves = to_mat(&tuned.move_weight);
        let output_costs = (0..output.rows()).map(|i| output[(i, i)] * tuned.output.span(i).powi(2));
        let input_costs =
            (0..input.rows()).map(|i| (input[(i, i)] + moves[(i, i)]) * tuned.input.span(i).powi(2));
        let cost: f64 = output_costs.chain(input_costs).sum();
        let typical_cost = if cost > 0.0 { cost } else { 1.0 };
        Self { output, input, moves, terminal, typical_cost }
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
            typical_cost: 1.0,
        }
    }

    /// The factor on the prices of a slack of stage `k`.
    #[inline]
    pub(super) fn price_scale(&self, design: &Design, layout: &Layout, k: usize, slack: &SlackLayout) -> f64 {
        match slack.priority {
            Some(priority) => {
                let rank = layout.priorities().filter(|&other| other < priority).count();
                SOFT_PRICE * self.typical_cost * PRIORITY_PRICE.powi(rank as i32)
            }
            None if slack.shared => 1.0,
            // Like the outputs, a slack answers for the stage that ends here.
            None => design.weight_scale(k.saturating_sub(1)),
        }
    }
}
