//! Model predictive control: estimate, look past the delay, linearise, and solve.

use crate::controller::{Now, Planner};
use crate::estimator::Filter;
use crate::model::{Prediction, Predictor, propagate};
use crate::qp::{Builder, Inputs, Layout, Program, Weights, choose, may_grow};
use crate::sample::ahead;
use crate::target::{Target, terminal_weight};
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Error, ModelUpdate, Report, Sample, Status};
use fbrs_kernels::{Mat, Vector, norm_inf};
use fbrs_solver::Problem;
use std::collections::VecDeque;

/// The largest condensed Hessian whose conditioning is worked out.
const MOST_ANALYSED_VARIABLES: usize = 800;

/// What follows from the tuning.
struct Objective {
    weights: Weights,
    target: Option<Target>,
}

/// The QP with soft limits held as hard ones, and the QP in which they give way.
struct Programs {
    strict: Program,
    relaxed: Option<Program>,
}

pub(crate) struct Predictive {
    predictor: Predictor,
    /// The model at the operating point.
    nominal: Prediction,
    objective: Objective,
    programs: Programs,
    /// Whether the matrices change from step to step, and whether the last step needed the relaxed QP.
    varying: bool,
    relaxed_last: bool,
    filter: Option<Filter>,
    /// The transition at the last sample, and whether a newer one has come. That holds only from the next sample on.
    last_period: Mat,
    superseded: bool,
    /// The inputs that were applied and have yet to act, oldest first, and the last disturbance.
    in_flight: VecDeque<f64>,
    disturbance: Vec<f64>,
    /// x and u, as the prediction runs through the delay.
    state_input: Vec<f64>,
    next: Vector,
    zeros: Vec<f64>,
}

impl Objective {
    fn new(design: &Design, tuned: &Tuned, model: &Prediction) -> Result<Self, Error> {
        let terminal = design
            .riccati_terminal
            .then(|| terminal_weight(tuned, &model.matrices(design.sizes().1)))
            .transpose()?;
        let target = (design.riccati_terminal || design.targets == Some(true))
            .then(|| Target::new(design, tuned, model));
        Ok(Self { weights: Weights::new(tuned, terminal), target })
    }

    /// The inputs of a step at the operating point.
    fn at_rest<'a>(
        &'a mut self,
        design: &'a Design,
        tuned: &'a Tuned,
        prediction: &'a Prediction,
        zeros: &'a [f64],
    ) -> Inputs<'a> {
        let (point, (nx, _, ny, _)) = (&design.operating_point, design.sizes());
        Inputs {
            design,
            tuned,
            weights: &self.weights,
            prediction,
            target: self.target.as_mut(),
            state: &point.state,
            last_input: &point.input,
            reference: &point.output[..design.tracked().len()],
            input_reference: (design.targets != Some(true)).then_some(&point.input),
            disturbance: &point.disturbance,
            drift: &zeros[..nx],
            bias: &zeros[..ny],
            giving_way: u8::MAX,
        }
    }
}

impl Programs {
    fn new(inputs: &mut Inputs<'_>, varying: bool) -> Result<Self, Error> {
        let mut program = |relaxed: bool| {
            let layout = Layout::new(inputs.design, inputs.tuned, relaxed);
            let riccati = choose(inputs.design, &layout, inputs.prediction, varying);
            Program::new(layout, riccati, inputs)
        };
        let strict = program(false)?;
        let relaxed = strict.builder.layout.may_relax.then(|| program(true)).transpose()?;
        Ok(Self { strict, relaxed })
    }

    fn each(&mut self) -> impl Iterator<Item = &mut Program> {
        std::iter::once(&mut self.strict).chain(&mut self.relaxed)
    }

    fn outdate(&mut self) {
        self.each().for_each(|program| program.stale = true);
    }
}

