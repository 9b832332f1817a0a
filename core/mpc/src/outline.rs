//! The sizes of a design's QP, as if all stages were like a middle one. They take no time or memory to find.

use crate::{Design, Softness, Tuning, Varied};

#[derive(Clone, Copy)]
pub(crate) struct Outline {
    /// N + 1.
    pub stages: usize,
    /// In one stage: its states, those and its free variables, and its limit rows.
    pub states: usize,
    pub width: usize,
    pub rows: usize,
    /// Those of the rows that limit an output or a mixed row.
    pub output_rows: usize,
    /// Whether most stages hold the input of the one before.
    pub is_mostly_held: bool,
    /// Over the horizon.
    pub free_variables: usize,
}

/// How many of the two limits are set. The tuning need not have been checked.
fn sides(min: &Option<Vec<f64>>, max: &Option<Vec<f64>>, i: usize) -> usize {
    let is_set = |limits: &&Option<Vec<f64>>| {
        limits.as_ref().and_then(|limits| limits.get(i)).is_some_and(|x| x.is_finite())
    };
    [min, max].iter().filter(|limits| is_set(limits)).count()
}

impl Outline {
    pub fn new(design: &Design, tuning: &Tuning) -> Self {
        let sizes = design.sizes();
        let move_rows = (0..sizes.nu).filter(|&i| sides(&tuning.move_min, &tuning.move_max, i) > 0).count();
        let mut output_rows = 0;
        for (signal, softness) in design.softness().enumerate() {
            let (constant, kinds) = match signal.checked_sub(sizes.ny) {
                None => (
                    sides(&tuning.output_min, &tuning.output_max, signal),
                    [Varied::OutputMin, Varied::OutputMax],
                ),
                Some(row) => (sides(&tuning.row_min, &tuning.row_max, row), [Varied::RowMin, Varied::RowMax]),
            };
            let sides = constant.max(kinds.into_iter().filter(|&side| design.courses.has(side)).count());
            output_rows += if matches!(softness, Softness::Priced { .. }) { sides } else { sides.min(1) };
        }

        let blocks = if design.blocks.is_empty() { design.horizon } else { design.blocks.len() };
        let weighs_moves = tuning.move_weight.as_ref().is_some_and(|weight| weight.iter().any(|&w| w != 0.0));
        let is_mostly_held = 2 * blocks < design.horizon;
        let carries_input =
            weighs_moves || design.courses.has(Varied::MoveWeight) || move_rows > 0 || is_mostly_held;
        let shared_slacks = design.slacks.iter().filter(|slack| slack.shared).count();
        let own_slacks = design.slacks.len() - shared_slacks;
        let states = sizes.nx + shared_slacks + if carries_input { sizes.nu } else { 0 };
        Self {
            stages: design.horizon + 1,
            states,
            width: states + own_slacks + if is_mostly_held { 0 } else { sizes.nu },
            rows: output_rows + move_rows,
            output_rows,
            is_mostly_held,
            free_variables: blocks * sizes.nu + design.horizon * own_slacks + shared_slacks,
        }
    }

    /// Over the horizon.
    pub fn limit_rows(self) -> usize {
        (self.stages - 1) * self.rows
    }
}
