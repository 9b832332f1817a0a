//! Nonlinear MPC of a model with equations, by multiple shooting along the last plan.
//!
//! A step is Diehl's real-time iteration. After a reply the plan is shifted, the model is linearised along it, and the
//! QP is solved for the state that the plan expects. The next sample then only moves that answer to the state that it
//! brings, mostly on the same factor. Whatever of the preparation there was no time for is done within the step.
//!
//! | File | Job |
//! |---|---|
//! | `setup`, `model`, `scheme`, `integration`, `nominal` | Set-up: the equations, their integrator, and the sizes of their signals |
//! | `prepare`, `forecast`, `feedback` | The two phases of a step |
//! | `iterations`, `sqp`, `merit` | Linearising, solving, and the line search of further iterations |
//! | `grid`, `trajectory`, `scene`, `evaluation`, `accuracy` | The iterate, and the model along it |
//! | `subproblem`, `cost`, `hessian`, `convex`, `limits` | The QP |
//! | `observer`, `targets`, `steady`, `domain`, `probe` | The estimate, its target, and the checks of a sample against the model |
//! | `resume`, `insight` | What a standby needs, and what a user may ask to see |

mod accuracy;
mod convex;
mod cost;
mod domain;
mod evaluation;
mod feedback;
mod forecast;
mod grid;
mod hessian;
mod insight;
mod integration;
mod iterations;
mod limits;
mod merit;
mod model;
mod nominal;
mod observer;
mod prepare;
mod probe;
mod resume;
mod scene;
mod scheme;
mod setup;
mod sqp;
mod steady;
mod subproblem;
mod targets;
mod trajectory;

pub use model::EquationModel;

use crate::analysis::Integrated;
use crate::built::Built;
use crate::insight::{Estimate, Predicted};
use crate::model::Prediction;
use crate::plan::Plan;
use crate::planner::{PlanRequest, Planner};
use crate::saved::Sections;
use crate::tuning::Tuned;
use crate::{Analysis, Deadline, Design, Error, ModelUpdate, Report, Sample};
use domain::Domain;
use fbrs_equations::{Equations, Outputs, Scheme};
use fbrs_solver::Problem;
use forecast::Forecast;
use integration::Integration;
use limits::{Limits, Nominal};
use observer::Observer;
use probe::Probe;
use scene::Scene;
use sqp::{Setting, Sqp};
use std::cell::{OnceCell, RefCell};
use targets::Targets;

/// The readings of the deadline in one call between samples, the last of which ends it.
const READINGS_BETWEEN_SAMPLES: u32 = 4;

pub(crate) struct Shooting {
    /// With the estimator's disturbances after the measured ones, and with the roots extended.
    equations: Equations,
    parameters: Vec<f64>,
    /// Those of the parameters that have changed reach the estimator only once the periods before them have passed.
    observer_is_behind: bool,
    /// That which was chosen at the operating point, and that of the observer and the forecast.
    first_integration: Integration,
    integration: Integration,
    nominal: Nominal,
    observer: Observer,
    domain: Option<Domain>,
    probe: Probe,
    forecast: Forecast,
    targets: Option<Targets>,
    limits: Limits,
    sqp: Sqp,
    phase: Phase,
    /// The step that is expected next, and what its sample is expected to say.
    due: u64,
    expected: Scene,
    /// What the last sample has said, and the input that it got.
    sampled: Scene,
    sent: Vec<f64>,
    /// The iterations that the next step may take beyond the design's, to make up for a poor trajectory.
    extra_iterations: u32,
    is_rehearsing: bool,
    /// Whether the trajectory is another controller's, whose last sample is not known here.
    has_resumed: bool,
    /// What was known of the plant at the last mark, laid out as a saved memory.
    mark: Vec<f64>,
    /// The last QP as sparse matrices, once it has been asked for.
    problem: OnceCell<Problem>,
    /// Likewise the outputs at a single point.
    shown_outputs: RefCell<Option<Outputs>>,
}

/// How far the work has come. A step is the one at whose sample the trajectory starts.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// There is no trajectory.
    Cold,
    /// The trajectory has taken this share of its last step, and has no QP yet.
    Planned { step: u64, share: f64 },
    /// Its QP has been built, and these iterations of the solver have not finished it.
    Solving { step: u64, iterations: u32 },
    /// Its QP waits for a sample.
    Prepared { step: u64 },
}

impl Planner for Shooting {
    fn begin(&mut self, applied: &[f64]) {
        self.observer.begin(applied);
    }

    fn advance(&mut self, applied: &[f64]) {
        self.observer.advance(applied);
    }

    fn set_mark(&mut self) {
        self.save_mark();
    }