impl Predictive {
    pub fn new(design: &mut Design, tuned: &Tuned, predictor: Predictor) -> Result<Self, Error> {
        let ((nx, nu, ny, _), nominal) = (design.sizes(), predictor.prediction().clone());
        let maps = nominal.transitions.iter().chain(nominal.outputs.iter().map(|output| &output.map));
        if !maps.map(|map| norm_inf(map.padded())).sum::<f64>().is_finite() {
            return Err(Error::value("operating_point", "the model cannot be evaluated here"));
        }
        design.targets.get_or_insert(design.estimator.is_some());
        let point = &mut design.operating_point;
        if point.output.is_empty() {
            point.output = nominal.outputs[0].at(&point.state, &point.disturbance);
        }

        let (mut objective, zeros) = (Objective::new(design, tuned, &nominal)?, vec![0.0; nx.max(ny)]);
        let varying = matches!(predictor, Predictor::Nonlinear(_));
        Ok(Self {
            programs: Programs::new(&mut objective.at_rest(design, tuned, &nominal, &zeros), varying)?,
            filter: design
                .estimator
                .as_ref()
                .map(|settings| Filter::new(design, settings, &nominal))
                .transpose()?,
            in_flight: design.operating_point.input.repeat(design.delay).into(),
            disturbance: design.operating_point.disturbance.clone(),
            state_input: vec![0.0; nx + nu],
            next: Vector::zeros(nx),
            last_period: nominal.period.clone(),
            superseded: false,
            predictor,
            nominal,
            objective,
            varying,
            relaxed_last: false,
            zeros,
        })
    }

    fn last_program(&self) -> &Program {
        self.programs.relaxed.as_ref().filter(|_| self.relaxed_last).unwrap_or(&self.programs.strict)
    }
}

impl Planner for Predictive {
    fn begin(&mut self, applied: &[f64]) {
        self.in_flight.iter_mut().zip(applied.iter().cycle()).for_each(|(own, applied)| *own = *applied);
    }

    fn advance(&mut self, applied: &[f64]) {
        let acting = &mut self.state_input[self.next.len()..];
        for (acting, &applied) in acting.iter_mut().zip(applied) {
            *acting =
                self.in_flight.pop_front().inspect(|_| self.in_flight.push_back(applied)).unwrap_or(applied);
        }
        if let Some(filter) = &mut self.filter {
            let period =
                if self.superseded { &self.last_period } else { &self.predictor.prediction().period };
            filter.predict(period, acting, &self.disturbance);
        }
    }

    fn observe(&mut self, sample: &Sample<'_>) {
        let nd = self.disturbance.len();
        self.superseded = false;
        self.disturbance.copy_from_slice(&sample.disturbance[..nd]);
        if let Some(filter) = &mut self.filter {
            filter.correct(self.predictor.prediction(), sample, &self.disturbance);
        }
    }

