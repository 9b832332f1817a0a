//! The inputs that the last good solve chose for the horizon.

use crate::Design;

pub(crate) struct Plan {
    /// One input for each stage.
    pub inputs: Vec<f64>,
    /// The step at which the first stage starts.
    pub made_at: Option<u64>,
    /// The periods from then to the end of each stage.
    ends: Vec<u64>,
}

impl Plan {
    pub fn new(design: &Design) -> Self {
        let mut end = 0;
        let ends = (0..design.horizon).map(|k| {
            end += design.stage_length(k) as u64;
            end
        });
        Self { inputs: vec![0.0; design.horizon * design.sizes().1], made_at: None, ends: ends.collect() }
    }

    /// The input for each step from `step` on, as far as the plan reaches.
    pub fn from(&self, step: u64) -> impl Iterator<Item = &[f64]> {
        let (width, mut stage) = (self.inputs.len() / self.ends.len(), 0);
        let first = self.made_at.map_or(u64::MAX, |made_at| step.saturating_sub(made_at));
        (first..self.ends[self.ends.len() - 1]).map(move |offset| {
            while self.ends[stage] <= offset {
                stage += 1;
            }
            &self.inputs[stage * width..][..width]
        })
    }
}
