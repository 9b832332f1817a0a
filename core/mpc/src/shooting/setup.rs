//! Setting the controller up, and again for another tuning.

use super::domain::Domain;
use super::evaluation::{End, Evaluation};
use super::feedback::FROM_COLD;
use super::forecast::Forecast;
use super::limits::{Limits, Nominal};
use super::model::EquationModel;
use super::nominal::{self, Scales};
use super::observer::Observer;
use super::probe::Probe;
use super::scene::{Scene, Series};
use super::sqp::{Setting, Sqp, Start};
use super::subproblem::Subproblem;
use super::targets::Targets;
use super::{Phase, Shooting, scheme};
use crate::estimator::Filter;
use crate::outlook::Outlook;
use crate::qp::Weights;
use crate::target::terminal_weight;
use crate::tuning::Tuned;
use crate::{Design, Error};
use fbrs_equations::Equations;
use std::cell::{OnceCell, RefCell};

impl Shooting {
    /// Fills in the design's last defaults: whether it has targets, and the outputs at its operating point.
    pub fn new(design: &mut Design, tuned: &Tuned, model: &EquationModel) -> Result<Self, Error> {
        let own = model.equations.with_parameters(&tuned.parameters);
        nominal::check_first_guess(design, tuned, &own)?;
        let extended = own.with_roots_extended()?;
        let integration = scheme::choose(design, tuned, model, &extended)?;
        let prediction = nominal::linearise(design, &extended, integration)?;
        design.targets.get_or_insert(design.estimator.is_some());
        let point = &mut design.operating_point;
        if !point.output.is_empty() {
            return Err(Error::value("operating_point.output", "follows from the equations: leave it out"));
        }
        point.output = prediction.outputs[0].at(&point.state, &point.input, &point.disturbance);

        let design = &*design;
        let setting = Setting { design, tuned };
        let scales = Scales::new(design, tuned, &prediction);
        let filter = design
            .estimator
            .as_ref()
            .map(|settings| Filter::new(design, settings, &prediction))
            .transpose()?;
        let written = own.disturbed(filter.as_ref().map_or(&[], |filter| &filter.channels), design.period)?;
        let equations = written.with_roots_extended()?;
        let nominal = Nominal {
            prediction,
            is_linear: (0..design.sizes().ny).map(|i| own.is_linear(i)).collect(),
            stage_cost: scales.of_stage_cost(design, &own)?,
        };
        let limits = Limits::new(setting, weights(setting, &nominal)?, &nominal, None)?;
        let evaluation = Evaluation::new(design, tuned, &equations, integration)?;
        let subproblem = Subproblem::new(design, limits.layout(), &limits.weights, &evaluation)?;
        let needs_targets = design.riccati_terminal || design.targets == Some(true);
        let mut shooting = Self {
            parameters: tuned.parameters.clone(),
            observer_is_behind: false,
            first_integration: integration,
            integration,
            nominal,
            observer: Observer::new(design, &equations, integration, filter)?,
            domain: Domain::new(&written, &scales)?,
            probe: Probe::new(design, &equations, &scales)?,
            forecast: Forecast::new(design, &equations, integration)?,
            targets: needs_targets.then(|| Targets::new(design, &written, &scales)).transpose()?,
            limits,
            sqp: Sqp::new(evaluation, subproblem, scene_at_rest(design, &equations), &scales.variables),
            phase: Phase::Cold,
            due: 0,
            expected: scene_at_rest(design, &equations),
            sampled: scene_at_rest(design, &equations),
            sent: design.operating_point.input.clone(),
            extra_iterations: 0,
            is_rehearsing: false,
            has_resumed: false,
            mark: Vec::new(),
            problem: OnceCell::new(),
            shown_outputs: RefCell::new(None),
            equations,
        };
        shooting.mark.reserve(shooting.longest_mark(design));
        shooting.build_at_rest(setting);
        Ok(shooting)
    }

    /// So that there is a QP to look at before any step.
    fn build_at_rest(&mut self, setting: Setting<'_>) {
        let [state, last_input, _] = nominal::point(setting.design);
        let sqp = &mut self.sqp;
        sqp.trajectory.fill(&sqp.subproblem.grid, |_| [state, last_input]);
        sqp.trajectory.start_from(&sqp.subproblem.grid, state, last_input);
        sqp.linearise(setting, End::Kept);
        sqp.load_start(setting, Start { state, last_input });
        sqp.subproblem.load_prices(self.limits.prices());
    }

