//! A signal that stays as it was last given.

/// A reference or a disturbance. If it was given with a preview, it moves on through that.
pub(crate) struct Held {
    /// From the last period on.
    values: Vec<f64>,
    /// The entries of one period.
    width: usize,
}

impl Held {
    pub fn new(nominal: &[f64]) -> Self {
        Self { values: nominal.to_vec(), width: nominal.len() }
    }

    /// Moves on by a period. Fills in `given` if it is empty, and otherwise keeps it if it is usable.
    pub fn complete(&mut self, given: &mut Vec<f64>) {
        if self.values.len() > self.width {
            self.values.drain(..self.width);
        }
        if given.is_empty() {
            given.clone_from(&self.values);
        } else if given.len().is_multiple_of(self.width) && given.iter().all(|value| value.is_finite()) {
            self.values.clone_from(given);
        }
    }
}
