//! One loop's controller, spoken to in messages. It has no I/O, so a recording drives it just as a rig does.

use crate::catalog::Catalog;
use crate::checkpoint::Checkpoint;
use crate::message::{describe, insight, next_input, safety, step, tuning};
use crate::open;
use crate::rejection::Rejection;
use fbrs_messages::v1::{self, refusal::Part};
use fbrs_mpc::{Controller, Deadline, Error, ErrorKind, Report, Varied};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) const DEFAULT_PLAN_LENGTH: u32 = 32;
const MAX_PLAN_LENGTH: u32 = 1000;
/// The most samples that are taken in at once, from a backlog or on resuming.
pub const MAX_BACKLOG: usize = 1024;
/// The most refusals in one reply. Samples get only half, so that a refused change or model is still reported.
const MAX_REFUSALS: usize = 64;
/// Longer budgets are cut to this.
pub const LONGEST_BUDGET: Duration = Duration::from_secs(3600);

/// An open loop. See the [crate] page for an example.
pub struct Session {
    controller: Controller,
    /// The controller's, as messages.
    tuning: Arc<v1::Tuning>,
    model: Option<Arc<v1::ModelUpdate>>,
    step_cost: Duration,
    /// What the last insight took to work out.
    insight_time: Duration,
    /// In periods.
    plan_length: usize,
    /// What the next reply must tell.
    refusals: Vec<v1::Refusal>,
    retuned: bool,
}

impl Session {
    /// Sets up a controller and takes over any loop that `open` resumes. `admit` may refuse the least memory that
    /// it can take, in bytes. Its design then has the whole.
    ///
    /// A controller from the catalog's folder is written into `open` as its file.
    pub fn open(
        catalog: &Catalog,
        open: &mut v1::Open,
        admit: impl FnOnce(usize) -> Result<(), Rejection>,
    ) -> Result<(Self, v1::Opened), Rejection> {
        let plan_length = open.plan_length.unwrap_or(DEFAULT_PLAN_LENGTH);
        if plan_length > MAX_PLAN_LENGTH {
            let message = format!("plan_length: {plan_length} is beyond the limit of {MAX_PLAN_LENGTH}");
            return Err(Rejection::exhausted(message));
        }
        if !(0.0..f64::INFINITY).contains(&open.interval_seconds) {
            let message = format!("interval_seconds: is {:?}, expected zero or more", open.interval_seconds);
            return Err(Rejection::invalid(message));
        }
        let mut controller = open::build(catalog, open, admit)?;
        let step_cost = controller.rehearse();
        let mut session = Self {
            tuning: Arc::new(tuning::write(&controller.design().tuning)),
            model: None,
            controller,
            step_cost,
            insight_time: Duration::ZERO,
            plan_length: plan_length as usize,
            refusals: Vec::new(),
            retuned: false,
        };
        if let Some(resume) = &open.resume {
            session.resume(resume)?;
        }

        let opened = v1::Opened {
            controller: Some(describe(&session.controller)),
            initial_input: next_input(&session.controller),
            refusals: std::mem::take(&mut session.refusals),
        };
        Ok((session, opened))
    }

    /// Takes over a loop, before the first step.
    pub fn resume(&mut self, resume: &v1::Resume) -> Result<(), Error> {
        if resume.unanswered.len() > MAX_BACKLOG {
            let cause = format!("is beyond the limit of {MAX_BACKLOG} samples");
            return Err(Error::new(ErrorKind::TooLarge, "resume.unanswered", cause));
        }
        if let Some(given) = &resume.safety {
            self.controller.set_safety(safety::read(given.clone()))?;
        }
        let mut refused_tuning = None;
        if let Some(tuning) = &resume.tuning
            && self.retune(tuning).is_err()
        {
            refused_tuning = Some(tuning);
        }
        if let Some(model) = &resume.model {
            self.set_model(model)?;
        }
        // It may have a terminal weight only with the new model.
        if let Some(tuning) = refused_tuning {
            self.retune(tuning)?;
        }
        if let Some(memory) = &resume.memory {
            self.restore(memory)?;
        }
        for sample in &resume.unanswered {
            self.skip(sample);
        }
        Ok(())
    }

