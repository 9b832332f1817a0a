//! Finds the variables and rows of each stage, and refuses a problem that lacks the structure it declares.

use crate::data::Data;
use crate::error::at_most;
use crate::{Error, MAX_ENTRIES, Stage};
use std::ops::Range;

pub(crate) struct StageLayout {
    /// The inputs, and then the states.
    pub variables: Range<usize>,
    pub inputs: usize,
    /// The rows of A that define the next stage's states.
    pub dynamics: Range<usize>,
    /// This stage's other rows.
    pub rows: Vec<usize>,
}

fn width(stage: &Stage) -> usize {
    stage.inputs.saturating_add(stage.states)
}

/// `stages` is not empty.
pub(crate) fn lay_out(qp: &Data, stages: &[Stage]) -> Result<Vec<StageLayout>, Error> {
    check_sizes(qp, stages)?;
    let mut layouts = Vec::with_capacity(stages.len());
    let mut stage_of_variable = Vec::new();
    // For each dynamics row, the variable that it defines.
    let mut defined = Vec::new();
    for (k, stage) in stages.iter().enumerate() {
        let first = stage_of_variable.len();
        let end = first + width(stage);
        stage_of_variable.resize(end, k);
        defined.extend(first + stage.inputs..end);
        let next_states = stages.get(k + 1).map_or(0, |next| next.states);
        let dynamics = defined.len()..defined.len() + next_states;
        layouts.push(StageLayout { variables: first..end, inputs: stage.inputs, dynamics, rows: Vec::new() });
    }
    if defined.len() > qp.m {
        return Err(Error::Stages { cause: "A lacks a dynamics row for a state", index: qp.m });
    }
    for (i, j, _) in qp.h.entries() {
        if stage_of_variable[i] != stage_of_variable[j] {
            return Err(Error::Stages { cause: "a column of H joins two stages", index: j });
        }
    }
    let stage_of_row = stage_of_each_row(qp, &stage_of_variable, &defined)?;
    for i in defined.len()..qp.m {
        // An empty row may go anywhere.
        layouts[stage_of_row[i].unwrap_or(0)].rows.push(i);
    }
    Ok(layouts)
}

fn check_sizes(qp: &Data, stages: &[Stage]) -> Result<(), Error> {
    let variables = stages.iter().map(width).fold(0, usize::saturating_add);
    if variables != qp.n || stages[0].states != 0 {
        let cause = "they must cover every variable, and the first has no states";
        return Err(Error::Stages { cause, index: 0 });
    }
    let entries = stages.iter().map(|stage| width(stage).pow(2)).sum();
    at_most("entries in the factor", entries, MAX_ENTRIES)
}

/// A dynamics row belongs to the stage before the state that it defines, and any other to that of its entries.
fn stage_of_each_row(
    qp: &Data,
    stage_of_variable: &[usize],
    defined: &[usize],
) -> Result<Vec<Option<usize>>, Error> {
    let mut stage_of_row = vec![None; qp.m];
    for (i, &j) in defined.iter().enumerate() {
        stage_of_row[i] = Some(stage_of_variable[j] - 1);
    }
    for (i, j, _) in qp.a.entries() {
        if defined.get(i) == Some(&j) {
            continue;
        }
        let stage = *stage_of_row[i].get_or_insert(stage_of_variable[j]);
        if stage != stage_of_variable[j] {
            return Err(Error::Stages { cause: "a row of A reaches outside its stage", index: i });
        }
    }
    Ok(stage_of_row)
}
