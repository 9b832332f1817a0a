//! A controller: setting it up, changing it while it runs, and looking inside.

mod insight;
mod periods;
mod previews;
mod resume;
mod step;

use crate::built::Built;
use crate::governor::Governor;
use crate::model::{LinearPredictor, NonlinearPredictor, Prediction, Predictor};
use crate::outlook::Outlook;
use crate::plan::Plan;
use crate::planner::{PlanRequest, Planner};
use crate::predictive::Predictive;
use crate::sensors::Sensors;
use crate::shooting::{EquationModel, Shooting};
use crate::timeline::{MOST_WILD, Timeline};
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Dynamics, Error, Formulation, Laguerre, LinearModel, ModelUpdate};
use crate::{Report, Safety, Sample, SolverOptions, Tuning, memory, validate};
use fbrs_solver::Problem;
use std::time::{Duration, Instant};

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
    timeline: Timeline,
    sensors: Sensors,
    /// Whether the planner has had a sample yet.
    has_observed: bool,
    /// Whether the inputs are at the safe input, or on their way there.
    tripped: bool,
    /// The input of the present step.
    input: Vec<f64>,
    /// For a step that is sent again: the input before it, and the answer to its refused sample.
    input_before: Vec<f64>,
    first_answer: Vec<f64>,
    /// The input before each sample of a gap that may yet prove to be a wild number.
    inputs_since_mark: Vec<f64>,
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

    /// Nonlinear MPC of a model with equations, as a controller file describes it. For the other fbrs crates.
    #[doc(hidden)]
    pub fn from_equations(mut design: Design, model: &EquationModel) -> Result<Self, Error> {
        model.complete(&mut design)?;
        let tuned = Tuned::new(&design)?;
        let planner = Shooting::new(&mut design, &tuned, model)?;
        design.built = Some(planner.built());
        memory::check(&design, &design.tuning)?;
        Self::new(design, tuned, Box::new(planner))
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
        let tuned = Tuned::new(&design)?;
        let governor = Governor::new(&mut design, &tuned, model, feedthrough, basis)?;
        Self::new(design, tuned, Box::new(governor))
    }

    fn predictive(mut design: Design, predictor: Predictor) -> Result<Self, Error> {
        validate::without_equations(&design)?;
        let tuned = Tuned::new(&design)?;
        let planner = Predictive::new(&mut design, &tuned, predictor)?;
        Self::new(design, tuned, Box::new(planner))
    }

    fn new(mut design: Design, tuned: Tuned, planner: Box<dyn Planner>) -> Result<Self, Error> {
        design.safety.check_reachable(&tuned.input)?;
        design.tuning = tuned.completed.clone();
        design.built = Some(planner.built());
        Ok(Self {
            plan: Plan::new(&design),
            timeline: Timeline::default(),
            sensors: Sensors::new(&design),
            has_observed: false,
            tripped: false,
            input: design.operating_point.input.clone(),
            first_answer: design.operating_point.input.clone(),
            input_before: design.operating_point.input.clone(),
            inputs_since_mark: Vec::with_capacity(MOST_WILD * design.sizes().nu),
            design,
            tuned,
            planner,
        })
    }

    /// The design, with its defaults filled in and its tuning as it is now.
    pub fn design(&self) -> &Design {
        &self.design
    }

    pub(crate) fn tuned(&self) -> &Tuned {
        &self.tuned
    }

    pub(crate) fn nominal(&self) -> Option<&Prediction> {
        self.planner.nominal()
    }

    /// Whether there is work for [`continue_solve`](Controller::continue_solve): a solve that the last step's deadline
    /// cut off, or with equations the preparation of the next step.
    pub fn has_unfinished_solve(&self) -> bool {
        self.planner.has_unfinished_solve()
    }

    /// Takes that work a few iterations further, on the QP that a coming step is expected to have. Call it between
    /// samples for as long as there is time. It reads no clock, so the same number of calls has the same effect.
    pub fn continue_solve(&mut self) {
        self.planner.continue_solve(&self.design, &self.tuned);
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
        self.planner.start_rehearsal();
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

    /// The input of the last step.
    pub fn input(&self) -> &[f64] {
        &self.input
    }

    /// The indices of the last sample's measurements that failed a check of the design's [`Safety`].
    pub fn faulty(&self) -> &[u32] {
        self.sensors.faulty()
    }

    /// The model's outputs at the last step, whose sample this is: estimated, if there is an estimator.
    pub fn outputs(&self, sample: &Sample<'_>) -> Result<Vec<f64>, Error> {
        sample.check(&self.design)?;
        let request =
            PlanRequest { design: &self.design, tuned: &self.tuned, sample, last_input: &self.input };
        Ok(self.planner.estimate(&request).outputs)
    }

    /// Fills `plan` with the inputs for the periods after the last step, all inside the hard limits. Past those
    /// that are [planned](Controller::planned), they hold or go to the safe input.
    pub fn fill_plan(&self, plan: &mut [f64]) {
        let mut planned = self.plan.inputs_from(self.next_step());
        let mut last = &self.input[..];
        for (step, input) in (self.next_step()..).zip(plan.chunks_exact_mut(self.input.len())) {
            for (input, last) in input.iter_mut().zip(last) {
                *input = *last;
            }
            let wanted = planned.next().flatten();
            match self.timeline.now() {
                Some(_) => self.plan.move_input(self.outlook(step), wanted, input),
                // No move has been made toward a limit that varies, and the first step counts from here.
                None => self.tuned.move_within_limits(wanted, input),
            }
            last = input;
        }
    }

    /// For how many periods after the last step the plan still holds.
    pub fn planned(&self) -> usize {
        self.plan.planned_from(self.next_step()) as usize
    }

    #[inline]
    fn outlook(&self, step: u64) -> Outlook<'_> {
        Outlook { design: &self.design, tuned: &self.tuned, step }
    }

    fn next_step(&self) -> u64 {
        self.timeline.now().map_or(0, |now| now.saturating_add(1))
    }

    /// Changes weights and limits. The estimate and the last input carry over, so there is no bump.
    pub fn retune(&mut self, change: &Tuning) -> Result<(), Error> {
        self.take_tuning(self.tuned.changed(change, &self.design)?)
    }

    fn take_tuning(&mut self, tuned: Tuned) -> Result<(), Error> {
        memory::check(&self.design, &tuned.typical())?;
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

    /// Replaces the design's safety before the first step, to take over a loop. For the other fbrs crates.
    #[doc(hidden)]
    pub fn set_safety(&mut self, safety: Safety) -> Result<(), Error> {
        validate::safety(&self.design, &safety)?;
        self.design.safety = safety;
        self.plan = Plan::new(&self.design);
        self.sensors = Sensors::new(&self.design);
        Ok(())
    }

    fn redesign(&mut self, mut design: Design) -> Result<(), Error> {
        design.built = design.built.filter(|built| matches!(built, Built::Shooting { .. }));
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
