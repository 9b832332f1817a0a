//! What the horizon's problem depends on, apart from the state and the last input.

use crate::series::ahead;

/// A signal at each node, or one value for all of them.
#[derive(PartialEq)]
pub(super) struct Series {
    values: Vec<f64>,
    width: usize,
}

impl Series {
    pub fn new(width: usize, nodes: usize) -> Self {
        let mut values = Vec::with_capacity(width * nodes);
        values.resize(width, 0.0);
        Self { values, width }
    }

    #[inline]
    pub fn at(&self, node: usize) -> &[f64] {
        ahead(&self.values, self.width, node)
    }

    pub fn set(&mut self, values: &[f64]) {
        self.values.clear();
        self.values.extend_from_slice(values);
    }

    /// Adds the next node's values.
    pub fn push(&mut self, values: impl Iterator<Item = f64>) {
        self.values.extend(values);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.set(&other.values);
    }

    /// Reads a sample's preview at each of `periods`, and puts `rest` after each value.
    pub fn read(&mut self, preview: &[f64], rest: &[f64], periods: impl Iterator<Item = usize>) {
        let own = self.width - rest.len();
        self.values.clear();
        for period in periods.take(if preview.len() > own { usize::MAX } else { 1 }) {
            self.values.extend_from_slice(ahead(preview, own, period));
            self.values.extend_from_slice(rest);
        }
    }
}

#[derive(PartialEq)]
pub(super) struct Scene {
    pub reference: Series,
    /// The measured ones, and then the estimated ones.
    pub disturbance: Series,
    /// What the input weight pulls toward, and what a Riccati terminal weight does.
    pub input: Series,
    pub terminal_state: Vec<f64>,
}

impl Scene {
    pub fn copy_from(&mut self, other: &Self) {
        self.reference.copy_from(&other.reference);
        self.disturbance.copy_from(&other.disturbance);
        self.copy_targets_from(other);
    }

    pub fn copy_targets_from(&mut self, other: &Self) {
        self.input.copy_from(&other.input);
        self.terminal_state.copy_from_slice(&other.terminal_state);
    }
}
