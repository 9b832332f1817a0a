//! The last answer, moved on by one stage, as the next solve's start.

use super::layout::Layout;
use super::stage_layout::Role;
use fbrs_kernels::norm_inf;
use fbrs_solver::Solution;
use std::collections::HashMap;

/// The variables and multipliers of a QP.
#[derive(Clone)]
pub(crate) struct PrimalDual {
    pub z: Vec<f64>,
    pub row_multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
}

impl PrimalDual {
    pub(super) fn zeros(variables: usize, rows: usize) -> Self {
        Self {
            z: vec![0.0; variables],
            row_multipliers: vec![0.0; rows],
            bound_multipliers: vec![0.0; variables],
        }
    }

    #[inline]
    pub(super) fn copy_from(&mut self, solution: &Solution) {
        self.z.copy_from_slice(&solution.z);
        self.row_multipliers.copy_from_slice(&solution.row_multipliers);
        self.bound_multipliers.copy_from_slice(&solution.bound_multipliers);
    }

    #[inline]
    pub(super) fn has_active_limits(&self) -> bool {
        norm_inf(&self.row_multipliers) > 0.0 || norm_inf(&self.bound_multipliers) > 0.0
    }
}

/// What one variable or row of the QP stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Label {
    k: usize,
    role: Role,
}

/// What a QP's variables and rows stand for.
struct Labels {
    variables: Vec<Label>,
    rows: Vec<Label>,
}

impl Labels {
    /// `with_states` says that the states after the first stage's are variables, each with a row for its dynamics.
    fn new(layout: &Layout, with_states: bool) -> Self {
        let mut variables = Vec::new();
        let mut rows = Vec::new();
        for (k, stage) in layout.stages.iter().enumerate() {
            let label = |&role: &Role| Label { k, role };
            let (states, free) = stage.roles.split_at(stage.states);
            variables.extend(free.iter().map(label));
            if with_states && k > 0 {
                variables.extend(states.iter().map(label));
                rows.extend(states.iter().map(label));
            }
        }
        for (k, stage) in layout.stages.iter().enumerate() {
            rows.extend(stage.rows.iter().map(|row| Label { k, role: Role::Limit(row.limit, row.side) }));
        }
        Self { variables, rows }
    }
}

/// Where each entry of a guess comes from in the last answer, which may be of the other formulation.
pub(super) struct Shift {
    variable_sources: Vec<u32>,
    row_sources: Vec<u32>,
}

impl Shift {
    pub fn new(layout: &Layout, from_stagewise: bool, to_stagewise: bool) -> Self {
        let from = Labels::new(layout, from_stagewise);
        let to = Labels::new(layout, to_stagewise);
        let stages = usize::from(layout.shiftable);
        Self {
            variable_sources: sources(&from.variables, &to.variables, stages),
            row_sources: sources(&from.rows, &to.rows, stages),
        }
    }

    #[inline]
    pub fn apply(&self, answer: &PrimalDual, guess: &mut PrimalDual) {
        gather(&answer.z, &self.variable_sources, &mut guess.z);
        gather(&answer.row_multipliers, &self.row_sources, &mut guess.row_multipliers);
        gather(&answer.bound_multipliers, &self.variable_sources, &mut guess.bound_multipliers);
    }
}

/// For each label of `to`, the index in `from` of the same role so many stages later, or else in the same stage.
/// A state that `from` lacks gets an index past its end.
fn sources(from: &[Label], to: &[Label], stages: usize) -> Vec<u32> {
    let indices: HashMap<Label, u32> = from.iter().copied().zip(0..).collect();
    let source = |&own: &Label| {
        // A shared slack is chosen in the first stage and only carried by the later ones, so it stays where it is.
        let stays = own.k == 0 && matches!(own.role, Role::SharedSlack(_));
        let later = if stays { own } else { Label { k: own.k + stages, ..own } };
        indices.get(&later).or_else(|| indices.get(&own)).copied().unwrap_or(u32::MAX)
    };
    to.iter().map(source).collect()
}

#[inline]
fn gather(from: &[f64], sources: &[u32], to: &mut [f64]) {
    for (to, &source) in to.iter_mut().zip(sources) {
        *to = from.get(source as usize).copied().unwrap_or(0.0);
    }
}
