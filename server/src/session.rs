//! One loop's controller, spoken to in messages. It has no I/O, so a recording drives it just as a rig does.

use crate::catalog::{Catalog, Entry};
use crate::convert;
use fbrs_files::ControllerFile;
use fbrs_mpc::{Controller, Deadline, Error, ErrorKind};
use fbrs_proto::v1::{self, open, refusal::Part};
use std::time::Duration;
use tonic::{Code, Status};

const DEFAULT_PLAN_LENGTH: u32 = 32;
const MAX_PLAN_LENGTH: u32 = 1000;
/// The most samples that are taken in at once, from a backlog or on resuming.
pub(crate) const MAX_BACKLOG: usize = 1024;
/// The most refusals in one reply. A refused change or model is reported before any refused sample.
const MAX_REFUSALS: usize = 64;
const MAX_BUDGET_SECONDS: f64 = 3600.0;

fn rejection(too_large: bool, message: impl ToString) -> Status {
    Status::new(if too_large { Code::ResourceExhausted } else { Code::InvalidArgument }, message.to_string())
}

fn from_design(error: Error) -> Status {
    rejection(error.kind == ErrorKind::TooLarge, error)
}

fn from_file(error: fbrs_files::Error) -> Status {
    rejection(error.too_large, error)
}

impl Entry {
    /// `admit` is asked for the memory before a controller from outside is built.
    pub(crate) fn build(
        &self,
        admit: impl FnOnce(usize) -> Result<(), Status>,
    ) -> Result<Controller, Status> {
        match self {
            Self::Coded(make) => {
                let controller = make().map_err(from_design)?;
                admit(controller.design().memory_bytes()).map(|()| controller)
            }
            Self::File(file) => {
                admit(file.design().memory_bytes()).and_then(|()| file.controller().map_err(from_file))
            }
            Self::Broken(path, cause) => {
                Err(rejection(false, format!("{}: {cause}", path.file_name().unwrap_or_default().display())))
            }
        }
    }
}

/// Sets up the controller that `open` asks for. One from the folder is written into `open` as its file.
fn build(
    catalog: &Catalog,
    open: &mut v1::Open,
    admit: impl FnOnce(usize) -> Result<(), Status>,
) -> Result<Controller, Status> {
    match &open.controller {
        Some(open::Controller::Name(name)) => {
            let entries = catalog.entries();
            let entry = entries.get(name).ok_or_else(|| {
                let known: Vec<_> = entries.keys().take(50).map(String::as_str).collect();
                Status::not_found(format!(
                    "there is no controller {name:?}: this server has {}",
                    known.join(", "),
                    name = name.chars().take(64).collect::<String>()
                ))
            })?;
            if let Entry::File(file) = entry {
                open.controller = Some(open::Controller::File(file.named_text().into()));
            }
            entry.build(admit)
        }
        Some(open::Controller::File(bytes)) => {
            let file = ControllerFile::parse(bytes, "unnamed").map_err(from_file)?;
            Entry::File(file.into()).build(admit)
        }
        Some(open::Controller::Definition(definition)) => {
            let (design, model) = convert::definition(definition).map_err(from_design)?;
            admit(design.memory_bytes())?;
            Controller::linear(design, &model).map_err(from_design)
        }
        None => Err(rejection(false, "open: expected a name, a definition or a file")),
    }
}

pub(crate) struct Session {
    pub controller: Controller,
    /// The least that a step costs.
    pub step_cost: Duration,
    plan_length: usize,
    /// What the next reply must tell.
    refusals: Vec<v1::Refusal>,
    retuned: bool,
}

impl Session {
    pub fn open(
        catalog: &Catalog,
        open: &mut v1::Open,
        admit: impl FnOnce(usize) -> Result<(), Status>,
    ) -> Result<(Self, v1::Opened), Status> {
        let plan_length = open.plan_length.unwrap_or(DEFAULT_PLAN_LENGTH);
        if plan_length > MAX_PLAN_LENGTH {
            return Err(rejection(
                true,
                format!("plan_length: {plan_length} is beyond the limit of {MAX_PLAN_LENGTH}"),
            ));
        } else if !(0.0..f64::INFINITY).contains(&open.interval_seconds) {
            return Err(rejection(
                false,
                format!("interval_seconds: is {:?}, expected zero or more", open.interval_seconds),
            ));
        }
        let mut controller = build(catalog, open, admit)?;
        let step_cost = controller.rehearse();
        let mut session = Self {
            controller,
            step_cost,
            plan_length: plan_length as usize,
            refusals: Vec::new(),
            retuned: false,
        };
        open.resume.as_ref().map_or(Ok(()), |resume| session.resume(resume)).map_err(from_design)?;

        let mut initial_input = session.controller.input().to_vec();
        session.controller.fill_plan(&mut initial_input);
        let controller = Some(convert::describe(&session.controller));
        let refusals = std::mem::take(&mut session.refusals);
        Ok((session, v1::Opened { controller, initial_input, refusals }))
    }