    /// A change of parameters alone keeps the QP's layout and prices, which takes next to no time.
    pub(super) fn take_tuning(&mut self, setting: Setting<'_>) -> Result<(), Error> {
        let Setting { design, tuned } = setting;
        if tuned.has_costs && !self.sqp.evaluation.is_economic {
            self.take_first_prices(setting)?;
        } else if !tuned.completed.differs_only_in_parameters(&design.tuning) || !self.limits.are_for(tuned) {
            self.rebuild(setting)?;
        }
        if tuned.parameters != self.parameters {
            self.parameters.copy_from_slice(&tuned.parameters);
            self.observer_is_behind = true;
            self.sqp.evaluation.set_parameters(&self.parameters);
            self.probe.set_parameters(&self.parameters);
            if let Some(domain) = &mut self.domain {
                domain.set_parameters(&self.parameters);
            }
            self.forecast.set_parameters(&self.parameters);
            if let Some(targets) = &mut self.targets {
                targets.set_parameters(&self.parameters);
            }
            self.drop_preparation();
        }
        Ok(())
    }

    /// Prices need the model's curvature, and so other programs.
    fn take_first_prices(&mut self, setting: Setting<'_>) -> Result<(), Error> {
        let mut evaluation =
            Evaluation::new(setting.design, setting.tuned, &self.equations, self.first_integration)?;
        evaluation.set_parameters(&self.parameters);
        let last = std::mem::replace(&mut self.sqp.evaluation, evaluation);
        self.rebuild(setting).inspect_err(|_| self.sqp.evaluation = last)?;
        self.extra_iterations = FROM_COLD;
        Ok(())
    }

    pub(super) fn update_observer(&mut self) {
        if std::mem::take(&mut self.observer_is_behind) {
            self.observer.set_parameters(&self.parameters);
        }
    }

    pub(super) fn rebuild(&mut self, setting: Setting<'_>) -> Result<(), Error> {
        let limits =
            Limits::new(setting, weights(setting, &self.nominal)?, &self.nominal, Some(&self.limits))?;
        let subproblem =
            Subproblem::new(setting.design, limits.layout(), &limits.weights, &self.sqp.evaluation)?;
        self.limits = limits;
        self.replace_subproblem(subproblem);
        if self.phase == Phase::Cold {
            self.build_at_rest(setting);
        }
        Ok(())
    }

    /// Weights that differ from the last step's need a new QP, so that step also does its own preparation.
    #[inline]
    pub(super) fn follow_weights(&mut self, outlook: Outlook<'_>) -> Result<(), Error> {
        if self.limits.weights.follow(&outlook) {
            let layout = self.sqp.subproblem.grid.layout.clone();
            let subproblem =
                Subproblem::new(outlook.design, layout, &self.limits.weights, &self.sqp.evaluation)?;
            self.replace_subproblem(subproblem);
        }
        Ok(())
    }

    fn replace_subproblem(&mut self, subproblem: Subproblem) {
        self.sqp.replace(subproblem);
        self.problem.take();
        self.drop_preparation();
    }
}

fn weights(Setting { design, tuned }: Setting<'_>, nominal: &Nominal) -> Result<Weights, Error> {
    let system = nominal.prediction.state_space(design.sizes().nu);
    let terminal = design.riccati_terminal.then(|| terminal_weight(tuned, &system)).transpose()?;
    Ok(Weights::new(design, tuned, terminal))
}

fn scene_at_rest(design: &Design, equations: &Equations) -> Scene {
    let point = &design.operating_point;
    let nr = design.sizes().nr;
    let mut disturbances = point.disturbance.clone();
    disturbances.resize(equations.sizes().disturbances, 0.0);
    let mut scene = Scene {
        reference: Series::new(nr, design.horizon + 1),
        disturbance: Series::new(disturbances.len(), design.horizon + 1),
        input: Series::new(point.input.len(), design.horizon),
        terminal_state: point.state.clone(),
    };
    scene.reference.set(&point.output[..nr]);
    scene.disturbance.set(&disturbances);
    scene.input.set(&point.input);
    scene
}
