//! The variables of a step's programs, in the order of their rows.

use crate::graph::{Gradient, Graph, Id};
use std::ops::Range;

/// After the model's own come time, the step's length, the stages of an implicit method, and the entries of S: the
/// slopes of the step's first state along the variables at the start of its span.
#[derive(Clone, Copy)]
pub(super) struct Variables {
    pub states: usize,
    /// x, u and d.
    pub model: usize,
    pub stage_values: usize,
    pub slopes: usize,
}

impl Variables {
    pub fn time(self) -> usize {
        self.model
    }

    pub fn length(self) -> usize {
        self.model + 1
    }

    pub fn stage(self, i: usize) -> Range<usize> {
        let first = self.length() + 1 + i * self.states;
        first..first + self.states
    }

    pub fn slopes(self) -> Range<usize> {
        let first = self.length() + 1 + self.stage_values;
        first..first + self.slopes
    }
}

pub(super) fn nodes(graph: &mut Graph, variables: Range<usize>) -> Vec<Id> {
    variables.map(|index| graph.variable(index)).collect()
}

/// For each state, the variables that can reach it in any number of steps.
pub(super) fn reach(gradients: &[Gradient], variables: usize) -> Vec<Vec<usize>> {
    let reaching = |state: usize| {
        let mut is_found = vec![false; variables];
        let mut waiting = vec![state];
        while let Some(variable) = waiting.pop() {
            if !std::mem::replace(&mut is_found[variable], true) {
                waiting.extend(gradients.get(variable).into_iter().flatten().map(|&(other, _)| other));
            }
        }
        (0..variables).filter(|&variable| is_found[variable]).collect()
    };
    (0..gradients.len()).map(reaching).collect()
}
