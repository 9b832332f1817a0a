//! The last word on what reaches the plant: the reply's input, or else the last plan's, inside the hard limits.

use crate::description::{Description, Limits};
use crate::step::Source;
use fbrs_proto::v1;

/// The server refuses numbers from this size on, such as a sensor's fault value.
const HUGE: f64 = 1e18;

pub(crate) struct Follower {
    /// With the limits that the controller has confirmed.
    pub description: Description,
    /// The input of the last period.
    input: Vec<f64>,
    /// The inputs from `first_step` on. Empty if the controller only holds.
    plan: Vec<f64>,
    first_step: u64,
}

/// Entry `i` of a limit. One that is missing or absent reads as NaN, which `max` and `min` pass over.
fn limit(values: &[f64], i: usize) -> f64 {
    values.get(i).copied().unwrap_or(f64::NAN)
}

fn inside(value: f64, limits: &Limits, i: usize) -> f64 {
    value.max(limit(&limits.min, i)).min(limit(&limits.max, i))
}

impl Follower {
    pub fn new(opened: v1::Opened) -> Self {
        let description = opened.controller.unwrap_or_default().into();
        Self { description, input: opened.initial_input, plan: Vec::new(), first_step: 0 }
    }

    pub fn input(&self) -> &[f64] {
        &self.input
    }

    /// Whether these numbers could be one input.
    pub fn is_input(&self, values: &[f64]) -> bool {
        values.len() == self.input.len() && values.iter().all(|value| value.abs() < HUGE)
    }

    /// Fills in what the rig applied last if it does not say, and otherwise counts the next move from there.
    pub fn agree_on_applied(&mut self, applied: &mut Vec<f64>) {
        if applied.is_empty() {
            applied.clone_from(&self.input);
        } else if self.is_input(applied) {
            self.input.clone_from(applied);
        }
    }

    pub fn adopt_plan(&mut self, reply: v1::Reply) {
        self.first_step = reply.step.saturating_add(1);
        self.plan = if reply.source() == v1::Source::Hold { Vec::new() } else { reply.plan };
    }

    fn planned(&self, step: u64) -> Option<&[f64]> {
        let ahead = step.checked_sub(self.first_step)?;
        let planned = self.plan.chunks_exact(self.input.len()).nth(ahead as usize)?;
        self.is_input(planned).then_some(planned)
    }

    /// Moves to the planned input for `step`, or holds.
    pub fn follow_plan(&mut self, step: u64) -> Source {
        let planned = self.planned(step);
        let source = if planned.is_some() { Source::Plan } else { Source::Hold };
        // Even a held input must move, if the input limits have left it outside.
        let wanted = planned.unwrap_or(&self.input).to_vec();
        self.move_to(&wanted);
        source
    }

    /// As far as the hard limits allow. Where the two disagree, input limits beat move limits.
    pub fn move_to(&mut self, wanted: &[f64]) {
        let Description { input_limits, move_limits, .. } = &self.description;
        for (i, (input, wanted)) in self.input.iter_mut().zip(wanted).enumerate() {
            let lowest = *input + limit(&move_limits.min, i);
            let highest = *input + limit(&move_limits.max, i);
            *input = inside(wanted.max(lowest).min(highest), input_limits, i);
        }
    }

    /// Keeps to input limits that no server has confirmed yet, as far as the confirmed ones allow.
    pub fn keep_pending_limits(&mut self, change: &v1::Tuning) {
        let inputs = self.input.len();
        let pending = |values: &[f64], i: usize| {
            if values.len() == inputs && values[i].abs() < HUGE { values[i] } else { f64::NAN }
        };
        for (i, input) in self.input.iter_mut().enumerate() {
            let wanted = input.max(pending(&change.input_min, i)).min(pending(&change.input_max, i));
            *input = inside(wanted, &self.description.input_limits, i);
        }
    }
}