    /// The controller, as the last step left it.
    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// The loop's state, as the last step left it.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { tuning: self.tuning.clone(), model: self.model.clone(), memory: self.memory() }
    }

    /// The least that a step costs, from a rehearsal at the operating point.
    pub fn step_cost(&self) -> Duration {
        self.step_cost
    }

    /// The sample's budget, or the period if it has no usable one.
    pub fn budget(&self, sample: &v1::Sample) -> Duration {
        let given = sample.budget_seconds;
        let seconds = if given > 0.0 { given } else { self.controller.design().period };
        Duration::from_secs_f64(seconds.min(LONGEST_BUDGET.as_secs_f64()))
    }

    /// Whether a deadline has cut off a solve, and left work for a later step that can be done now.
    pub fn has_unfinished_solve(&self) -> bool {
        self.controller.has_unfinished_solve()
    }

    /// Takes that work a few iterations further. The same number of calls always has the same effect.
    pub fn continue_solve(&mut self) {
        self.controller.continue_solve();
    }

    /// Solves for `newest`, after taking in the samples that it overtook. The caller fills in the times of the
    /// turnaround and the preparation.
    pub fn answer(
        &mut self,
        skipped: &[v1::Sample],
        newest: &v1::Sample,
        deadline: &mut Deadline,
    ) -> v1::Reply {
        for sample in skipped {
            // Taking in a copy of the newest would make that one stale.
            if sample.step == newest.step {
                self.refuse_stale_changes(sample);
            } else {
                self.skip(sample);
            }
        }
        self.take_changes(newest);
        let input_before = newest.insight.then(|| self.controller.input().to_vec());
        let report = self.controller.step(&step::sample(newest), deadline);
        let insight = input_before.and_then(|input| self.insight(newest, &report, &input, deadline));
        let is_stale = report.error.as_ref().is_some_and(|error| error.field == "step");
        if let Some(error) = report.error {
            self.refuse(newest.step, Part::Sample, error);
        }
        // A rig may pass over the reply to a stale sample.
        let retuned = !is_stale && std::mem::take(&mut self.retuned);
        // A stale sample's step says nothing of where the plan stands.
        let planned = if is_stale { 0 } else { self.controller.planned().min(self.plan_length) };
        let limits = |side| self.controller.varying_limits(side).unwrap_or_default().to_vec();
        v1::Reply {
            step: newest.step,
            input: self.controller.input().to_vec(),
            source: step::source(report.source).into(),
            plan: if is_stale { self.controller.input().repeat(self.plan_length) } else { self.plan() },
            planned: Some(planned as u32),
            tripped: report.tripped,
            faulty: self.controller.faulty().to_vec(),
            status: step::status(report.status).into(),
            iterations: report.iterations,
            residual: report.residual,
            slack: report.slack,
            solve_seconds: report.solve_time.as_secs_f64(),
            turnaround_seconds: 0.0,
            prepare_seconds: 0.0,
            skipped: skipped.len() as u32,
            refusals: std::mem::take(&mut self.refusals),
            tuning: retuned.then(|| (*self.tuning).clone()),
            memory: self.memory(),
            output_min: limits(Varied::OutputMin),
            output_max: limits(Varied::OutputMax),
            input_min: limits(Varied::InputMin),
            input_max: limits(Varied::InputMax),
            insight,
        }
    }

    /// It travels with the input, so it is left out where it could make that late.
    fn insight(
        &mut self,
        sample: &v1::Sample,
        report: &Report,
        input_before: &[f64],
        deadline: &Deadline,
    ) -> Option<Box<v1::Insight>> {
        let expected = match insight::expected_time(self.controller.design()) {
            Ok(time) => time,
            Err(error) => {
                self.refuse(sample.step, Part::Sample, error);
                return None;
            }
        };
        if !deadline.has_room_for(expected + self.insight_time) {
            // So that one stall of the machine does not rule it out for good.
            self.insight_time = self.insight_time.mul_f64(0.99);
            return None;
        }
        let started = Instant::now();
        let last_input = if sample.applied.is_empty() { input_before } else { &sample.applied };
        let insight = self.controller.insight(&step::sample(sample), report, last_input);
        self.insight_time = started.elapsed();
        Some(Box::new(insight::write(insight)))
    }

    fn plan(&self) -> Vec<f64> {
        let mut plan = vec![0.0; self.plan_length * self.controller.input().len()];
        self.controller.fill_plan(&mut plan);
        plan
    }

    fn memory(&self) -> Option<v1::Memory> {
        let mut values = Vec::new();
        let step = self.controller.save(&mut values)?;
        let details = values.split_off(self.controller.essential_memory_len());
        Some(v1::Memory { step, values, details })
    }

    pub(crate) fn restore(&mut self, memory: &v1::Memory) -> Result<(), Error> {
        self.controller.restore(memory.step, &[&memory.values[..], &memory.details].concat())
    }

    fn skip(&mut self, sample: &v1::Sample) {
        self.take_changes(sample);
        if let Err(error) = self.controller.skip(&step::sample(sample)) {
            self.refuse(sample.step, Part::Sample, error);
        }
    }

    /// Each part is taken or refused by itself, whatever becomes of the sample, unless that is stale.
    fn take_changes(&mut self, sample: &v1::Sample) {
        let alters = sample.change.is_some() || sample.model.is_some();
        if alters && self.controller.is_stale(&step::sample(sample)) {
            self.refuse_stale_changes(sample);
            return;
        }
        if let Some(change) = &sample.change {
            match self.retune(change) {
                Ok(()) => self.retuned = true,
                Err(error) => self.refuse(sample.step, Part::Change, error),
            }
        }
        if let Some(model) = &sample.model
            && let Err(error) = self.set_model(model)
        {
            self.refuse(sample.step, Part::Model, error);
        }
        if sample.budget_seconds < 0.0 || sample.budget_seconds.is_nan() {
            let cause = format!("is {:?}, so the period was used", sample.budget_seconds);
            self.refuse(sample.step, Part::Sample, Error::new(ErrorKind::Value, "budget_seconds", cause));
        }
    }

    /// They could undo newer ones.
    fn refuse_stale_changes(&mut self, sample: &v1::Sample) {
        let stale = |field| Error::new(ErrorKind::Order, field, "came with a sample that is out of order");
        if sample.change.is_some() {
            self.refuse(sample.step, Part::Change, stale("change"));
        }
        if sample.model.is_some() {
            self.refuse(sample.step, Part::Model, stale("model"));
        }
    }

    fn retune(&mut self, change: &v1::Tuning) -> Result<(), Error> {
        self.controller.retune(&tuning::read(change)?)?;
        self.tuning = Arc::new(tuning::write(&self.controller.design().tuning));
        Ok(())
    }

    fn set_model(&mut self, model: &v1::ModelUpdate) -> Result<(), Error> {
        self.controller.set_model(&step::model_update(model))?;
        self.model = Some(Arc::new(model.clone()));
        Ok(())
    }

    fn refuse(&mut self, step: u64, part: Part, error: Error) {
        let room = if part == Part::Sample { MAX_REFUSALS / 2 } else { MAX_REFUSALS };
        if self.refusals.len() < room {
            self.refusals.push(v1::Refusal {
                step,
                part: part.into(),
                field: error.field,
                cause: error.cause,
            });
        }
    }
}
