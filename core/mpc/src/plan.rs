//! What the inputs do until the next fresh answer: they follow the last one's plan, and then hold or go safe.

use crate::outlook::Outlook;
use crate::{Design, Safety};

pub(crate) struct Plan {
    /// One input for each stage.
    pub inputs: Vec<f64>,
    /// The step at which the first stage starts, while there is a plan.
    made_at: Option<u64>,
    /// The periods from then to the end of each stage.
    stage_ends: Vec<u64>,
    nu: usize,
    /// Empty if there is none.
    safe_input: Vec<f64>,
    /// As in [`Safety`].
    after: Option<u64>,
    /// The step from which the safe input is due.
    pub safe_from: u64,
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
        let Safety { input, after, .. } = &design.safety;
        Self {
            inputs: vec![0.0; design.horizon * nu],
            made_at: None,
            stage_ends,
            nu,
            safe_input: input.clone(),
            after: after.map(u64::from),
            safe_from: u64::MAX,
        }
    }

    fn periods(&self) -> u64 {
        self.stage_ends[self.stage_ends.len() - 1]
    }

    /// There is no plan, and `step` is the first that could go without a fresh answer.
    pub fn begin(&mut self, step: u64) {
        self.made_at = None;
        self.safe_from = step.saturating_add(self.after.unwrap_or(0));
    }

    /// As `begin`, but the steps up to `now` of an earlier count still tell toward a trip.
    pub fn recount(&mut self, now: u64, step: u64) {
        let left = self.safe_from.saturating_sub(now.saturating_add(1));
        self.begin(step);
        self.safe_from = self.safe_from.min(step.saturating_add(left));
    }

    /// The inputs are those of a fresh answer.
    #[inline]
    pub fn renew(&mut self, step: u64) {
        self.made_at = Some(step);
        self.safe_from = step + self.after.map_or(self.periods(), |after| after + 1);
    }

    /// The inputs are those of a forecast. That is a plan, but no fresh answer.
    pub fn renew_from_forecast(&mut self, step: u64) {
        self.made_at = Some(step);
        if self.after.is_none() {
            self.safe_from = step + self.periods();
        }
    }

    #[inline]
    pub fn is_safe_at(&self, step: u64) -> bool {
        !self.safe_input.is_empty() && step >= self.safe_from
    }

    /// For how many steps from `step` on the inputs follow the plan.
    #[inline]
    pub fn planned_from(&self, step: u64) -> u64 {
        let Some(made_at) = self.made_at else { return 0 };
        let mut end = made_at + self.periods();
        if !self.safe_input.is_empty() {
            end = end.min(self.safe_from);
        }
        end.saturating_sub(step)
    }

    /// Where the input is to go at `step`, unless it holds.
    #[inline]
    pub fn input_at(&self, step: u64) -> Option<&[f64]> {
        self.inputs_from(step).next().flatten()
    }

    /// Moves `input` to `wanted`, its value at the outlook's step. The safe input heeds only the hard limits.
    #[inline]
    pub fn move_input(&self, outlook: Outlook<'_>, wanted: Option<&[f64]>, input: &mut [f64]) {
        if self.is_safe_at(outlook.step) {
            outlook.tuned.move_within_limits(wanted, input);
        } else {
            outlook.move_input(wanted, input);
        }
    }

    /// Where the input is to go at each step from `step` on.
    #[inline]
    pub fn inputs_from(&self, step: u64) -> impl Iterator<Item = Option<&[f64]>> {
        let mut stage = 0;
        (step..u64::MAX).map(move |step| {
            if self.is_safe_at(step) {
                return Some(&self.safe_input[..]);
            }
            let period = step.saturating_sub(self.made_at?);
            while *self.stage_ends.get(stage)? <= period {
                stage += 1;
            }
            Some(&self.inputs[stage * self.nu..][..self.nu])
        })
    }
}