    fn return_to_mark(&mut self, design: &Design) {
        self.restore_mark(design);
    }

    fn arrive(&mut self) {
        self.update_observer();
    }

    fn observe(&mut self, sample: &Sample<'_>) {
        self.observer.observe(sample);
    }

    fn plan(
        &mut self,
        request: &PlanRequest<'_>,
        deadline: &mut Deadline,
        plan: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error> {
        self.problem.take();
        let fed_back = self.feed_back(request, deadline, plan, report);
        self.share_steps(request.design);
        fed_back
    }

    fn start_rehearsal(&mut self) {
        self.is_rehearsing = true;
    }

    fn finish_rehearsal(&mut self, design: &Design, _: &Tuned) {
        self.is_rehearsing = false;
        self.drop_forecast();
        if let Some(pricing) = &mut self.limits.pricing {
            pricing.forget();
        }
        if let Some(targets) = &mut self.targets {
            targets.forget(design);
        }
    }

    fn look_ahead(&mut self, request: &PlanRequest<'_>, _: &Plan) {
        self.sent.copy_from_slice(request.last_input);
        self.start_forecast(request.sample.step);
    }

    fn drop_forecast(&mut self) {
        self.forecast.step = None;
        self.phase = Phase::Cold;
    }

    fn has_unfinished_solve(&self) -> bool {
        !self.has_resumed && matches!(self.phase, Phase::Planned { .. } | Phase::Solving { .. })
    }

    fn continue_solve(&mut self, design: &Design, tuned: &Tuned) {
        if self.has_unfinished_solve() {
            self.problem.take();
            self.observer.anticipate(design, &self.sent);
            self.prepare(Setting { design, tuned }, &mut Deadline::at_reading(READINGS_BETWEEN_SAMPLES));
        }
    }

    fn retune(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        self.take_tuning(Setting { design, tuned })
    }

    fn set_model(&mut self, _: &Design, _: &Tuned, _: &ModelUpdate<'_>) -> Result<(), Error> {
        Err(Error::value(
            "model",
            "a model with equations changes through its parameters, and takes no matrices",
        ))
    }

    fn reformulate(&mut self, design: &Design, tuned: &Tuned) -> Result<(), Error> {
        self.rebuild(Setting { design, tuned })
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
        let PlanRequest { design, sample, last_input, .. } = *request;
        let input = self.observer.acting_input(last_input);
        let present = self.observer.present(sample, &input);
        let outputs = self.outputs_at(&present.point, present.time);
        let filter = self.observer.estimation.as_ref().map(|estimation| &estimation.filter);
        Estimate::new(design, self.observer.state(sample), outputs, filter)
    }

    fn predict(&self, request: &PlanRequest<'_>, _: &[f64]) -> Predicted {
        self.read_trajectory(request)
    }

    fn nominal(&self) -> Option<&Prediction> {
        (!self.sqp.evaluation.has_stage_cost).then_some(&self.nominal.prediction)
    }

    fn built(&self) -> Built {
        let targets = self.targets.as_ref().map_or(0, Targets::bytes);
        let own = self.sqp.evaluation.bytes() + self.equations.bytes();
        let checks = self.probe.bytes() + self.domain.as_ref().map_or(0, Domain::bytes);
        Built::Shooting {
            model_bytes: own + self.observer.bytes() + checks + self.forecast.bytes() + targets,
        }
    }

    fn problem(&self) -> &Problem {
        // The limit on a controller's memory keeps it within the solver's own limits, and else it is left empty.
        let empty = |_| Problem::new(fbrs_solver::Matrix::zeros(0, 0), []);
        self.problem.get_or_init(|| self.sqp.subproblem.solver.problem().to_problem().unwrap_or_else(empty))
    }

    fn analyse(&self, design: &Design, _: &Tuned) -> Analysis {
        let mut system = self.nominal.prediction.state_space(design.sizes().nu);
        if let Some(estimator) = &design.estimator {
            system.c = system.c.select_rows(&estimator.measured);
        }
        let mut analysis = Analysis::new(self.problem(), None, &system);
        // The sparse form has the first stage's states as variables with equal bounds.
        let given = self.sqp.subproblem.grid.shapes[0].states;
        analysis.variables -= given.min(analysis.variables);
        analysis.constraints -= (2 * given).min(analysis.constraints);
        analysis.is_linearised = true;
        analysis.integration = (!self.equations.is_discrete()).then(|| Integrated {
            integrator: if self.integration.scheme == Scheme::Rk4 { "rk4" } else { "implicit" },
            steps: self.integration.span(design, design.longest_stage()).steps,
        });
        analysis
    }
}
