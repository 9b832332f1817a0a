//! The last plan, and the last word on what reaches the plant.

use crate::{Description, Source};
use fbrs_proto::v1;

/// The server refuses numbers from this size on, such as a sensor's fault value.
const HUGE: f64 = 1e18;

pub(crate) struct Ride {
    /// The input of the last period.
    pub input: Vec<f64>,
    /// The inputs from step `first` on, and whether they are more than a held one.
    plan: Vec<f64>,
    first: u64,
    planned: bool,
}

impl Ride {
    pub fn new(input: Vec<f64>) -> Self {
        Self { input, plan: Vec::new(), first: 0, planned: false }
    }

    /// Whether these numbers could be one input.
    pub fn is_input(&self, values: &[f64]) -> bool {
        values.len() == self.input.len() && values.iter().all(|value| value.abs() < HUGE)
    }

    pub fn adopt(&mut self, reply: v1::Reply) {
        (self.first, self.planned, self.plan) =
            (reply.step.saturating_add(1), reply.source() != v1::Source::Hold, reply.plan);
    }

    /// Moves to the planned input for `step`, or holds.
    pub fn follow_plan(&mut self, step: u64, limits: &Description) -> Source {
        let ahead = step.checked_sub(self.first).filter(|_| self.planned);
        let wanted = ahead
            .and_then(|ahead| self.plan.chunks_exact(self.input.len()).nth(ahead as usize))
            .filter(|wanted| self.is_input(wanted));
        let (wanted, source) =
            wanted.map_or((self.input.clone(), Source::Hold), |wanted| (wanted.to_vec(), Source::Plan));
        self.move_to(&wanted, limits);
        source
    }

    /// Keeps to input limits that no server has confirmed yet, as far as the confirmed ones allow.
    pub fn heed(&mut self, change: &v1::Tuning, Description { input_limits, .. }: &Description) {
        let len = self.input.len();
        let limit = |limits: &[f64], i: usize| {
            if limits.len() == len && limits[i].abs() < HUGE { limits[i] } else { f64::NAN }
        };
        for (i, input) in self.input.iter_mut().enumerate() {
            let wanted = input.max(limit(&change.input_min, i)).min(limit(&change.input_max, i));
            *input = wanted.max(limit(&input_limits.min, i)).min(limit(&input_limits.max, i));
        }
    }

    /// As far as the hard limits allow. Where the two disagree, input limits beat move limits.
    pub fn move_to(&mut self, wanted: &[f64], Description { input_limits, move_limits, .. }: &Description) {
        // A limit that is missing reads as NaN, which `max` and `min` pass over.
        let limit = |limits: &[f64], i: usize| limits.get(i).copied().unwrap_or(f64::NAN);
        for (i, (input, wanted)) in self.input.iter_mut().zip(wanted).enumerate() {
            let reachable =
                wanted.max(*input + limit(&move_limits.min, i)).min(*input + limit(&move_limits.max, i));
            *input = reachable.max(limit(&input_limits.min, i)).min(limit(&input_limits.max, i));
        }
    }
}