    fn resume(&mut self, resume: &v1::Resume) -> Result<(), Error> {
        if resume.unanswered.len() > MAX_BACKLOG {
            return Err(Error::new(
                ErrorKind::TooLarge,
                "resume.unanswered",
                format!("is beyond the limit of {MAX_BACKLOG} samples"),
            ));
        }
        resume.tuning.as_ref().map_or(Ok(()), |tuning| self.controller.retune(&convert::tuning(tuning)?))?;
        resume
            .model
            .as_ref()
            .map_or(Ok(()), |model| self.controller.set_model(&convert::model_update(model)))?;
        resume
            .memory
            .as_ref()
            .map_or(Ok(()), |memory| self.controller.restore(memory.step, &memory.values))?;
        resume.unanswered.iter().for_each(|sample| self.skip(sample));
        Ok(())
    }

    /// The sample's budget, or the period if it has no usable one.
    pub fn budget(&self, sample: &v1::Sample) -> Duration {
        let given = Some(sample.budget_seconds).filter(|&seconds| seconds > 0.0);
        Duration::from_secs_f64(given.unwrap_or(self.controller.design().period).min(MAX_BUDGET_SECONDS))
    }

    fn refuse(&mut self, step: u64, part: Part, error: Option<Error>) {
        let room = if part == Part::Sample { MAX_REFUSALS / 2 } else { MAX_REFUSALS };
        if let Some(Error { field, cause, .. }) = error.filter(|_| self.refusals.len() < room) {
            self.refusals.push(v1::Refusal { step, part: part.into(), field, cause });
        }
    }

    fn take_changes(&mut self, sample: &v1::Sample) {
        if let Some(change) = &sample.change {
            let outcome = convert::tuning(change).and_then(|change| self.controller.retune(&change));
            self.retuned |= outcome.is_ok();
            self.refuse(sample.step, Part::Change, outcome.err());
        }
        if let Some(model) = &sample.model {
            let outcome = self.controller.set_model(&convert::model_update(model));
            self.refuse(sample.step, Part::Model, outcome.err());
        }
        if sample.budget_seconds < 0.0 || sample.budget_seconds.is_nan() {
            let cause = format!("is {:?}, so the period was used", sample.budget_seconds);
            self.refuse(
                sample.step,
                Part::Sample,
                Some(Error::new(ErrorKind::Value, "budget_seconds", cause)),
            );
        }
    }

    fn skip(&mut self, sample: &v1::Sample) {
        self.take_changes(sample);
        let outcome = self.controller.skip(&convert::sample(sample));
        self.refuse(sample.step, Part::Sample, outcome.err());
    }

    /// Solves for `newest`, after taking in the samples that it overtook.
    pub fn answer(
        &mut self,
        skipped: &[v1::Sample],
        newest: &v1::Sample,
        deadline: &mut Deadline,
    ) -> v1::Reply {
        skipped.iter().for_each(|sample| self.skip(sample));
        self.take_changes(newest);
        let report = self.controller.step(&convert::sample(newest), deadline);
        self.refuse(newest.step, Part::Sample, report.error);

        let (controller, mut values) = (&self.controller, Vec::new());
        let mut plan = vec![0.0; self.plan_length * controller.input().len()];
        controller.fill_plan(&mut plan);
        v1::Reply {
            step: newest.step,
            input: controller.input().to_vec(),
            source: convert::source(report.source).into(),
            plan,
            status: convert::status(report.status).into(),
            iterations: report.iterations,
            residual: report.residual,
            slack: report.slack,
            solve_seconds: report.solve_time.as_secs_f64(),
            turnaround_seconds: 0.0,
            skipped: skipped.len() as u32,
            refusals: std::mem::take(&mut self.refusals),
            tuning: std::mem::take(&mut self.retuned)
                .then(|| convert::tuning_message(&controller.design().tuning)),
            memory: controller.save(&mut values).map(|step| v1::Memory { step, values }),
        }
    }
}
