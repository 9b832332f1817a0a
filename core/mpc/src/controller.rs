//! One control step: check the sample, plan, fall back if need be, and keep the hard limits.

use crate::governor::Governor;
use crate::model::{LinearPredictor, NonlinearPredictor, Predictor};
use crate::plan::Plan;
use crate::planner::{PlanRequest, Planner};
use crate::predictive::Predictive;
use crate::soft::Pricing;
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Dynamics, Error, Formulation, Laguerre, LinearModel, ModelUpdate};
use crate::{Report, Sample, SolverOptions, Source, Status, Tuning, checks, memory, validate};
use fbrs_solver::Problem;
use std::time::{Duration, Instant};

/// The estimator is moved across a gap in the steps for at most this many periods, which bounds a step's work.
const LONGEST_GAP: u64 = 1000;
/// The first rehearsal maps the memory and makes the factors, so the later ones show a warm step's time.
const REHEARSALS: usize = 3;
/// Each rehearsal stops at this reading of its deadline, so that a hard problem cannot hold up an opening.
const REHEARSED_READINGS: u32 = 30;
/// Late enough for any schedule in the model to have ended, as the operating point assumes.
const REHEARSED_STEP: u64 = u32::MAX as u64;

/// A controller for one loop. See the [crate] page for an example.
pub struct Controller {
    design: Design,
    tuned: Tuned,
    planner: Box<dyn Planner>,
    plan: Plan,
    /// The last step that was accepted, and its input.
    accepted_step: Option<u64>,
    accepted_input: Vec<f64>,
    /// The last step that was answered, refused or not, and its input.
    answered_step: u64,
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
        let tuned = Tuned::new(design.tuning.clone(), design.sizes())?;
        let governor = Governor::new(&mut design, &tuned, model, feedthrough, basis)?;
        Ok(Self::new(design, tuned, Box::new(governor)))
    }

    fn predictive(mut design: Design, predictor: Predictor) -> Result<Self, Error> {
        let tuned = Tuned::new(design.tuning.clone(), design.sizes())?;
        let planner = Predictive::new(&mut design, &tuned, predictor)?;
        Ok(Self::new(design, tuned, Box::new(planner)))
    }

    fn new(mut design: Design, tuned: Tuned, planner: Box<dyn Planner>) -> Self {
        design.tuning = tuned.completed.clone();
        design.built = Some(planner.built());
        Self {
            plan: Plan::new(&design),
            accepted_step: None,
            accepted_input: design.operating_point.input.clone(),
            answered_step: 0,
            input: design.operating_point.input.clone(),
            design,
            tuned,
            planner,
        }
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
        if let Err(error) = self.observe(sample) {
            return self.refuse(sample, error);
        }
        let had_time = !deadline.has_passed();
        if had_time {
            report.error = self.make_plan(sample, deadline, &mut report).err();
        } else {
            report.status = Some(Status::TimeLimit);
        }
        if report.source == Source::Hold {
            self.planner.recall_forecast(sample.step, &mut self.plan);
        }
        let fallback = self.answer(sample.step);
        if report.source == Source::Hold {
            report.source = fallback;
            if had_time && report.status == Some(Status::TimeLimit) {
                let request =
                    PlanRequest { design: &self.design, tuned: &self.tuned, sample, last_input: &self.input };
                self.planner.look_ahead(&request, &self.plan);
            }
        }
        self.accepted_input.copy_from_slice(&self.input);
        report
    }

    /// Replaces the plan if the planner finds one that may drive the plant.
    fn make_plan(
        &mut self,
        sample: &Sample<'_>,
        deadline: &mut Deadline,
        report: &mut Report,
    ) -> Result<(), Error> {
        let request =
            PlanRequest { design: &self.design, tuned: &self.tuned, sample, last_input: &self.input };
        self.planner.plan(&request, deadline, &mut self.plan.inputs, report)?;
        if matches!(report.source, Source::Optimum | Source::Iterate) {
            self.plan.made_at = Some(sample.step);
        }
        Ok(())
    }

    /// Whether the last step's deadline cut off a solve that [`continue_solve`](Controller::continue_solve) can
    /// take further.
    pub fn has_unfinished_solve(&self) -> bool {
        self.planner.has_unfinished_solve()
    }

    /// Takes a cut-off solve a few iterations further, on the QP that a coming step is expected to have. Call it between
    /// samples for as long as there is time. It reads no clock, so the same number of calls has the same effect.
    pub fn continue_solve(&mut self) {
        self.planner.continue_solve(&self.design, &self.tuned);
    }

    /// Answers a bad sample, and leaves alone all that the next good one starts from.
    fn refuse(&mut self, sample: &Sample<'_>, error: Error) -> Report {
        if sample.applied.len() == self.input.len() && checks::finite("applied", sample.applied).is_ok() {
            // The move limits count from what the plant really has.
            self.input.copy_from_slice(sample.applied);
        }
        // A sample that is out of order does not wind the plan back.
        let source = self.answer(sample.step.max(self.accepted_step.unwrap_or(0)));
        Report { source, error: Some(error), ..Report::default() }
    }

    /// Moves the input to the plan's for `step`, or holds it if there is none, and says which.
    fn answer(&mut self, step: u64) -> Source {
        self.answered_step = step;
        let planned = self.plan.input_at(step);
        self.tuned.move_within_limits(planned, &mut self.input);
        if planned.is_some() { Source::Plan } else { Source::Hold }
    }

    /// Plans a few times at the operating point, so that the first real step finds its memory mapped and its
    /// factors made. Returns the least time taken, which is a floor on the cost of a step.
    pub fn rehearse(&mut self) -> Duration {
        let point = &self.design.operating_point;
        let reference = &point.output[..self.design.sizes().nr];
        let sample =
            Sample::new(REHEARSED_STEP, &point.state).reference(reference).disturbance(&point.disturbance);
        let request = PlanRequest {
            design: &self.design,
            tuned: &self.tuned,
            sample: &sample,
            last_input: &point.input,
        };
        let mut inputs = self.plan.inputs.clone();
        let mut least = Duration::MAX;
        for _ in 0..REHEARSALS {
            let started = Instant::now();
            let mut deadline = Deadline::at_reading(REHEARSED_READINGS);
            // A fault here will show again in the first real step, where it can be reported.
            _ = self.planner.plan(&request, &mut deadline, &mut inputs, &mut Report::default());
            least = least.min(started.elapsed());
        }
        self.planner.finish_rehearsal(&self.design, &self.tuned);
        least
    }

    /// Takes in a sample without solving for it, as when a newer one is already waiting.
    pub fn skip(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        self.observe(sample)?;
        self.answer(sample.step);
        self.accepted_input.copy_from_slice(&self.input);
        Ok(())
    }

    /// Brings the estimator up to the sample, and leaves the input that was applied last in `input`.
    fn observe(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        sample.check(&self.design, self.accepted_step)?;
        self.input.copy_from_slice(&self.accepted_input);
        if let Some(accepted_step) = self.accepted_step {
            self.catch_up(accepted_step, sample);
        } else if !sample.applied.is_empty() {
            self.input.copy_from_slice(sample.applied);
            self.planner.begin(sample.applied);
        }
        self.planner.observe(sample);
        self.accepted_step = Some(sample.step);
        Ok(())
    }

    /// Tells the planner the input of each period from the last accepted step up to the sample.
    fn catch_up(&mut self, accepted_step: u64, sample: &Sample<'_>) {
        let first = accepted_step.max(sample.step.saturating_sub(LONGEST_GAP));
        for step in first..sample.step {
            if step + 1 == sample.step && !sample.applied.is_empty() {
                self.input.copy_from_slice(sample.applied);
            } else if step > accepted_step {
                // A rig that hears nothing follows the plan.
                self.tuned.move_within_limits(self.plan.input_at(step), &mut self.input);
            }
            self.planner.advance(&self.input);
        }
    }

    /// The input of the last step.
    pub fn input(&self) -> &[f64] {
        &self.input
    }

    /// The model's outputs at the last step, whose sample this is: estimated, if there is an estimator.
    pub fn outputs(&self, sample: &Sample<'_>) -> Result<Vec<f64>, Error> {
        sample.check(&self.design, None)?;
        let request =
            PlanRequest { design: &self.design, tuned: &self.tuned, sample, last_input: &self.input };
        Ok(self.planner.outputs(&request))
    }

    /// Fills `plan` with the inputs for the periods after the last step, all inside the hard limits.
    pub fn fill_plan(&self, plan: &mut [f64]) {
        let mut planned = self.plan.inputs_from(self.answered_step.saturating_add(1));
        let mut last = &self.input[..];
        for input in plan.chunks_exact_mut(self.input.len()) {
            for (input, last) in input.iter_mut().zip(last) {
                *input = *last;
            }
            self.tuned.move_within_limits(planned.next(), input);
            last = input;
        }
    }

    /// Changes weights and limits. The estimate and the last input carry over, so there is no bump.
    pub fn retune(&mut self, change: &Tuning) -> Result<(), Error> {
        let tuned = self.tuned.changed(change, self.design.sizes())?;
        memory::check(&self.design, &tuned.completed)?;
        self.planner.retune(&self.design, &tuned)?;
        self.design.built = Some(self.planner.built());
        self.design.tuning = tuned.completed.clone();
        self.tuned = tuned;
        Ok(())
    }

    /// Lays the QP out another way, to compare the two. A governor has only one.
    pub fn reformulate(&mut self, formulation: Formulation) -> Result<(), Error> {
        self.redesign(Design { formulation, ..self.design.clone() })
    }

    /// Solves each QP another way from the next step on.
    pub fn set_solver(&mut self, solver: SolverOptions) -> Result<(), Error> {
        validate::solver_options(&solver)?;
        self.redesign(Design { solver, ..self.design.clone() })
    }

    fn redesign(&mut self, mut design: Design) -> Result<(), Error> {
        design.built = None;
        memory::check(&design, &design.tuning)?;
        self.planner.reformulate(&design, &self.tuned)?;
        design.built = Some(self.planner.built());
        self.design = design;
        Ok(())
    }

    /// Replaces the dynamics of a linear model from the next step on.
    pub fn set_model(&mut self, update: &ModelUpdate<'_>) -> Result<(), Error> {
        self.planner.set_model(&self.design, &self.tuned, update)?;
        self.design.built = Some(self.planner.built());
        Ok(())
    }

    /// Appends what another controller needs to carry on from this one, and returns the step that it is for.
    pub fn save(&self, memory: &mut Vec<f64>) -> Option<u64> {
        memory.extend_from_slice(&self.accepted_input);
        self.planner.save(memory);
        self.planner.save_limits(memory);
        self.accepted_step
    }

    /// How much of the start of its [memory](Controller::save) every release needs and reads. For the other fbrs crates.
    #[doc(hidden)]
    pub fn essential_memory_len(&self) -> usize {
        self.input.len() + self.planner.saved_len()
    }

    /// Carries on from what a controller of the same design [saved](Controller::save).
    pub fn restore(&mut self, step: u64, memory: &[f64]) -> Result<(), Error> {
        let essential = self.essential_memory_len();
        if memory.len() != essential + Pricing::saved_len(&self.design) {
            checks::length("resume.memory", memory.len(), essential)?;
        }
        checks::finite("resume.memory", memory)?;
        let (memory, limits) = memory.split_at(essential);
        self.planner.restore_limits(limits);
        let (input, rest) = memory.split_at(self.input.len());
        self.input.copy_from_slice(input);
        self.accepted_input.copy_from_slice(input);
        self.planner.restore(rest);
        self.accepted_step = Some(step);
        self.answered_step = step;
        self.plan.made_at = None;
        Ok(())
    }

    /// The last QP, in the formulation that is tried first. Before any step, the one at the operating point.
    pub fn problem(&self) -> &Problem {
        self.planner.problem()
    }

    /// The shifted z, row multipliers and bound multipliers that the last solve started from, if it did.
    pub fn guess(&self) -> Option<[&[f64]; 3]> {
        let guess = self.planner.guess()?;
        Some([&guess.z, &guess.row_multipliers, &guess.bound_multipliers])
    }

    /// Sizes and properties that show whether the design is sound.
    pub fn analyse(&self) -> Analysis {
        self.planner.analyse(&self.design, &self.tuned)
    }
}
