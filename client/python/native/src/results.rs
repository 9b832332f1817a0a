//! What a loop gives back. Each struct becomes a dictionary with the fields of the package's class of that name.

use crate::error::exception;
use crate::insight::Insight;
use fbrs_client::{Source, Varied};
use numpy::PyArray1;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

#[derive(IntoPyObject)]
pub struct Step<'py> {
    number: u64,
    input: Bound<'py, PyArray1<f64>>,
    source: Bound<'py, PyString>,
    late: bool,
    round_trip: f64,
    /// Each a step, a field and a cause.
    refusals: Bound<'py, PyTuple>,
    outage: Option<PyErr>,
    status: &'static str,
    iterations: u32,
    residual: f64,
    slack: f64,
    solve: f64,
    turnaround: f64,
    prepare: f64,
    tripped: bool,
    faulty: Bound<'py, PyTuple>,
    insight: Option<Insight<'py>>,
}

impl<'py> Step<'py> {
    pub fn new(py: Python<'py>, step: &fbrs_client::Step) -> PyResult<Self> {
        let refusals = step.refusals.iter().map(|refusal| (refusal.step, &refusal.field, &refusal.cause));
        let source = match step.source {
            Source::Optimum => intern!(py, "optimum").clone(),
            other => PyString::new(py, &other.to_string()),
        };
        Ok(Self {
            number: step.number,
            input: PyArray1::from_slice(py, &step.input),
            source,
            late: step.late,
            round_trip: step.round_trip.as_secs_f64(),
            refusals: PyTuple::new(py, refusals)?,
            outage: step.outage.clone().map(exception),
            status: step.status,
            iterations: step.iterations,
            residual: step.residual,
            slack: step.slack,
            solve: step.solve.as_secs_f64(),
            turnaround: step.turnaround.as_secs_f64(),
            prepare: step.prepare.as_secs_f64(),
            tripped: step.tripped,
            faulty: PyTuple::new(py, &step.faulty)?,
            insight: step.insight.clone().map(|insight| Insight::new(py, *insight)),
        })
    }
}

/// Names and units.
type Signals = Vec<(String, String)>;

fn signals(list: &[fbrs_client::Signal]) -> Signals {
    list.iter().map(|signal| (signal.name.clone(), signal.unit.clone())).collect()
}

#[derive(IntoPyObject)]
pub struct Description {
    name: String,
    period: f64,
    horizon: usize,
    states: usize,
    state_signals: Signals,
    measurements: Signals,
    references: Signals,
    disturbances: Signals,
    inputs: Signals,
    outputs: Signals,
    input_min: Vec<f64>,
    input_max: Vec<f64>,
    move_min: Vec<f64>,
    move_max: Vec<f64>,
    output_min: Vec<f64>,
    output_max: Vec<f64>,
    safe_input: Vec<f64>,
}

impl From<&fbrs_client::Description> for Description {
    fn from(given: &fbrs_client::Description) -> Self {
        Self {
            name: given.name.clone(),
            period: given.period,
            horizon: given.horizon,
            states: given.states,
            state_signals: signals(&given.state_signals),
            measurements: signals(&given.measurements),
            references: signals(&given.references),
            disturbances: signals(&given.disturbances),
            inputs: signals(&given.inputs),
            outputs: signals(&given.outputs),
            input_min: given.input_limits.min.clone(),
            input_max: given.input_limits.max.clone(),
            move_min: given.move_limits.min.clone(),
            move_max: given.move_limits.max.clone(),
            output_min: given.output_limits.min.clone(),
            output_max: given.output_limits.max.clone(),
            safe_input: given.safety().input.clone(),
        }
    }
}

/// What a loop tells of itself between steps.
#[derive(IntoPyObject)]
pub struct State {
    description: Description,
    /// The number of values in one period of each thing that can vary.
    preview_widths: Vec<(&'static str, usize)>,
    server: String,
    reconnections: u64,
}

/// A loop as it was last seen. Any thread can read this while another waits in a step.
pub struct Snapshot {
    description: fbrs_client::Description,
    server: String,
    reconnections: u64,
}

impl Snapshot {
    pub fn of(control: &fbrs_client::Loop) -> Self {
        Self {
            description: control.description().clone(),
            server: control.server().to_owned(),
            reconnections: control.reconnections(),
        }
    }

    /// Copies the description only when it has changed, which few steps do.
    pub fn update(&mut self, control: &fbrs_client::Loop) {
        let old = &self.description;
        let new = control.description();
        let same_limits = old.input_limits == new.input_limits
            && old.move_limits == new.move_limits
            && old.output_limits == new.output_limits;
        if !same_limits || self.reconnections != control.reconnections() || self.server != control.server() {
            *self = Self::of(control);
        }
    }

    pub fn state(&self) -> State {
        let width = |&varied: &Varied| (varied.name(), self.description.signals_of(varied));
        State {
            preview_widths: Varied::ALL.iter().map(width).collect(),
            description: (&self.description).into(),
            server: self.server.clone(),
            reconnections: self.reconnections,
        }
    }
}
