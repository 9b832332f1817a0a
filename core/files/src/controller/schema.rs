//! The keys of a controller file.

use serde::Deserialize;

pub(super) type Rows = Vec<Vec<f64>>;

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
    pub estimator: Option<Estimator>,
    #[serde(default)]
    pub scenario: Scenario,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "UPPERCASE")]
pub(super) struct Model {
    #[serde(rename = "time")]
    pub time: String,
    pub a: Rows,
    pub b: Rows,
    pub c: Option<Rows>,
    pub e: Option<Rows>,
    pub f: Option<Rows>,
    #[serde(default, rename = "delay")]
    pub delay: usize,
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
#[serde(untagged, expecting = "expected a diagonal as a list of numbers, or a matrix as a list of rows")]
pub(super) enum Weight {
    Diagonal(Vec<f64>),
    Full(Rows),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Mpc {
    pub horizon: usize,
    pub output_weight: Option<Weight>,
    pub input_weight: Option<Weight>,
    pub move_weight: Option<Weight>,
    #[serde(default)]
    pub blocks: Vec<usize>,
    #[serde(default)]
    pub preview: bool,
    pub terminal_weight: Option<String>,
    pub targets: Option<bool>,
    pub formulation: Option<String>,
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
    pub input_min: Option<Vec<f64>>,
    pub input_max: Option<Vec<f64>>,
    pub move_min: Option<Vec<f64>>,
    pub move_max: Option<Vec<f64>>,
    pub output_min: Option<Vec<f64>>,
    pub output_max: Option<Vec<f64>>,
    pub soft: Option<Soft>,
    pub priority: Option<Vec<u8>>,
    pub rows: Vec<Row>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Row {
    pub state: Vec<f64>,
    pub input: Vec<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub soft: Option<bool>,
    pub priority: u8,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Estimator {
    pub measured: Vec<String>,
    pub measurement_noise: Vec<f64>,
    pub process_noise: Vec<f64>,
    pub disturbance_noise: Option<f64>,
    pub disturbances: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Change {
    pub at: f64,
    pub value: Vec<f64>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Scenario {
    pub steps: Option<u64>,
    pub initial_state: Option<Vec<f64>>,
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

#[derive(Clone, Debug, Default, Deserialize)]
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
}
