//! The last word on what reaches the plant: a fresh input, the last plan's or the safe one, inside the hard limits.

use crate::description::{Description, Limits};
use crate::step::{Source, Step};
use fbrs_control::is_usable;
use fbrs_proto::v1;

/// The limits that the changes which no server has answered would lead to.
#[derive(Clone, Copy)]
pub(crate) struct Pending<'a> {
    /// By those that no server could refuse. They bind as confirmed ones do.
    pub sure: &'a v1::Tuning,
    /// By those that one might, too. They can hold an input back from its plan, but never drive it.
    pub likely: &'a v1::Tuning,
}

pub(crate) struct Follower {
    /// With the limits that the controller has confirmed.
    pub description: Description,
    /// The input of the last period.
    input: Vec<f64>,
    /// The planned inputs from `plan_start` on.
    plan: Vec<f64>,
    plan_start: u64,
    /// The step of the last reply that had a solve's own answer, in time or not.
    solved_at: u64,
    /// The first of the steps that have had no fresh answer.
    unfresh_from: u64,
    tripped: bool,
    /// Whether the present step may end a latched trip.
    is_reset: bool,
    /// The input limits that vary, in the present period: the reply's, or else the rig's own. A side may be empty.
    varying: Limits,
    replied_max: Vec<f64>,
}

/// Entry `i` of a limit. One that is missing reads as NaN, which `max` and `min` pass over.
fn limit(values: &[f64], i: usize) -> f64 {
    values.get(i).copied().unwrap_or(f64::NAN)
}

fn between(value: f64, min: &[f64], max: &[f64], i: usize) -> f64 {
    value.max(limit(min, i)).min(limit(max, i))
}

/// The nearest value to `wanted` that these move limits allow after `last`.
fn within_move(wanted: f64, last: f64, min: &[f64], max: &[f64], i: usize) -> f64 {
    wanted.max(last + limit(min, i)).min(last + limit(max, i))
}

fn is_solved(reply: &v1::Reply) -> bool {
    matches!(reply.source(), v1::Source::Optimum | v1::Source::Iterate)
}

impl Follower {
    pub fn new(opened: v1::Opened) -> Self {
        Self {
            description: opened.controller.unwrap_or_default().into(),
            input: opened.initial_input,
            plan: Vec::new(),
            plan_start: 0,
            solved_at: 0,
            unfresh_from: 0,
            tripped: false,
            is_reset: false,
            varying: Limits::default(),
            replied_max: Vec::new(),
        }
    }

    pub fn input(&self) -> &[f64] {
        &self.input
    }

    /// Whether these numbers could be one input.
    pub fn is_input(&self, values: &[f64]) -> bool {
        values.len() == self.input.len() && is_usable(values)
    }

    /// Fills in what the rig did last. If the sample says what was applied, the next move counts from there.
    /// `input_limits` are the minima and maxima of its previews for this period.
    pub fn begin_step(&mut self, sample: &mut v1::Sample, input_limits: [&[f64]; 2]) {
        if sample.applied.is_empty() {
            sample.applied.clone_from(&self.input);
        } else if self.is_input(&sample.applied) {
            self.input.clone_from(&sample.applied);
        }
        sample.tripped = self.tripped;
        self.is_reset = sample.reset;
        for (own, given) in [&mut self.varying.min, &mut self.varying.max].into_iter().zip(input_limits) {
            own.clear();
            own.extend_from_slice(given);
        }
        // Where they cross the maximum wins, and a schedule's is known only from the last reply.
        if self.varying.max.is_empty() {
            for (min, max) in self.varying.min.iter_mut().zip(&self.replied_max) {
                *min = min.min(*max);
            }
        }
    }

    /// The step for a reply that came in time.
    pub fn obey(&mut self, reply: &v1::Reply) -> Step {
        let mut step = Step::from(reply);
        self.adopt_plan(reply);
        self.replied_max.clone_from(&reply.input_max);
        for (own, replied) in
            [(&mut self.varying.min, &reply.input_min), (&mut self.varying.max, &reply.input_max)]
        {
            if !replied.is_empty() {
                own.clone_from(replied);
            }
        }
        let is_latched = self.tripped && self.description.safety().latch && !self.is_reset;
        if is_solved(reply) && !is_latched {
            self.tripped = false;
            self.unfresh_from = reply.step.saturating_add(1);
            self.move_to(&reply.input, None);
        } else {
            self.tripped |= reply.tripped;
            step.source = self.ride(reply.step, None);
        }
        self.complete(step)
    }

