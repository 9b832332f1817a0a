//! What a test does to a plant without telling the controller.

use fastrand::Rng;

/// A signal that changes at given steps.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    /// The value before the first change.
    pub initial: Vec<f64>,
    /// Steps, in rising order, and the value from each on.
    pub changes: Vec<(u64, Vec<f64>)>,
}

impl Schedule {
    /// The value at a step.
    pub fn at(&self, step: u64) -> &[f64] {
        let passed = self.changes.partition_point(|&(at, _)| at <= step);
        match self.changes[..passed].last() {
            Some((_, value)) => value,
            None => &self.initial,
        }
    }

    /// The values from `step` to `ahead` steps later, as far as the last change among them.
    pub fn preview(&self, step: u64, ahead: u64) -> Vec<f64> {
        let last_change = self.changes.iter().map(|&(at, _)| at).rfind(|&at| at <= step + ahead);
        let last = last_change.unwrap_or(0).max(step);
        (step..=last).flat_map(|step| self.at(step).iter().copied()).collect()
    }
}

/// What the controller is not told.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Faults {
    /// Added to the input.
    pub input_disturbance: Schedule,
    /// Added to the outputs.
    pub output_disturbance: Schedule,
    /// A standard deviation for each state in each period, or none.
    pub process_noise: Vec<f64>,
    /// Seeds the noise.
    pub seed: u64,
}

impl Faults {
    /// The complement keeps this noise apart from that of a sensor with the same seed.
    pub(crate) fn rng(&self) -> Rng {
        Rng::with_seed(!self.seed)
    }
}
