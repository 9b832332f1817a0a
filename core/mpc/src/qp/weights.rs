//! The weights in the form that the stages use, and the prices of the slacks.

use super::layout::Layout;
use crate::outlook::{Moment, Outlook};
use crate::sizes::Sizes;
use crate::systems::to_mat;
use crate::tuning::Tuned;
use crate::{Design, Slack, Varied};
use fbrs_kernels::{Mat, Vector};

pub(crate) struct Weights {
    pub output: Mat,
    pub input: Mat,
    pub moves: Mat,
    /// At the end of the horizon: one on the state, or else one on the outputs that takes the place of theirs.
    pub terminal: Option<Mat>,
    last_output: Option<Mat>,
    /// The size of a stage cost in one stage, which a firm price must outweigh too.
    pub stage_cost: f64,
    /// What takes the place of the first three.
    varying_output: Diagonals,
    varying_input: Diagonals,
    varying_moves: Diagonals,
}

/// A weight's diagonal at each moment. Empty if the weight is constant throughout.
#[derive(Clone, Default)]
struct Diagonals(Vec<Option<f64>>);

impl Diagonals {
    /// Entry (i, j) at moment `k`, if the weight is not `constant` there.
    #[inline]
    fn entry(&self, constant: &Mat, k: usize, i: usize, j: usize) -> f64 {
        let diagonal = |i: usize| self.0.get(k * constant.rows() + i).copied().flatten();
        match (diagonal(i), diagonal(j)) {
            (None, None) => constant[(i, j)],
            (own, _) => own.filter(|_| i == j).unwrap_or(0.0),
        }
    }

    /// Says whether anything has changed.
    fn follow(&mut self, outlook: &Outlook<'_>, varied: Varied) -> bool {
        if !outlook.varies(&[varied]) {
            let varied_before = !self.0.is_empty();
            self.0.clear();
            return varied_before;
        }
        let design = outlook.design;
        let width = varied.width(design.sizes());
        let mut has_changed = self.0.is_empty();
        self.0.resize((design.horizon + 1) * width, None);
        for (moment, diagonal) in Moment::all(design).zip(self.0.chunks_exact_mut(width.max(1))) {
            for (i, own) in diagonal.iter_mut().enumerate() {
                let new = match varied {
                    Varied::OutputWeight => outlook.of_output(varied, i, moment),
                    _ => outlook.of_inputs(varied, moment).map(|row| row[i]),
                };
                has_changed |= std::mem::replace(own, new) != new;
            }
        }
        has_changed
    }
}

impl Weights {
    pub fn new(design: &Design, tuned: &Tuned, terminal: Option<Mat>) -> Self {
        let constant = &tuned.constant;
        let mut weights = Self {
            terminal,
            last_output: design.terminal_weight.as_ref().map(to_mat),
            ..Self::constant(
                [&constant.output_weight, &constant.input_weight, &constant.move_weight].map(to_mat),
            )
        };
        weights.follow(&Outlook { design, tuned, step: tuned.previews.step });
        weights
    }

    fn constant([output, input, moves]: [Mat; 3]) -> Self {
        Self {
            output,
            input,
            moves,
            terminal: None,
            last_output: None,
            stage_cost: 0.0,
            varying_output: Diagonals::default(),
            varying_input: Diagonals::default(),
            varying_moves: Diagonals::default(),
        }
    }

    /// Takes the weights of a step, and says whether they differ from the last.
    #[inline]
    pub fn follow(&mut self, outlook: &Outlook<'_>) -> bool {
        if !outlook.varies(&Varied::WEIGHTS) && !self.vary() {
            return false;
        }
        let output = self.varying_output.follow(outlook, Varied::OutputWeight);
        let input = self.varying_input.follow(outlook, Varied::InputWeight);
        let moves = self.varying_moves.follow(outlook, Varied::MoveWeight);
        output || input || moves
    }

    /// Whether they differ from stage to stage.
    #[inline]
    pub fn vary(&self) -> bool {
        [&self.varying_output, &self.varying_input, &self.varying_moves].iter().any(|own| !own.0.is_empty())
    }

    /// The weight between two outputs where stage `k` starts. Each side has the root of the factor of the stage that it
    /// answers for. A terminal weight on the outputs is among them, but not one on the state.
    pub fn between_outputs(&self, design: &Design, k: usize, i: usize, j: usize) -> f64 {
        let Some((left, right)) = design.stage_of_output(i, k).zip(design.stage_of_output(j, k)) else {
            return 0.0;
        };
        let last = design.horizon - 1;
        let entry = match &self.last_output {
            Some(terminal) if left == last && right == last => terminal[(i, j)],
            Some(_) if left == last || right == last => 0.0,
            _ => self.varying_output.entry(&self.output, k, i, j),
        };
        entry * design.weight_scale(left).sqrt() * design.weight_scale(right).sqrt()
    }

    /// In stage `k`, without its factor.
    #[inline]
    pub fn between_inputs(&self, k: usize, i: usize, j: usize) -> f64 {
        self.varying_input.entry(&self.input, k, i, j)
    }

    #[inline]
    pub fn between_moves(&self, k: usize, i: usize, j: usize) -> f64 {
        self.varying_moves.entry(&self.moves, k, i, j)
    }

    /// The input weight of stage `k` times `input`.
    #[inline]
    pub fn weigh_input(&self, k: usize, input: &[f64], weighted: &mut Vector) {
        if self.varying_input.0.is_empty() {
            self.input.mul(input, weighted);
            return;
        }
        for (i, weighted) in weighted.iter_mut().enumerate() {
            *weighted = input.iter().enumerate().map(|(j, u)| self.between_inputs(k, i, j) * u).sum();
        }
    }

    /// Where they neither vary nor weigh an output that depends on the input.
    #[inline]
    pub fn of_outputs(&self, is_last: bool) -> &Mat {
        self.last_output.as_ref().filter(|_| is_last).unwrap_or(&self.output)
    }

    /// The same with none but the move weight.
    pub(super) fn of_moves(&self) -> Self {
        let zeros = |like: &Mat| Mat::zeros(like.rows(), like.cols());
        let constant = Self::constant([zeros(&self.output), zeros(&self.input), self.moves.clone()]);
        Self { varying_moves: self.varying_moves.clone(), ..constant }
    }

    /// Ones wherever any weights that fit `layout` could have an entry.
    pub(super) fn pattern(design: &Design, layout: &Layout) -> Self {
        let Sizes { nx, nu, nr, .. } = design.sizes();
        let ones = |n: usize, full: bool| Mat::from_fn(n, n, |i, j| f64::from(full || i == j));
        Self {
            terminal: design.riccati_terminal.then(|| ones(nx, true)),
            last_output: design.terminal_weight.as_ref().map(|_| ones(nr, true)),
            ..Self::constant([nr, nu, nu].map(|n| ones(n, layout.coupled)))
        }
    }
}

/// The factor on the prices of a slack of stage `k`. Like the outputs, a slack answers for the stage that ends here.
#[inline]
pub(crate) fn price_scale(design: &Design, k: usize, slack: &Slack) -> f64 {
    if slack.shared { 1.0 } else { design.weight_scale(k.saturating_sub(1)) }
}
