//! Model predictive control: estimate, linearise, look past the delay, and solve.

mod faint;
mod forecast;
mod insight;
mod objective;
mod observer;
mod programs;
mod resume;

use crate::built::{Built, Choice};
use crate::insight::{Estimate, Predicted};
use crate::model::{LinearisationPoint, Prediction, Predictor};
use crate::outline::Outline;
use crate::outlook::Outlook;
use crate::plan::Plan;
use crate::planner::{PlanRequest, Planner};
use crate::qp::{
    Builder, GrowthProbe, Layout, Parameters, PrimalDual, SoftTerms, check_lagged_growth, choose,
};
use crate::saved::Sections;
use crate::series::from_period;
use crate::soft::Pricing;
use crate::target::Target;
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Error, ModelUpdate, Report, Sample, Status, Varied};
use faint::FaintRows;
use fbrs_solver::Problem;
use forecast::{Forecast, Origin, Progress};
use objective::Objective;
use observer::Observer;
use programs::{Programs, READINGS_BETWEEN_SAMPLES};

/// The largest condensed Hessian whose conditioning is worked out.
const MOST_ANALYSED_VARIABLES: usize = 800;

pub(crate) struct Predictive {
    predictor: Predictor,
    /// The model at the operating point.
    nominal: Prediction,
    objective: Objective,
    /// Only where there are soft limits.
    pricing: Option<Pricing>,
    faint_rows: FaintRows,
    /// The last step whose plan was written.
    planned_at: Option<u64>,
    programs: Programs,
    forecast: Forecast,
    observer: Observer,
    /// Whether the matrices change from step to step.
    varying: bool,
    /// Whether a rig has sent a model, and whether the terminal weight has since been worked out from one.
    has_new_model: bool,
    has_new_terminal: bool,
    growth_probe: GrowthProbe,
    /// What was known of the plant at the last mark, laid out as a saved memory.
    mark: Vec<f64>,
}

impl Predictive {
    /// Fills in the design's last defaults: whether it has targets, and the outputs at its operating point.
    pub fn new(design: &mut Design, tuned: &Tuned, predictor: Predictor) -> Result<Self, Error> {
        let nominal = predictor.prediction().clone();
        if !nominal.is_finite() {
            return Err(Error::value("operating_point", "the model cannot be evaluated here"));
        }
        design.targets.get_or_insert(design.estimator.is_some());
        let point = &mut design.operating_point;
        if point.output.is_empty() {
            point.output = nominal.outputs[0].at(&point.state, &point.input, &point.disturbance);
        }

        check_lagged_growth(design, &nominal)?;
        let varying =
            !nominal.linear || Varied::WEIGHTS.iter().any(|&weight| design.courses.is_scheduled(weight));
        let mut objective = Objective::new(design, tuned, &nominal)?;
        let pricing = Pricing::new(design, tuned, &objective.weights, &nominal, None)?;
        let programs =
            Programs::new(&mut objective.at_rest(design, tuned, &nominal), soft_terms(&pricing), varying)?;
        let observer = Observer::new(design, &nominal)?;
        let forecast = Forecast::new(design, nominal.past_at_rest(design));
        let growth_probe = GrowthProbe::new(design.sizes().nx);
        let mark = Vec::with_capacity(Self::longest_mark(design, &observer, &predictor));
        Ok(Self {
            faint_rows: FaintRows::new(design, &nominal),
            planned_at: None,
            predictor,
            nominal,
            objective,
            pricing,
            programs,
            forecast,
            observer,
            varying,
            has_new_model: false,
            has_new_terminal: false,
            growth_probe,
            mark,
        })
    }

    /// Linearises a nonlinear model at the sample.
    #[inline]
    fn linearise(&mut self, request: &PlanRequest<'_>) {
        let Predictor::Nonlinear(nonlinear) = &mut self.predictor else {
            return;
        };
        let PlanRequest { design, sample, last_input, .. } = *request;
        let point = LinearisationPoint {
            state: self.observer.state(sample),
            input: last_input,
            disturbance: &self.observer.disturbance,
            step: sample.step + design.delay as u64,
        };
        // The estimator may go on using this linearisation after the disturbance has changed.
        let disturbance_varies =
            sample.disturbance.len() > point.disturbance.len() || design.estimator.is_some();
        nonlinear.update(design, &point, disturbance_varies);
        self.programs.mark_stale();
    }

