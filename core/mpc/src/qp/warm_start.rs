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

/// Where each stage lies among the QP's variables, and where each entry comes from in a shift.
pub(super) struct Shift {
    /// The index of each stage's first free variable.
    pub stage_starts: Vec<usize>,
    variable_sources: Vec<usize>,
    row_sources: Vec<usize>,
}

impl Shift {
    /// `with_states` says that the states after the first stage's are variables, each with a row for its dynamics.
    pub fn new(layout: &Layout, with_states: bool) -> Self {
        let mut stage_starts = Vec::new();
        let mut variables = Vec::new();
        let mut rows = Vec::new();
        for (k, stage) in layout.stages.iter().enumerate() {
            let label = |&role: &Role| Label { k, role };
            let (states, free) = stage.roles.split_at(stage.states);
            stage_starts.push(variables.len());
            variables.extend(free.iter().map(label));
            if with_states && k > 0 {
                variables.extend(states.iter().map(label));
                rows.extend(states.iter().map(label));
            }
        }
        for (k, stage) in layout.stages.iter().enumerate() {
            rows.extend(stage.rows.iter().map(|row| Label { k, role: Role::Limit(row.limit, row.side) }));
        }
        Self { stage_starts, variable_sources: sources(&variables), row_sources: sources(&rows) }
    }

    #[inline]
    pub fn apply(&self, answer: &PrimalDual, guess: &mut PrimalDual) {
        gather(&answer.z, &self.variable_sources, &mut guess.z);
        gather(&answer.row_multipliers, &self.row_sources, &mut guess.row_multipliers);
        gather(&answer.bound_multipliers, &self.variable_sources, &mut guess.bound_multipliers);
    }
}

/// For each label, the index of the same role one stage later, or its own where there is none.
fn sources(labels: &[Label]) -> Vec<usize> {
    let indices: HashMap<Label, usize> = labels.iter().copied().zip(0..).collect();
    let source = |(own, &Label { k, role }): (usize, &Label)| {
        // A shared slack is chosen in the first stage and only carried by the later ones, so it stays where it is.
        if k == 0 && matches!(role, Role::SharedSlack(_)) {
            return own;
        }
        indices.get(&Label { k: k + 1, role }).copied().unwrap_or(own)
    };
    labels.iter().enumerate().map(source).collect()
}

#[inline]
fn gather(from: &[f64], sources: &[usize], to: &mut [f64]) {
    for (to, &source) in to.iter_mut().zip(sources) {
        *to = from[source];
    }
}