    fn plan(
        &mut self,
        now: &Now<'_>,
        deadline: &mut Deadline,
        plan: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error> {
        let Now { design, tuned, sample, last_input } = *now;
        let ((nx, nu, ny, nd), nr) = (design.sizes(), design.tracked().len());
        let (state, drift, bias) = match &self.filter {
            Some(filter) => (&filter.estimate[..nx], &filter.drift[..], &filter.bias[..]),
            None => (sample.measurement, &self.zeros[..nx], &self.zeros[..ny]),
        };
        if let Predictor::Nonlinear(nonlinear) = &mut self.predictor {
            let (preview, time) = (
                sample.disturbance.len() > nd || self.filter.is_some(),
                (sample.step + design.delay as u64) as f64 * design.period,
            );
            nonlinear.update(design, [state, last_input, &self.disturbance], preview, time);
            self.programs.outdate();
        }
        let prediction = self.predictor.prediction();
        self.state_input[..nx].copy_from_slice(state);
        for k in 0..design.delay {
            (0..nu).for_each(|i| self.state_input[nx + i] = self.in_flight[k * nu + i]);
            propagate(
                &prediction.period,
                &self.state_input,
                ahead(sample.disturbance, nd, k),
                drift,
                &mut self.next,
            );
            self.state_input[..nx].copy_from_slice(&self.next);
        }

        let past_delay = |series: &'_ [f64], width: usize| (design.delay * width).min(series.len() - width);
        let at_rest = self.objective.at_rest(design, tuned, prediction, &self.zeros);
        let mut inputs = Inputs {
            state: &self.state_input[..nx],
            last_input,
            reference: &sample.reference[past_delay(sample.reference, nr)..],
            input_reference: if sample.input_reference.is_empty() {
                at_rest.input_reference
            } else {
                Some(sample.input_reference)
            },
            disturbance: &sample.disturbance[past_delay(sample.disturbance, nd)..],
            drift,
            bias,
            ..at_rest
        };
        self.relaxed_last = false;
        let mut usable = self.programs.strict.solve(sample.step, &mut inputs, deadline, report)?;
        if let Some(relaxed) = &mut self.programs.relaxed {
            for priority in relaxed.builder.layout.priorities() {
                if usable || report.status == Some(Status::TimeLimit) {
                    break;
                }
                (inputs.giving_way, self.relaxed_last) = (priority, true);
                usable = relaxed.solve(sample.step, &mut inputs, deadline, report)?;
            }
        }
        if usable {
            report.slack = self.last_program().read(plan);
        }
        Ok(())
    }

    fn retune(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        let mut objective = Objective::new(design, tuned, &self.nominal)?;
        let fits = |(program, relaxed): (&mut Program, bool)| {
            program.builder.layout == Layout::new(design, tuned, relaxed)
        };
        if !self.programs.each().zip([false, true]).all(fits) {
            self.programs = Programs::new(
                &mut objective.at_rest(design, tuned, &self.nominal, &self.zeros),
                self.varying,
            )?;
        }
        self.programs.outdate();
        self.objective = objective;
        Ok(())
    }

    fn set_model(&mut self, design: &Design, tuned: &Tuned, update: &ModelUpdate<'_>) -> Result<(), Error> {
        let Predictor::Linear(linear) = &mut self.predictor else {
            return Err(Error::value("model", "only a controller with a linear model can be sent a new one"));
        };
        if !std::mem::replace(&mut self.superseded, true) {
            self.last_period.copy_from(&linear.prediction.period);
        }
        linear.update(design, update)?;
        let prediction = &linear.prediction;
        if let Some(target) = &mut self.objective.target {
            *target = Target::new(design, tuned, prediction);
        }
        self.nominal.period.copy_from(&prediction.period);
        let condensed = self.programs.strict.builder.problem.stages.is_empty();
        if !std::mem::replace(&mut self.varying, true)
            || (condensed && may_grow(design, prediction, &mut self.state_input, &mut self.next))
        {
            // Changing matrices may favour the other formulation. If it cannot be built, the present one serves.
            let strict = &self.programs.strict.builder;
            if choose(design, &strict.layout, prediction, true) == condensed
                && let Ok(programs) =
                    Programs::new(&mut self.objective.at_rest(design, tuned, prediction, &self.zeros), true)
            {
                self.programs = programs;
            }
        }
        self.programs.outdate();
        Ok(())
    }

    fn reformulate(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        self.programs = Programs::new(
            &mut self.objective.at_rest(design, tuned, &self.nominal, &self.zeros),
            self.varying,
        )?;
        self.programs.outdate();
        Ok(())
    }

    fn save(&self, memory: &mut Vec<f64>) {
        memory.extend(&self.in_flight);
        self.filter.iter().for_each(|filter| memory.extend(self.disturbance.iter().chain(&*filter.estimate)));
    }

    fn restore(&mut self, memory: &[f64]) {
        self.superseded = false;
        let (in_flight, rest) = memory.split_at(self.in_flight.len());
        self.in_flight.iter_mut().zip(in_flight).for_each(|(own, saved)| *own = *saved);
        if let Some(filter) = &mut self.filter {
            let (disturbance, estimate) = rest.split_at(self.disturbance.len());
            self.disturbance.copy_from_slice(disturbance);
            filter.restore(self.predictor.prediction(), estimate);
        }
    }

    fn outputs(&self, now: &Now<'_>) -> Vec<f64> {
        let state =
            self.filter.as_ref().map_or(now.sample.measurement, |filter| &filter.estimate[..self.next.len()]);
        let mut y = match &self.predictor {
            Predictor::Linear(linear) => linear.prediction.outputs[0].at(state, &self.disturbance),
            Predictor::Nonlinear(nonlinear) => {
                nonlinear.outputs(state, &self.disturbance, now.sample.step as f64 * now.design.period)
            }
        };
        self.filter
            .iter()
            .for_each(|filter| y.iter_mut().zip(&*filter.bias).for_each(|(y, bias)| *y += bias));
        y
    }

    fn problem(&self) -> &Problem {
        &self.last_program().builder.problem
    }

    fn guess(&self) -> Option<[&[f64]; 3]> {
        self.last_program().guess()
    }

    fn analyse(&self, design: &Design, tuned: &Tuned) -> Analysis {
        let layout = Layout::new(design, tuned, false);
        let small = layout.size().0 <= MOST_ANALYSED_VARIABLES;
        let mut condensed = small.then(|| Builder::new(design, layout, &self.nominal, false).ok()).flatten();
        condensed
            .iter_mut()
            .for_each(|builder| builder.matrices(design, &self.objective.weights, &self.nominal));
        let [a, b, c] = self.nominal.matrices(design.sizes().1);
        let seen =
            design.estimator.as_ref().map_or(c.clone(), |estimator| c.select_rows(&estimator.measured));
        Analysis::new(
            &self.programs.strict.builder.problem,
            condensed.as_ref().map(|builder| &builder.problem),
            &[a, b, seen],
        )
    }
}