    /// Matrices that start to change, or a model that turns unstable, may favour the other formulation.
    fn reconsider_formulation(&mut self, design: &Design, tuned: &Tuned) {
        let prediction = self.predictor.prediction();
        let riccati = self.programs.choice == Choice::Stagewise;
        let in_doubt = !self.varying || (!riccati && self.growth_probe.grows(design, prediction));
        self.varying = true;
        if in_doubt
            && (choose(design, Outline::new(design, &tuned.typical()), prediction, true) == Choice::Stagewise)
                != riccati
        {
            let mut parameters = self.objective.at_rest(design, tuned, prediction);
            // If the other cannot be built, the present one serves.
            if let Ok(programs) = Programs::new(&mut parameters, soft_terms(&self.pricing), true) {
                self.replace_programs(programs);
            }
        }
    }

    #[inline]
    fn follow_weights(&mut self, outlook: Outlook<'_>) {
        if self.objective.weights.follow(&outlook) {
            if !self.varying {
                self.reconsider_formulation(outlook.design, outlook.tuned);
            }
            self.programs.mark_stale();
        }
    }

    fn replace_programs(&mut self, programs: Programs) {
        self.programs = programs;
        self.forecast.progress = None;
    }

    /// Takes the forecast's QP further, and gives it up if it turns out to have no answer.
    fn work_on_forecast(&mut self, design: &Design, tuned: &Tuned, deadline: &mut Deadline) {
        if self.forecast.progress == Some(Progress::Waiting) {
            if self.objective.weights.follow(&Outlook { design, tuned, step: self.forecast.step }) {
                self.programs.mark_stale();
            }
            let at_rest = self.objective.at_rest(design, tuned, self.predictor.prediction());
            let mut parameters =
                self.forecast.parameters(Parameters { unmeasured: self.observer.unmeasured(), ..at_rest });
            if let Some(pricing) = &mut self.pricing {
                pricing.steer(&parameters);
            }
            self.faint_rows.expect(&parameters, parameters.last_input);
            let soft = SoftTerms { expected: &self.faint_rows.expected, ..soft_terms(&self.pricing) };
            if self.programs.begin_forecast(&mut parameters, soft).is_err() {
                self.forecast.progress = None;
                return;
            }
        }
        match self.programs.continue_forecast(self.forecast.step, deadline) {
            Status::Solved => self.forecast.progress = Some(Progress::Solved),
            Status::TimeLimit => self.forecast.progress = Some(Progress::Begun),
            status => self.give_up(Some(status)),
        }
    }

    /// After a solve that more time would not have finished.
    fn give_up(&mut self, status: Option<Status>) {
        self.forecast.progress = None;
        if let (Some(pricing), Some(Status::Stalled)) = (&mut self.pricing, status) {
            pricing.after_stall();
        }
    }

    /// The QP's matrices at the operating point with the states eliminated, unless they are too large.
    fn condensed(&self, design: &Design, tuned: &Tuned) -> Option<Problem> {
        let layout = Layout::new(design, tuned);
        if layout.free_variables() > MOST_ANALYSED_VARIABLES {
            return None;
        }
        let mut builder = Builder::new(design, layout, &self.nominal, false).ok()?;
        builder.set_matrices(design, &self.objective.weights, &self.nominal);
        Some(builder.problem)
    }
}

#[inline]
fn soft_terms(pricing: &Option<Pricing>) -> SoftTerms<'_> {
    match pricing {
        Some(pricing) => SoftTerms { prices: &pricing.prices, references: &pricing.steered, expected: &[] },
        None => SoftTerms::default(),
    }
}

impl Planner for Predictive {
    fn begin(&mut self, applied: &[f64]) {
        self.observer.begin(applied);
    }

    fn advance(&mut self, applied: &[f64]) {
        self.observer.advance(self.predictor.prediction(), applied);
    }

    fn set_mark(&mut self) {
        self.save_mark();
    }

    fn return_to_mark(&mut self, design: &Design) {
        self.restore_mark(design);
    }

