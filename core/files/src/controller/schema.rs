//! The keys of a controller file, apart from the weights and limits that `fbrs_mpc::Tuning` lists.
//!
//! The comments here are what an editor shows, through the JSON Schema. docs/controllers.md says more.

use super::campaign_schema::{Fmu, Requirements, Vary};
use super::choices::{CONTINUOUS, DISTURBANCES, FORMULATIONS, METHODS, RICCATI_TERMINAL, SCHEMES, words};
use super::values::{Numbers, Rows, Weight};
use fbrs_mpc::MAX_HORIZON;
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;

/// A model predictive controller for fbrs.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "fbrs controller")]
pub(super) struct File {
    /// The file format. There is only 1.
    #[serde(rename = "format")]
    #[schemars(range(min = 1, max = 1))]
    pub _format: Option<u32>,
    /// The name under which it is served. Default: the file's.
    pub name: Option<String>,
    /// The sampling period in seconds.
    #[schemars(range(min = 1e-6, max = 1e6))]
    pub period: f64,
    /// Matrices, a transfer matrix, or equations.
    pub model: Model,
    /// Names and units.
    #[serde(default)]
    pub signals: Signals,
    /// The equilibrium that a linear model is about. With equations, a first guess.
    #[serde(default)]
    pub operating_point: OperatingPoint,
    /// The horizon and the cost.
    pub mpc: Mpc,
    /// Limits on the inputs, their moves, the outputs and mixed rows. inf leaves one out.
    #[serde(default)]
    pub limits: Limits,
    /// What varies with the place in the horizon: a row for each stage, of which the last is held.
    #[serde(default)]
    pub stages: BTreeMap<String, Numbers>,
    /// What varies with the time. The controller sees it coming.
    #[serde(default)]
    pub schedule: BTreeMap<String, Scheduled>,
    /// How each QP is solved.
    #[serde(default)]
    pub solver: Solver,
    /// A Kalman filter. With one, the rig sends outputs instead of the state.
    pub estimator: Option<Estimator>,
    /// The safe input, and the checks on sensors.
    #[serde(default)]
    pub safety: Safety,
    /// A simulation, for `fbrs demo`, `sim`, `plant` and `campaign`.
    #[serde(default)]
    pub scenario: Scenario,
    /// What every run of `fbrs campaign` must meet. inf leaves one out.
    #[serde(default)]
    pub requirements: Requirements,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Model {
    /// Whether the model gives rates or next values. A transfer matrix is continuous by default.
    #[schemars(extend("enum" = words(&CONTINUOUS)))]
    pub time: Option<String>,
    /// In x⁺ = Ax + Bu + Ed, as a list of rows.
    #[serde(rename = "A")]
    pub a: Option<Rows>,
    /// The effect of the inputs on the state.
    #[serde(rename = "B")]
    pub b: Option<Rows>,
    /// In y = Cx + Du + Fd. Default: the identity.
    #[serde(rename = "C")]
    pub c: Option<Rows>,
    /// The direct effect of the inputs on the outputs.
    #[serde(rename = "D")]
    pub d: Option<Rows>,
    /// The effect of the measured disturbances on the state.
    #[serde(rename = "E")]
    pub e: Option<Rows>,
    /// The direct effect of the measured disturbances on the outputs.
    #[serde(rename = "F")]
    pub f: Option<Rows>,
    /// The entries of a transfer matrix, in place of the matrices.
    pub transfer: Option<Vec<Transfer>>,
    /// Periods from sending an input until it acts.
    #[serde(default)]
    pub delay: usize,
    /// One to a line: der(x) = …, next(x) = …, or name = ….
    pub equations: Option<String>,
    /// Named numbers for the equations.
    #[serde(default)]
    pub parameters: BTreeMap<String, f64>,
    /// Lookup tables, which the equations call like functions.
    #[serde(default)]
    pub tables: BTreeMap<String, Table>,
    /// How the equations are integrated.
    #[schemars(extend("enum" = words(&SCHEMES)))]
    pub integrator: Option<String>,
    /// The integrator's steps in each period. Default: chosen from the model.
    pub substeps: Option<usize>,
    /// The integrator's steps in each stage, however long.
    pub steps_per_stage: Option<usize>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Transfer {
    /// The name of an input or of a measured disturbance.
    pub input: String,
    /// The name of an output.
    pub output: String,
    /// The coefficients, with the highest power first.
    pub numerator: Vec<f64>,
    /// The coefficients, with the highest power first.
    pub denominator: Vec<f64>,
    /// The dead time in seconds. It need not be a whole number of periods.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub delay: f64,
}

#[derive(Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a list of { at = SECONDS, value = […] }, or seconds for start and repeat"
)]
pub(super) enum Scheduled {
    Seconds(f64),
    Changes(Vec<Change>),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Table {
    /// Rising values of the argument, or a list of them for each of two.
    pub breakpoints: Numbers,
    /// With two arguments, a row for each breakpoint of the first.
    pub values: Numbers,
    /// Whether it goes on in a straight line past its ends, in place of holding.
    #[serde(default)]
    pub extrapolate: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields, expecting = "expected a name, or { name = \"…\", unit = \"…\" }")]
