//! The inputs that the last good solve chose for the horizon.

use crate::Design;

pub(crate) struct Plan {
    /// One input for each stage.
    pub inputs: Vec<f64>,
    /// The step at which the first stage starts, once there is a plan.
    pub made_at: Option<u64>,
    /// The periods from then to the end of each stage.
    stage_ends: Vec<u64>,
    nu: usize,
}

impl Plan {
    pub fn new(design: &Design) -> Self {
        let nu = design.sizes().nu;
        let mut stage_ends = Vec::with_capacity(design.horizon);
        let mut end = 0;
        for k in 0..design.horizon {
            end += design.stage_length(k) as u64;
            stage_ends.push(end);
        }
        Self { inputs: vec![0.0; design.horizon * nu], made_at: None, stage_ends, nu }
    }

    /// The input for `step`, if the plan reaches that far.
    pub fn input_at(&self, step: u64) -> Option<&[f64]> {
        self.inputs_from(step).next()
    }

    /// The input for each step from `step` on, as far as the plan reaches.
    pub fn inputs_from(&self, step: u64) -> impl Iterator<Item = &[f64]> {
        let end = self.stage_ends[self.stage_ends.len() - 1];
        let first = match self.made_at {
            Some(made_at) => step.saturating_sub(made_at),
            None => end,
        };
        let mut stage = 0;
        (first..end).map(move |period| {
            while self.stage_ends[stage] <= period {
                stage += 1;
            }
            &self.inputs[stage * self.nu..][..self.nu]
        })
    }
}