    /// The step for one that did not.
    pub fn fall_back(&mut self, number: u64, pending: Option<Pending<'_>>) -> Step {
        let source = self.ride(number, pending);
        self.complete(Step { number, late: true, status: "none", source, ..Step::default() })
    }

    fn complete(&self, mut step: Step) -> Step {
        step.input.clone_from(&self.input);
        step.tripped = self.tripped;
        step
    }

    /// A server that only holds may have taken the loop over without its plan, so the plan from before stays.
    pub fn adopt_plan(&mut self, reply: &v1::Reply) {
        if is_solved(reply) {
            self.solved_at = reply.step;
        } else if reply.source() != v1::Source::Plan {
            return;
        }
        let planned = reply.planned.map_or_else(|| self.planned_by_old_server(reply), |count| count as usize);
        self.plan_start = reply.step;
        self.plan.clone_from(&reply.input);
        self.plan.extend(reply.plan.iter().take(planned.saturating_mul(self.input.len())));
    }

    /// It pads its plan with held inputs, and does not say from where. Each stage lasts a period at least, and any
    /// input that differs from the one before is planned.
    fn planned_by_old_server(&self, reply: &v1::Reply) -> usize {
        let age = reply.step.saturating_sub(self.solved_at) as usize;
        let mut planned = self.description.horizon.saturating_sub(age.saturating_add(1));
        let mut before = &reply.input[..];
        for (k, input) in reply.plan.chunks_exact(self.input.len()).enumerate() {
            if input != before {
                planned = planned.max(k + 1);
            }
            before = input;
        }
        planned
    }

    fn planned(&self, step: u64) -> Option<&[f64]> {
        let ahead = step.checked_sub(self.plan_start)?;
        let planned = self.plan.chunks_exact(self.input.len()).nth(ahead as usize)?;
        self.is_input(planned).then_some(planned)
    }

    /// Answers a step that has no fresh answer, and says from where.
    fn ride(&mut self, step: u64, pending: Option<Pending<'_>>) -> Source {
        let planned = self.planned(step);
        let safety = self.description.safety();
        let is_due = match safety.after {
            Some(after) => step.saturating_sub(self.unfresh_from) >= u64::from(after),
            None => planned.is_none(),
        };
        let tripped = (self.tripped || is_due) && self.is_input(&safety.input);
        let (source, mut wanted) = match planned {
            _ if tripped => (Source::Hold, safety.input.clone()),
            Some(planned) => (Source::Plan, planned.to_vec()),
            // Even a held input must move, if the input limits have left it outside.
            None => (Source::Hold, self.input.clone()),
        };
        if !tripped {
            for (i, wanted) in wanted.iter_mut().enumerate() {
                *wanted = between(*wanted, &self.varying.min, &self.varying.max, i);
            }
        }
        self.tripped = tripped;
        self.move_to(&wanted, pending);
        source
    }

    /// As far as the hard limits allow. Where the two disagree, input limits beat move limits. No pending limit widens
    /// a confirmed one.
    fn move_to(&mut self, wanted: &[f64], pending: Option<Pending<'_>>) {
        let Description { input_limits, move_limits, .. } = &self.description;
        for (i, (input, &wanted)) in self.input.iter_mut().zip(wanted).enumerate() {
            let last = *input;
            let mut next = wanted;
            if let Some(Pending { likely, .. }) = pending.filter(|_| !self.tripped) {
                let allowed = between(next, &likely.input_min, &likely.input_max, i);
                next = allowed.clamp(next.min(last), next.max(last));
                next = within_move(next, last, &likely.move_min, &likely.move_max, i);
            }
            next = within_move(next, last, &move_limits.min, &move_limits.max, i);
            if let Some(Pending { sure, .. }) = pending {
                next = within_move(next, last, &sure.move_min, &sure.move_max, i);
                next = between(next, &sure.input_min, &sure.input_max, i);
            }
            *input = between(next, &input_limits.min, &input_limits.max, i);
        }
    }
}