pub(super) enum Signal {
    Name(String),
    Full {
        /// Its name.
        name: String,
        /// Its unit, as any text.
        #[serde(default)]
        unit: String,
    },
}

impl Signal {
    pub fn name(&self) -> &str {
        let (Self::Name(name) | Self::Full { name, .. }) = self;
        name
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Signals {
    /// x.
    pub states: Vec<Signal>,
    /// u.
    pub inputs: Vec<Signal>,
    /// y. With equations, each names a state or a definition.
    pub outputs: Vec<Signal>,
    /// d, the measured disturbances.
    pub disturbances: Vec<Signal>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct OperatingPoint {
    /// Default: zeros.
    pub state: Vec<f64>,
    /// Default: zeros.
    pub input: Vec<f64>,
    /// Default: the model's outputs there.
    pub output: Vec<f64>,
    /// Default: zeros.
    pub disturbance: Vec<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Mpc {
    /// N, the number of stages.
    #[schemars(range(min = 1, max = MAX_HORIZON))]
    pub horizon: usize,
    /// The periods in each of the N stages. Default: one each.
    #[serde(default)]
    pub stage_lengths: Vec<usize>,
    /// Numbers of stages, summing to N, over which the input is held.
    #[serde(default)]
    pub blocks: Vec<usize>,
    /// Whether the simulated rig sends future references and disturbances.
    #[serde(default)]
    pub preview: bool,
    /// A weight in place of output_weight at the end, or "riccati" for the LQR cost of the last state.
    pub terminal_weight: Option<TerminalWeight>,
    /// With equations, an expression that is added to the cost of each stage.
    pub stage_cost: Option<String>,
    /// With equations, the most iterations in a step. Default: 1.
    pub sqp_iterations: Option<u32>,
    /// Whether the input weight pulls toward the steady state that meets the reference. Default: with an estimator.
    pub targets: Option<bool>,
    /// How the QP is laid out.
    #[schemars(extend("enum" = words(&FORMULATIONS)))]
    pub formulation: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "expected \"none\", \"riccati\", a diagonal as a list of numbers, or a matrix as a list of rows"
)]
pub(super) enum TerminalWeight {
    #[schemars(extend("enum" = words(&RICCATI_TERMINAL)))]
    Named(String),
    Given(Weight),
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true or false, or a list with one for each output")]
pub(super) enum Soft {
    All(bool),
    Each(Vec<bool>),
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Limits {
    /// Whether the outputs' limits may be crossed when they cannot be kept. Default: true.
    pub soft: Option<Soft>,
    /// For each output, from 0 to 9. The lowest gives way first.
    #[schemars(inner(range(max = 9)))]
    pub priority: Option<Vec<u32>>,
    /// For each output, the name of the slack that moves its limits, or "".
    pub slack: Option<Vec<String>>,
    /// For each output, how far one unit of its slack moves the limits.
    pub slack_scale: Option<Vec<f64>>,
    /// Amounts by which limits give way at a price.
    pub slacks: Vec<Slack>,
    /// Limits on combinations of states and inputs.
    pub rows: Vec<Row>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Slack {
    /// What the limits call it.
    pub name: String,
    /// The price of s.
    #[serde(default)]
    pub linear: f64,
    /// The price of s², above zero.
    pub quadratic: f64,
    /// Whether there is one for the whole horizon, and not one for each stage.
    #[serde(default)]
    pub shared: bool,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Row {
    /// The factor on each state.
    pub state: Vec<f64>,
    /// The factor on each input.
    pub input: Vec<f64>,
    /// The least that the sum may be.
    pub min: Option<f64>,
    /// The most that the sum may be.
    pub max: Option<f64>,
    /// The price of a crossing that cannot be helped. Default: automatic.
    pub price: Option<f64>,
    /// Whether it may be crossed when it cannot be kept. Default: true.
    pub soft: Option<bool>,
    /// From 0 to 9. The lowest gives way first.
    #[schemars(range(max = 9))]
    pub priority: u32,
    /// The name of the slack that moves it.
    pub slack: String,
    /// How far one unit of that slack moves it.
    pub slack_scale: Option<f64>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Solver {
    /// The method.
    #[schemars(extend("enum" = words(&METHODS)))]
    pub method: Option<String>,
    /// The largest residual that counts as solved. Default: 1e-6.
    pub tolerance: Option<f64>,
    /// The most iterations in a step. Default: 10,000.
    pub max_iterations: Option<u32>,
    /// Whether a solve starts from the last one. Default: true.
    pub warm_start: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected an output's name, or { index = … } counted from 0"
)]
pub(super) enum Output {
    Name(String),
    Index {
        /// Counted from 0.
        index: usize,
    },
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Estimator {
    /// The measured outputs. Default: all.
    pub measured: Vec<Output>,
    /// A variance for each of those. Default: 1.
    pub measurement_noise: Vec<f64>,
    /// A variance per period for each state. Default: noise at the inputs.
    pub process_noise: Vec<f64>,
    /// How fast the disturbances drift, relative to the measurement noise. Default: 0.1.
    pub disturbance_noise: Option<f64>,
    /// Where the constant disturbances enter.
    #[schemars(extend("enum" = words(&DISTURBANCES)))]
    pub disturbances: Option<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Safety {
    /// Where the inputs go, within the move limits, when control is lost.
    pub input: Vec<f64>,
    /// The steps in a row without a fresh answer that are borne. Default: while the plan lasts.
    pub after: Option<u32>,
    /// Whether a trip lasts until the rig resets it.
    pub latch: bool,
    /// A measurement below this is faulty.
    pub measurement_min: Vec<f64>,
    /// A measurement above this is faulty.
    pub measurement_max: Vec<f64>,
    /// A measurement that moves further than this in a period is faulty.
    pub largest_jump: Vec<f64>,
    /// A measurement that repeats itself exactly for more samples than this is faulty.
    pub longest_freeze: Vec<f64>,
    /// The periods for which an estimator may stand in for a measurement.
    pub longest_missing: Vec<f64>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Change {
    /// The time in seconds.
    pub at: f64,
    /// One number for each signal, from then on.
    pub value: Vec<f64>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Scenario {
    /// The length of the run. Default: 100.
    pub steps: Option<u64>,
    /// Default: the operating point's.
    pub initial_state: Option<Vec<f64>>,
    /// The input before the first step. Default: the operating point's.
    pub initial_input: Option<Vec<f64>>,
    /// The reference.
    pub reference: Vec<Change>,
    /// The measured disturbances.
    pub disturbance: Vec<Change>,
    /// Added to the inputs, and not measured.
    pub input_disturbance: Vec<Change>,
    /// Added to the outputs, and not measured.
    pub output_disturbance: Vec<Change>,
    /// A standard deviation for each measurement.
    pub measurement_noise_std: Vec<f64>,
    /// A standard deviation for each state.
    pub process_noise_std: Vec<f64>,
    /// The chance that a measurement is missing.
    pub dropout: f64,
    /// Seeds the noise and the dropouts.
    pub seed: u64,
    /// Where the simulated plant differs from the model.
    pub plant: Plant,
    /// For an FMU that is given as the plant.
    pub fmu: Fmu,
    /// Ranges [low, high] from which each run of `fbrs campaign` draws.
    pub vary: Vary,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "UPPERCASE")]
pub(super) struct Plant {
    /// In place of the model's.
    pub a: Option<Rows>,
    /// In place of the model's.
    pub b: Option<Rows>,
    /// In place of the model's.
    pub c: Option<Rows>,
    /// In place of the model's.
    pub d: Option<Rows>,
    /// In place of the model's.
    pub e: Option<Rows>,
    /// In place of the model's.
    pub f: Option<Rows>,
    /// In place of the model's entries between the same signals.
    #[serde(rename = "transfer")]
    pub transfer: Option<Vec<Transfer>>,
    /// A factor on the effect of the inputs.
    #[serde(rename = "gain")]
    pub gain: Option<f64>,
    /// In place of model.delay, in periods.
    #[serde(rename = "delay")]
    pub delay: Option<usize>,
    /// In place of the model's.
    #[serde(rename = "equations")]
    pub equations: Option<String>,
    /// In place of the model's with the same names.
    #[serde(rename = "parameters")]
    pub parameters: BTreeMap<String, f64>,
}

impl Plant {
    pub fn matrices(&self) -> [&Option<Rows>; 6] {
        [&self.a, &self.b, &self.c, &self.d, &self.e, &self.f]
    }
}
