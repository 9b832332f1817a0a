//! One control step: check the sample, plan, fall back if need be, and keep the hard limits.

use crate::governor::Governor;
use crate::model::{LinearPredictor, NonlinearPredictor, Predictor};
use crate::plan::Plan;
use crate::predictive::Predictive;
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Dynamics, Error, Formulation, Laguerre, LinearModel, ModelUpdate};
use crate::{Report, Sample, Source, Status, Tuning, validate};
use fbrs_solver::Problem;
use std::time::{Duration, Instant};

/// The estimator is moved across a gap in the steps for at most this many periods.
const LONGEST_GAP: u64 = 1000;
const REHEARSED_ITERATIONS: u32 = 30;

/// A way to turn samples into plans. The defaults suit one with no memory.
pub(crate) trait Planner: Send {
    /// The plant has run on this input until the first sample.
    fn begin(&mut self, _applied: &[f64]) {}
    /// One period has passed with this input applied.
    fn advance(&mut self, _applied: &[f64]) {}
    fn observe(&mut self, _sample: &Sample<'_>) {}
    /// Overwrites `inputs` only if it sets `report.source` to an optimum or an iterate.
    fn plan(
        &mut self,
        now: &Now<'_>,
        deadline: &mut Deadline,
        inputs: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error>;
    fn retune(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error>;
    fn set_model(&mut self, design: &Design, tuned: &Tuned, update: &ModelUpdate<'_>) -> Result<(), Error>;
    fn reformulate(&mut self, _design: &Design, _tuned: &Tuned) -> Result<(), Error> {
        Ok(())
    }
    fn save(&self, _memory: &mut Vec<f64>) {}
    fn restore(&mut self, _memory: &[f64]) {}
    fn outputs(&self, now: &Now<'_>) -> Vec<f64>;
    fn problem(&self) -> &Problem;
    fn guess(&self) -> Option<[&[f64]; 3]> {
        None
    }
    fn analyse(&self, design: &Design, tuned: &Tuned) -> Analysis;
}

/// All that one plan depends on.
pub(crate) struct Now<'a> {
    pub design: &'a Design,
    pub tuned: &'a Tuned,
    pub sample: &'a Sample<'a>,
    pub last_input: &'a [f64],
}

/// A controller for one loop. See the [crate] page for an example.
pub struct Controller {
    design: Design,
    tuned: Tuned,
    planner: Box<dyn Planner>,
    plan: Plan,
    /// The last step that was accepted, and its input.
    last_step: Option<u64>,
    last_input: Vec<f64>,
    /// The last step that was answered, refused or not, and its input.
    answered: u64,
    input: Vec<f64>,
}

impl Controller {
    /// MPC of a linear model.
    pub fn linear(mut design: Design, model: &LinearModel) -> Result<Self, Error> {
        model.complete(&mut design)?;
        let predictor = LinearPredictor::new(&design, model)?;
        Self::predictive(design, Predictor::Linear(predictor))
    }

    /// MPC of a nonlinear model, which is linearised again at every step.
    pub fn nonlinear(mut design: Design, dynamics: impl Dynamics + 'static) -> Result<Self, Error> {
        validate::complete(&mut design)?;
        let predictor = NonlinearPredictor::new(&design, Box::new(dynamics));
        Self::predictive(design, Predictor::Nonlinear(predictor))
    }

    /// An extended command governor for a stable closed loop. Its inputs are the loop's commands, and it keeps
    /// them as near the reference as the output limits allow. `feedthrough` is the D of y = Cx + Du.
    pub fn governor(
        mut design: Design,
        model: &LinearModel,
        feedthrough: &nalgebra::DMatrix<f64>,
        basis: Laguerre,
    ) -> Result<Self, Error> {
        model.complete(&mut design)?;
        let tuned = Tuned::of(&design)?;
        let governor = Governor::new(&mut design, &tuned, model, feedthrough, basis)?;
        Ok(Self::new(design, tuned, Box::new(governor)))
    }

    fn predictive(mut design: Design, predictor: Predictor) -> Result<Self, Error> {
        let tuned = Tuned::of(&design)?;
        let planner = Predictive::new(&mut design, &tuned, predictor)?;
        Ok(Self::new(design, tuned, Box::new(planner)))
    }

    fn new(mut design: Design, tuned: Tuned, planner: Box<dyn Planner>) -> Self {
        design.tuning = tuned.to_tuning();
        let (plan, input) = (Plan::new(&design), design.operating_point.input.clone());
        Self { design, tuned, planner, plan, last_step: None, last_input: input.clone(), answered: 0, input }
    }

    /// The design, with its defaults filled in and its tuning as it is now.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// Chooses the [`input`](Controller::input) for a sample.
    ///
    /// A bad sample gets a fallback and an error in the report, and has no effect on later steps.
    pub fn step(&mut self, sample: &Sample<'_>, deadline: &mut Deadline) -> Report {
        let mut report = Report::default();
        let accepted = self.observe(sample);
        let refused = accepted.is_err();
        let outcome = accepted.and_then(|()| {
            if deadline.has_passed() {
                report.status = Some(Status::TimeLimit);
                return Ok(());
            }
            let now = Now { design: &self.design, tuned: &self.tuned, sample, last_input: &self.input };
            self.planner.plan(&now, deadline, &mut self.plan.inputs, &mut report)
        });
        if refused
            && sample.applied.len() == self.input.len()
            && validate::finite("applied", sample.applied).is_ok()
        {
            // The move limits count from what the plant really has.
            self.input.copy_from_slice(sample.applied);
        }
        report.error = outcome.err();
        self.answered = sample.step.max(self.last_step.unwrap_or(0));
        if matches!(report.source, Source::Optimum | Source::Iterate) {
            self.plan.made_at = Some(sample.step);
        }
        let planned = self.plan.from(self.answered).next();
        if report.source == Source::Hold && planned.is_some() {
            report.source = Source::Plan;
        }
        follow(&self.tuned, planned, &mut self.input);
        if !refused {
            self.last_input.copy_from_slice(&self.input);
        }
        report
    }

    /// Plans a few times at the operating point, so that the first real step finds its memory mapped and its
    /// factors made. Returns the least time taken, which is a floor on the cost of a step.
    pub fn rehearse(&mut self) -> Duration {
        let (point, mut inputs) = (&self.design.operating_point, self.plan.inputs.clone());
        let reference = &point.output[..self.design.tracked().len()];
        // Late enough for any schedule in the model to have ended, as the operating point assumes.
        let sample =
            Sample::new(u32::MAX.into(), &point.state).reference(reference).disturbance(&point.disturbance);
        let now = Now { design: &self.design, tuned: &self.tuned, sample: &sample, last_input: &point.input };
        let time = |_| {
            let started = Instant::now();
            // A fault here will show again in the first real step, where it can be reported.
            _ = self.planner.plan(
                &now,
                &mut Deadline::at_reading(REHEARSED_ITERATIONS),
                &mut inputs,
                &mut Report::default(),
            );
            started.elapsed()
        };
        (0..3).map(time).min().unwrap_or_default()
    }

    /// Takes in a sample without solving for it, as when a newer one is already waiting.
    pub fn skip(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        self.observe(sample)?;
        self.answered = sample.step;
        follow(&self.tuned, self.plan.from(sample.step).next(), &mut self.input);
        self.last_input.copy_from_slice(&self.input);
        Ok(())
    }

    /// Brings the estimator up to the sample, and leaves the input that was applied last in `input`.
    fn observe(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        sample.check(&self.design, self.last_step)?;
        let unseen = self
            .last_step
            .map_or(0..0, |last| last.max(sample.step.saturating_sub(LONGEST_GAP))..sample.step);
        self.input.copy_from_slice(&self.last_input);
        for step in unseen {
            if step + 1 == sample.step && !sample.applied.is_empty() {
                self.input.copy_from_slice(sample.applied);
            } else if Some(step) > self.last_step {
                // A rig that hears nothing rides on the plan.
                follow(&self.tuned, self.plan.from(step).next(), &mut self.input);
            }
            self.planner.advance(&self.input);
        }
        if !sample.applied.is_empty() {
            self.input.copy_from_slice(sample.applied);
            if self.last_step.is_none() {
                self.planner.begin(sample.applied);
            }
        }
        self.planner.observe(sample);
        self.last_step = Some(sample.step);
        Ok(())
    }

    /// The input of the last step.
    pub fn input(&self) -> &[f64] {
        &self.input
    }

    /// The model's outputs at the last step, whose sample this is: estimated, if there is an estimator.
    pub fn outputs(&self, sample: &Sample<'_>) -> Result<Vec<f64>, Error> {
        sample.check(&self.design, None)?;
        Ok(self.planner.outputs(&Now {
            design: &self.design,
            tuned: &self.tuned,
            sample,
            last_input: &self.input,
        }))
    }

    /// Fills `plan` with the inputs for the periods after the last step, all inside the hard limits.
    pub fn fill_plan(&self, plan: &mut [f64]) {
        let (mut planned, mut last) = (self.plan.from(self.answered.saturating_add(1)), &self.input[..]);
        for input in plan.chunks_exact_mut(self.input.len()) {
            input.iter_mut().zip(last).for_each(|(input, last)| *input = *last);
            follow(&self.tuned, planned.next(), input);
            last = input;
        }
    }

    /// Changes weights and limits. The estimate and the last input carry over, so there is no bump.
    pub fn retune(&mut self, change: &Tuning) -> Result<(), Error> {
        let tuned = self.tuned.changed(change)?;
        self.planner.retune(&self.design, &tuned)?;
        self.design.tuning = tuned.to_tuning();
        self.tuned = tuned;
        Ok(())
    }

    /// Lays the QP out another way, to compare the two. A governor has only one.
    pub fn reformulate(&mut self, formulation: Formulation) -> Result<(), Error> {
        let design = Design { formulation, ..self.design.clone() };
        validate::memory(&design)?;
        self.planner.reformulate(&design, &self.tuned)?;
        self.design = design;
        Ok(())
    }

    /// Replaces the dynamics of a linear model from the next step on.
    pub fn set_model(&mut self, update: &ModelUpdate<'_>) -> Result<(), Error> {
        self.planner.set_model(&self.design, &self.tuned, update)
    }

    /// Appends what another controller needs to carry on from this one, and returns the step that it is for.
    pub fn save(&self, memory: &mut Vec<f64>) -> Option<u64> {
        memory.extend_from_slice(&self.last_input);
        self.planner.save(memory);
        self.last_step
    }

    /// Carries on from what a controller of the same design [saved](Controller::save).
    pub fn restore(&mut self, step: u64, memory: &[f64]) -> Result<(), Error> {
        let mut own = Vec::new();
        self.save(&mut own);
        validate::length("resume.memory", memory.len(), own.len())?;
        validate::finite("resume.memory", memory)?;
        let (input, rest) = memory.split_at(self.input.len());
        self.input.copy_from_slice(input);
        self.last_input.copy_from_slice(input);
        self.planner.restore(rest);
        (self.last_step, self.answered, self.plan.made_at) = (Some(step), step, None);
        Ok(())
    }

    /// The QP that was solved last. Before the first step, the one at the operating point.
    pub fn problem(&self) -> &Problem {
        self.planner.problem()
    }

    /// The shifted z, row multipliers and bound multipliers that the last solve started from, if it did.
    pub fn guess(&self) -> Option<[&[f64]; 3]> {
        self.planner.guess()
    }

    /// Sizes and properties that show whether the design is sound.
    pub fn analyse(&self) -> Analysis {
        self.planner.analyse(&self.design, &self.tuned)
    }
}

/// Moves `input` to `wanted`, or holds it, as far as the hard limits allow.
fn follow(tuned: &Tuned, wanted: Option<&[f64]>, input: &mut [f64]) {
    for (i, input) in input.iter_mut().enumerate() {
        let (low, high) = tuned.allowed(i, *input);
        *input = wanted.map_or(*input, |wanted| wanted[i]).clamp(low, high);
    }
}
