//! What a controller believed and expected at a step, as the fields of the package's `Insight`.

use crate::error::InvalidError;
use fbrs_client::contract;
use numpy::PyArray1;
use prost::Message;
use pyo3::prelude::*;

/// One that a run has kept.
#[pyfunction]
pub fn decode_insight<'py>(py: Python<'py>, encoded: &[u8]) -> PyResult<Insight<'py>> {
    let insight =
        contract::Insight::decode(encoded).map_err(|error| InvalidError::new_err(error.to_string()))?;
    Ok(Insight::new(py, insight))
}

/// Its arrays are flat.
#[derive(IntoPyObject)]
pub struct Insight<'py> {
    estimated_state: Bound<'py, PyArray1<f64>>,
    estimated_outputs: Bound<'py, PyArray1<f64>>,
    input_disturbance: Bound<'py, PyArray1<f64>>,
    output_disturbance: Bound<'py, PyArray1<f64>>,
    state_disturbance: Bound<'py, PyArray1<f64>>,
    time: Bound<'py, PyArray1<f64>>,
    states: Bound<'py, PyArray1<f64>>,
    outputs: Bound<'py, PyArray1<f64>>,
    inputs: Bound<'py, PyArray1<f64>>,
    active: Vec<ActiveLimit>,
}

#[derive(IntoPyObject)]
struct ActiveLimit {
    kind: &'static str,
    index: u32,
    side: &'static str,
    stages: Vec<u32>,
    crossing: f64,
}

impl From<contract::ActiveLimit> for ActiveLimit {
    fn from(given: contract::ActiveLimit) -> Self {
        use contract::active_limit::Kind;
        let kind = match given.kind() {
            Kind::Input => "input",
            Kind::Move => "move",
            Kind::Output => "output",
            Kind::Row => "row",
            Kind::Unspecified => "unknown",
        };
        let side = if given.upper { "max" } else { "min" };
        Self { kind, index: given.index, side, stages: given.stages, crossing: given.crossing }
    }
}

impl<'py> Insight<'py> {
    pub fn new(py: Python<'py>, given: contract::Insight) -> Self {
        let array = |values| PyArray1::from_vec(py, values);
        Self {
            estimated_state: array(given.estimated_state),
            estimated_outputs: array(given.estimated_outputs),
            input_disturbance: array(given.input_disturbance),
            output_disturbance: array(given.output_disturbance),
            state_disturbance: array(given.state_disturbance),
            time: array(given.seconds),
            states: array(given.states),
            outputs: array(given.outputs),
            inputs: array(given.inputs),
            active: given.active.into_iter().map(ActiveLimit::from).collect(),
        }
    }
}
