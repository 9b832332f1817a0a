//! Model predictive control: estimate, linearise, look past the delay, and solve.

mod objective;
mod observer;
mod programs;

use crate::model::{LinearisationPoint, Prediction, Predictor};
use crate::planner::{PlanRequest, Planner};
use crate::qp::{Builder, GrowthProbe, Layout, Parameters, PrimalDual, SoftLimits, prefers_riccati};
use crate::sample::from_period;
use crate::target::Target;
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Error, ModelUpdate, Report, Sample};
use fbrs_solver::Problem;
use objective::Objective;
use observer::Observer;
use programs::Programs;

/// The largest condensed Hessian whose conditioning is worked out.
const MOST_ANALYSED_VARIABLES: usize = 800;

pub(crate) struct Predictive {
    predictor: Predictor,
    /// The model at the operating point.
    nominal: Prediction,
    objective: Objective,
    programs: Programs,
    observer: Observer,
    /// Whether the matrices change from step to step.
    varying: bool,
    growth_probe: GrowthProbe,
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
            point.output = nominal.outputs[0].at(&point.state, &point.disturbance);
        }

        let varying = !nominal.linear;
        let mut objective = Objective::new(design, tuned, &nominal)?;
        let programs = Programs::new(&mut objective.at_rest(design, tuned, &nominal), varying)?;
        let observer = Observer::new(design, &nominal)?;
        let growth_probe = GrowthProbe::new(design.sizes().nx);
        Ok(Self { predictor, nominal, objective, programs, observer, varying, growth_probe })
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
            time: (sample.step + design.delay as u64) as f64 * design.period,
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
        let strict = &self.programs.strict.builder;
        let riccati = strict.is_stagewise();
        let in_doubt = !self.varying || (!riccati && self.growth_probe.grows(design, prediction));
        self.varying = true;
        if in_doubt && prefers_riccati(design, &strict.layout, prediction, true) != riccati {
            // If the other cannot be built, the present one serves.
            _ = self.programs.rebuild(&mut self.objective.at_rest(design, tuned, prediction), true);
        }
    }

    /// The strict QP's matrices at the operating point with the states eliminated, unless they are too large.
    fn condensed(&self, design: &Design, tuned: &Tuned) -> Option<Problem> {
        let layout = Layout::new(design, tuned, SoftLimits::Held);
        if layout.free_variables() > MOST_ANALYSED_VARIABLES {
            return None;
        }
        let mut builder = Builder::new(design, layout, &self.nominal, false).ok()?;
        builder.set_matrices(design, &self.objective.weights, &self.nominal);
        Some(builder.problem)
    }
}

impl Planner for Predictive {
    fn begin(&mut self, applied: &[f64]) {
        self.observer.begin(applied);
    }

    fn advance(&mut self, applied: &[f64]) {
        self.observer.advance(self.predictor.prediction(), applied);
    }

    fn observe(&mut self, sample: &Sample<'_>) {
        self.observer.observe(self.predictor.prediction(), sample);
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
        let prediction = self.predictor.prediction();
        self.observer.predict_through_delay(design, &prediction.period, sample);

        let mut parameters = Parameters {
            state: self.observer.state_after_delay(),
            last_input,
            reference: from_period(sample.reference, sizes.nr, design.delay),
            disturbance: from_period(sample.disturbance, sizes.nd, design.delay),
            unmeasured: self.observer.unmeasured(),
            ..self.objective.at_rest(design, tuned, prediction)
        };
        if !sample.input_reference.is_empty() {
            parameters.input_reference = Some(sample.input_reference);
        }
        if self.programs.solve(sample.step, &mut parameters, deadline, report)? {
            report.slack = self.programs.last().read(plan);
        }
        Ok(())
    }

    fn has_unfinished_solve(&self) -> bool {
        false
    }

    fn retune(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        let mut objective = Objective::new(design, tuned, &self.nominal)?;
        if !self.programs.fit(design, tuned) {
            self.programs.rebuild(&mut objective.at_rest(design, tuned, &self.nominal), self.varying)?;
        }
        self.programs.mark_stale();
        self.objective = objective;
        Ok(())
    }

    fn set_model(&mut self, design: &Design, tuned: &Tuned, update: &ModelUpdate<'_>) -> Result<(), Error> {
        let Predictor::Linear(linear) = &mut self.predictor else {
            return Err(Error::value("model", "only a controller with a linear model can be sent a new one"));
        };
        self.observer.keep_until_next_sample(&linear.prediction.period);
        linear.update(design, update)?;
        if let Some(target) = &mut self.objective.target {
            *target = Target::new(design, tuned, &linear.prediction);
        }
        self.nominal.period.copy_from(&linear.prediction.period);
        if !design.has_even_stages() {
            // A later choice of formulation judges growth by these.
            self.nominal.copy_stages_from(&linear.prediction);
        }
        self.reconsider_formulation(design, tuned);
        self.programs.mark_stale();
        Ok(())
    }

    fn reformulate(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        self.programs.rebuild(&mut self.objective.at_rest(design, tuned, &self.nominal), self.varying)?;
        self.programs.mark_stale();
        Ok(())
    }

    fn save(&self, memory: &mut Vec<f64>) {
        self.observer.save(memory);
    }

    fn restore(&mut self, memory: &[f64]) {
        self.observer.restore(self.predictor.prediction(), memory);
    }

    fn outputs(&self, request: &PlanRequest<'_>) -> Vec<f64> {
        let state = self.observer.state(request.sample);
        let time = request.sample.step as f64 * request.design.period;
        let mut outputs = self.predictor.outputs(state, &self.observer.disturbance, time);
        self.observer.correct_outputs(&mut outputs);
        outputs
    }

    fn problem(&self) -> &Problem {
        &self.programs.last().builder.problem
    }

    fn guess(&self) -> Option<&PrimalDual> {
        self.programs.last().guess()
    }

    fn analyse(&self, design: &Design, tuned: &Tuned) -> Analysis {
        let mut system = self.nominal.state_space(design.sizes().nu);
        if let Some(estimator) = &design.estimator {
            system.c = system.c.select_rows(&estimator.measured);
        }
        let condensed = self.condensed(design, tuned);
        Analysis::new(&self.programs.strict.builder.problem, condensed.as_ref(), &system)
    }
}