    fn arrive(&mut self) {
        self.observer.arrive();
    }

    fn observe(&mut self, sample: &Sample<'_>) {
        self.observer.observe(self.predictor.prediction(), sample);
    }

    fn pass(&mut self, request: &PlanRequest<'_>) {
        // The estimator follows the plant whether or not its steps are solved.
        if request.design.estimator.is_some() {
            self.linearise(request);
        }
    }

    fn plan(
        &mut self,
        request: &PlanRequest<'_>,
        deadline: &mut Deadline,
        plan: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error> {
        let PlanRequest { design, tuned, sample, last_input } = *request;
        let sizes = design.sizes();
        self.linearise(request);
        if self.forecast.is_unsolved() && self.forecast.step > sample.step {
            self.work_on_forecast(design, tuned, deadline);
            if self.forecast.is_unsolved() {
                report.status = Some(Status::TimeLimit);
                return Ok(());
            }
        }
        self.follow_weights(request.outlook());
        let prediction = self.predictor.prediction();
        self.observer.predict_through_delay(design, &prediction.period, sample);

        let mut parameters = Parameters {
            state: self.observer.state_after_delay(),
            last_input,
            past: &self.observer.past_after_delay,
            outlook: request.outlook(),
            reference: from_period(sample.reference, sizes.nr, design.delay),
            disturbance: from_period(sample.disturbance, sizes.nd, design.delay),
            unmeasured: self.observer.unmeasured(),
            ..self.objective.at_rest(design, tuned, prediction)
        };
        if let Some(pricing) = &mut self.pricing {
            pricing.before_solve(&parameters);
        }
        let follows_plan =
            self.planned_at.is_some_and(|step| step + 1 == sample.step) && design.stage_length(0) == 1;
        let planned = plan.get(sizes.nu..2 * sizes.nu).filter(|_| follows_plan);
        self.faint_rows.expect(&parameters, planned.unwrap_or(last_input));
        let soft = SoftTerms { expected: &self.faint_rows.expected, ..soft_terms(&self.pricing) };
        let solved = self.programs.solve(sample.step, &mut parameters, soft, deadline, report);
        if solved.inspect_err(|_| self.forecast.progress = None)? {
            self.forecast.retire();
            let program = self.programs.last_mut();
            program.read(plan);
            self.planned_at = Some(sample.step);
            report.slack = program.largest_crossing();
            if let Some(pricing) = &mut self.pricing {
                pricing.after_solve(&parameters, &program.builder.soft_rows, &program.answer.row_multipliers);
            }
        } else if report.status != Some(Status::TimeLimit) {
            self.give_up(report.status);
        }
        Ok(())
    }

    fn finish_rehearsal(&mut self, design: &Design, tuned: &Tuned) {
        let mut parameters = self.objective.at_rest(design, tuned, self.predictor.prediction());
        self.programs.finish_rehearsal(&mut parameters, soft_terms(&self.pricing));
        if let Some(pricing) = &mut self.pricing {
            pricing.forget();
        }
    }

    fn recall_forecast(&self, step: u64, plan: &mut Plan) {
        // Once its step has passed, the plant has gone another way than its first inputs would have led.
        if self.forecast.progress == Some(Progress::Solved) && self.forecast.step == step {
            self.programs.general().read(&mut plan.inputs);
            plan.renew_from_forecast(step);
        }
    }

    fn look_ahead(&mut self, request: &PlanRequest<'_>, plan: &Plan) {
        if request.design.solver.warm_start != Some(false) {
            let origin = Origin {
                state: self.observer.state_after_delay(),
                past: &self.observer.past_after_delay,
                period: &self.predictor.prediction().period,
                unmeasured: self.observer.unmeasured(),
            };
            self.forecast.renew(request, plan, origin);
        }
    }

    fn drop_forecast(&mut self) {
        self.forecast.progress = None;
    }

    fn has_unfinished_solve(&self) -> bool {
        self.forecast.is_unsolved()
    }

    fn continue_solve(&mut self, design: &Design, tuned: &Tuned) {
        if self.forecast.is_unsolved() {
            self.work_on_forecast(design, tuned, &mut Deadline::at_reading(READINGS_BETWEEN_SAMPLES));
        }
    }

    fn retune(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        let mut objective = Objective::new(design, tuned, &self.nominal)?;
        let pricing = Pricing::new(design, tuned, &objective.weights, &self.nominal, self.pricing.as_ref())?;
        let has_new_layout = self.programs.first.builder.layout != Layout::new(design, tuned);
        if has_new_layout || self.programs.options != programs::options(design, tuned) {
            let mut parameters = objective.at_rest(design, tuned, &self.nominal);
            let programs = Programs::new(&mut parameters, soft_terms(&pricing), self.varying)?;
            self.replace_programs(programs);
        }
        self.pricing = pricing;
        self.programs.mark_stale();
        self.objective = objective;
        self.has_new_terminal = self.has_new_model;
        Ok(())
    }

    fn set_model(&mut self, design: &Design, tuned: &Tuned, update: &ModelUpdate<'_>) -> Result<(), Error> {
        let Predictor::Linear(linear) = &mut self.predictor else {
            return Err(Error::value("model", "only a controller with a linear model can be sent a new one"));
        };
        self.observer.keep_until_next_sample(&linear.prediction.period);
        linear.update(design, update)?;
        self.has_new_model = true;
        if let Some(target) = &mut self.objective.target {
            *target = Target::new(design, tuned, &linear.prediction);
        }
        self.nominal.period.copy_from(&linear.prediction.period);
        if !design.has_even_stages() {
            // A later choice of formulation judges growth by these.
            self.nominal.copy_stages_from(&linear.prediction);
        }
        if let Some(pricing) = &mut self.pricing {
            pricing.model_varies = true;
        }
        self.reconsider_formulation(design, tuned);
        self.programs.mark_stale();
        Ok(())
    }

    fn reformulate(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        let mut parameters = self.objective.at_rest(design, tuned, &self.nominal);
        let programs = Programs::new(&mut parameters, soft_terms(&self.pricing), self.varying)?;
        self.replace_programs(programs);
        self.programs.mark_stale();
        Ok(())
    }

    fn save(&self, memory: &mut Vec<f64>) {
        self.observer.save(memory);
    }

    fn saved_len(&self) -> usize {
        self.observer.saved_len()
    }

    fn save_details(&self, memory: &mut Vec<f64>) {
        self.save_sections(memory);
    }

    fn restore(&mut self, design: &Design, memory: &[f64], details: Sections<'_>) -> Result<(), Error> {
        self.restore_from(design, memory, details)
    }

    fn estimate(&self, request: &PlanRequest<'_>) -> Estimate {
        let state = self.observer.state(request.sample);
        let time = request.sample.step as f64 * request.design.period;
        let acting = if request.design.delay > 0 { &self.observer.acting } else { request.last_input };
        let mut outputs = self.predictor.outputs(state, acting, &self.observer.disturbance, time);
        self.observer.correct_outputs(&mut outputs);
        Estimate::new(request.design, state, outputs, self.observer.filter.as_ref())
    }

    fn predict(&self, request: &PlanRequest<'_>, plan: &[f64]) -> Predicted {
        self.run_along(request, plan)
    }

    fn nominal(&self) -> Option<&Prediction> {
        Some(&self.nominal)
    }

    fn built(&self) -> Built {
        let prediction = self.predictor.prediction();
        let stage_models = prediction.transitions.len() > 1 || prediction.outputs.len() > 1;
        Built::Predictive { choice: self.programs.choice, stage_models }
    }

    fn problem(&self) -> &Problem {
        &self.programs.first.builder.problem
    }

    fn guess(&self) -> Option<&PrimalDual> {
        self.programs.first.guess()
    }

    fn analyse(&self, design: &Design, tuned: &Tuned) -> Analysis {
        let mut system = self.nominal.state_space(design.sizes().nu);
        if let Some(estimator) = &design.estimator {
            system.c = system.c.select_rows(&estimator.measured);
        }
        let condensed = self.condensed(design, tuned);
        let analysis = Analysis::new(&self.programs.first.builder.problem, condensed.as_ref(), &system);
        Analysis { has_hidden_states: design.has_hidden_states(), ..analysis }
    }
}
