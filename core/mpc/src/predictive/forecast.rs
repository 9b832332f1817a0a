//! The sample that a later step is expected to have, if the steps until then fall back.
//!
//! A solve that its deadline cut off does not go on with its own QP. By the time it ended the plant would have moved
//! on, and not as that QP's answer assumes, so a loop could stay one step behind for good. It goes on with the QP of
//! a later step, whose answer is then that step's guess, and its plan if it is cut off too. The lead grows until the
//! work fits into it. So at worst the loop runs as if it had that much more delay.

use crate::model::{Past, Unmeasured, propagate};
use crate::outlook::Outlook;
use crate::plan::Plan;
use crate::planner::PlanRequest;
use crate::qp::Parameters;
use crate::series::{ahead, from_period};
use crate::{Design, model::Transition};
use fbrs_kernels::Vector;

/// In periods. It bounds the work of a forecast, which a late step does before it answers.
const LONGEST_LEAD: usize = 64;

/// How far the work on its QP has come.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Progress {
    Waiting,
    Begun,
    Solved,
}

pub(super) struct Forecast {
    /// The step that it is for. There is no forecast if `progress` is `None`.
    pub step: u64,
    pub progress: Option<Progress>,
    lead: usize,
    /// x, and the input of the period before.
    state_input: Vec<f64>,
    next: Vector,
    reference: Vec<f64>,
    past: Past,
    disturbance: Vec<f64>,
}

/// Where a forecast starts: at the state in which a step's input begins to act.
pub(super) struct Origin<'a> {
    pub state: &'a [f64],
    pub past: &'a Past,
    pub period: &'a Transition,
    pub unmeasured: &'a Unmeasured,
}

impl Forecast {
    pub fn new(design: &Design, past: Past) -> Self {
        let sizes = design.sizes();
        Self {
            step: 0,
            progress: None,
            lead: 1,
            state_input: vec![0.0; sizes.nx + sizes.nu],
            next: Vector::zeros(sizes.nx),
            reference: Vec::with_capacity((design.horizon + 1) * sizes.nr),
            past,
            disturbance: Vec::with_capacity((design.horizon + 1) * sizes.nd),
        }
    }

    pub fn is_unsolved(&self) -> bool {
        matches!(self.progress, Some(Progress::Waiting | Progress::Begun))
    }

    /// A step has had its own answer in time.
    #[inline]
    pub fn retire(&mut self) {
        if self.progress.take().is_none() && self.lead > 1 {
            self.lead -= 1;
        }
    }

    /// Follows a step that was cut off. The request's last input is that step's fallback, and `plan` has the next.
    pub fn renew(&mut self, request: &PlanRequest<'_>, plan: &Plan, origin: Origin<'_>) {
        let PlanRequest { design, tuned, sample, last_input } = *request;
        if self.progress.is_some() && self.step > sample.step {
            return;
        }
        if self.is_unsolved() {
            self.lead = (self.lead + self.lead / 2 + 1).min(LONGEST_LEAD);
        }
        self.step = sample.step + self.lead as u64;
        self.progress = Some(Progress::Waiting);

        let sizes = design.sizes();
        self.state_input[..sizes.nx].copy_from_slice(origin.state);
        self.state_input[sizes.nx..].copy_from_slice(last_input);
        self.past.copy_from(origin.past);
        for k in 0..self.lead {
            if k > 0 {
                let step = sample.step + k as u64;
                plan.move_input(
                    Outlook { design, tuned, step },
                    plan.input_at(step),
                    &mut self.state_input[sizes.nx..],
                );
            }
            let d = ahead(sample.disturbance, sizes.nd, design.delay + k);
            propagate(origin.period, &self.state_input, d, &origin.unmeasured.state, &mut self.next);
            self.past.pass(&self.state_input[sizes.nx..], d, &mut self.next);
            self.state_input[..sizes.nx].copy_from_slice(&self.next);
        }
        let first = design.delay + self.lead;
        keep_preview(design, from_period(sample.reference, sizes.nr, first), sizes.nr, &mut self.reference);
        keep_preview(
            design,
            from_period(sample.disturbance, sizes.nd, first),
            sizes.nd,
            &mut self.disturbance,
        );
    }

    /// Takes the rest from `others`.
    pub fn parameters<'a>(&'a self, others: Parameters<'a>) -> Parameters<'a> {
        let (state, last_input) = self.state_input.split_at(self.next.len());
        Parameters {
            state,
            last_input,
            reference: &self.reference,
            past: &self.past,
            outlook: Outlook { step: self.step, ..others.outlook },
            disturbance: &self.disturbance,
            ..others
        }
    }
}

/// A preview past one period for each stage is cut, so that nothing allocates. Long stages then hold its last value.
fn keep_preview(design: &Design, series: &[f64], width: usize, kept: &mut Vec<f64>) {
    kept.clear();
    kept.extend_from_slice(&series[..series.len().min((design.horizon + 1) * width)]);
}
