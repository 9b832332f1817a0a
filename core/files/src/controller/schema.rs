//! The keys of a controller file, apart from the weights and limits that `fbrs_mpc::Tuning` lists.
//! docs/controllers.md gives their meanings.

use super::values::{Rows, Weight};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    #[serde(rename = "format")]
    pub _format: Option<u32>,
    pub name: Option<String>,
    pub period: f64,
    pub model: Model,
    #[serde(default)]
    pub signals: Signals,
    #[serde(default)]
    pub operating_point: OperatingPoint,
    pub mpc: Mpc,
    #[serde(default)]
    pub limits: Limits,
    #[serde(default)]
    pub solver: Solver,
    pub estimator: Option<Estimator>,
    #[serde(default)]
    pub safety: Safety,
    #[serde(default)]
    pub scenario: Scenario,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Model {
    pub time: Option<String>,
    #[serde(rename = "A")]
    pub a: Option<Rows>,
    #[serde(rename = "B")]
    pub b: Option<Rows>,
    #[serde(rename = "C")]
    pub c: Option<Rows>,
    #[serde(rename = "E")]
    pub e: Option<Rows>,
    #[serde(rename = "F")]
    pub f: Option<Rows>,
    #[serde(default)]
    pub delay: usize,
    pub equations: Option<String>,
    #[serde(default)]
    pub parameters: BTreeMap<String, f64>,
    #[serde(default)]
    pub tables: BTreeMap<String, Table>,
    pub integrator: Option<String>,
    pub substeps: Option<usize>,
    pub steps_per_stage: Option<usize>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a list of numbers, or for two axes a list of lists")]
pub(super) enum Numbers {
    List(Vec<f64>),
    Lists(Rows),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Table {
    pub breakpoints: Numbers,
    pub values: Numbers,
    #[serde(default)]
    pub extrapolate: bool,
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected a name, or { name = \"…\", unit = \"…\" }")]
pub(super) enum Signal {
    Name(String),
    Full {
        name: String,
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

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Signals {
    pub states: Vec<Signal>,
    pub inputs: Vec<Signal>,
    pub outputs: Vec<Signal>,
    pub disturbances: Vec<Signal>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct OperatingPoint {
    pub state: Vec<f64>,
    pub input: Vec<f64>,
    pub output: Vec<f64>,
    pub disturbance: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Mpc {
    pub horizon: usize,
    #[serde(default)]
    pub stage_lengths: Vec<usize>,
    #[serde(default)]
    pub blocks: Vec<usize>,
    #[serde(default)]
    pub preview: bool,
    pub terminal_weight: Option<TerminalWeight>,
    pub stage_cost: Option<String>,
    pub sqp_iterations: Option<u32>,
    pub targets: Option<bool>,
    pub formulation: Option<String>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "expected \"none\", \"riccati\", a diagonal as a list of numbers, or a matrix as a list of rows"
)]
pub(super) enum TerminalWeight {
    Named(String),
    Given(Weight),
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected true or false, or a list with one for each output")]
pub(super) enum Soft {
    All(bool),
    Each(Vec<bool>),
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Limits {
    pub soft: Option<Soft>,
    pub priority: Option<Vec<u32>>,
    pub slack: Option<Vec<String>>,
    pub slack_scale: Option<Vec<f64>>,
    pub slacks: Vec<Slack>,
    pub rows: Vec<Row>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Slack {
    pub name: String,
    #[serde(default)]
    pub linear: f64,
    pub quadratic: f64,
    #[serde(default)]
    pub shared: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Row {
    pub state: Vec<f64>,
    pub input: Vec<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub price: Option<f64>,
    pub soft: Option<bool>,
    pub priority: u32,
    pub slack: String,
    pub slack_scale: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Solver {
    pub method: Option<String>,
    pub tolerance: Option<f64>,
    pub max_iterations: Option<u32>,
    pub warm_start: Option<bool>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected an output's name, or { index = … } counted from 0"
)]
pub(super) enum Output {
    Name(String),
    Index { index: usize },
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Estimator {
    pub measured: Vec<Output>,
    pub measurement_noise: Vec<f64>,
    pub process_noise: Vec<f64>,
    pub disturbance_noise: Option<f64>,
    pub disturbances: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Safety {
    pub input: Vec<f64>,
    pub after: Option<u32>,
    pub latch: bool,
    pub measurement_min: Vec<f64>,
    pub measurement_max: Vec<f64>,
    pub largest_jump: Vec<f64>,
    pub longest_freeze: Vec<f64>,
    pub longest_missing: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Change {
    pub at: f64,
    pub value: Vec<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Scenario {
    pub steps: Option<u64>,
    pub initial_state: Option<Vec<f64>>,
    pub initial_input: Option<Vec<f64>>,
    pub reference: Vec<Change>,
    pub disturbance: Vec<Change>,
    pub input_disturbance: Vec<Change>,
    pub output_disturbance: Vec<Change>,
    pub measurement_noise_std: Vec<f64>,
    pub process_noise_std: Vec<f64>,
    pub dropout: f64,
    pub seed: u64,
    pub plant: Plant,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "UPPERCASE")]
pub(super) struct Plant {
    pub a: Option<Rows>,
    pub b: Option<Rows>,
    pub c: Option<Rows>,
    pub e: Option<Rows>,
    pub f: Option<Rows>,
    #[serde(rename = "gain")]
    pub gain: Option<f64>,
    #[serde(rename = "delay")]
    pub delay: Option<usize>,
    #[serde(rename = "equations")]
    pub equations: Option<String>,
    #[serde(rename = "parameters")]
    pub parameters: BTreeMap<String, f64>,
}
