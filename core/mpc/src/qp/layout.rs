//! The variables and rows of the whole horizon. Tunings with equal layouts can share a solver.

use super::limits::{Constraint, constraints};
use super::stage_layout::{Position, StageLayout};
use crate::Design;
use crate::tuning::Tuned;
use nalgebra::DMatrix;

#[derive(Clone, PartialEq)]
pub(crate) struct Layout {
    /// N + 1 of them: the last has a state and no input.
    pub stages: Vec<StageLayout>,
    pub(super) nu: usize,
    /// Whether all stages and blocks are one period long, so that a plan can be shifted.
    pub(super) shiftable: bool,
    /// Whether any weight has an entry off its diagonal.
    pub(super) coupled: bool,
}

impl Layout {
    pub fn new(design: &Design, tuned: &Tuned) -> Self {
        let constraints = constraints(design, tuned);
        let weights = [&tuned.output_weight, &tuned.input_weight, &tuned.move_weight];
        Self {
            stages: lay_out_stages(design, tuned, &constraints),
            nu: design.sizes().nu,
            shiftable: design.blocks.len() == design.horizon && design.has_even_stages(),
            coupled: !weights.into_iter().all(is_diagonal),
        }
    }

    /// Over all stages.
    pub fn free_variables(&self) -> usize {
        self.stages.iter().map(StageLayout::free).sum()
    }

    /// Over all stages.
    pub fn limit_rows(&self) -> usize {
        self.stages.iter().map(|stage| stage.rows.len()).sum()
    }
}

fn lay_out_stages(design: &Design, tuned: &Tuned, constraints: &[Constraint]) -> Vec<StageLayout> {
    let moves_matter = tuned.move_weight.amax() > 0.0 || tuned.moves.has_limits();
    let mut stages = Vec::with_capacity(design.horizon + 1);
    let mut start = 0;
    for &block_length in &design.blocks {
        for within_block in 0..block_length {
            let k = stages.len();
            let starts_block = within_block == 0;
            let position = Position { k, start, starts_block, carries_input: moves_matter || !starts_block };
            stages.push(StageLayout::new(design, tuned, constraints, position));
            start += design.stage_length(k);
        }
    }
    let last = Position { k: design.horizon, start, starts_block: false, carries_input: false };
    stages.push(StageLayout::new(design, tuned, constraints, last));
    stages
}

fn is_diagonal(weight: &DMatrix<f64>) -> bool {
    *weight == DMatrix::from_diagonal(&weight.diagonal())
}
