//! The rows of a run, gathered into the fields of the package's `Run`.

use crate::error::ExhaustedError;
use crate::results;
use fbrs_client::{Description, Refusal, Source};
use fbrs_control::is_usable;
use fbrs_rig::{Row, Scorecard};
use numpy::{PyArray1, PyArrayMethods};
use prost::Message;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

/// The most that a run's arrays and insights may take.
const MAX_BYTES: usize = 2 << 30;
/// What is kept of a step beside its signals.
const FIGURE_BYTES: usize = 200;
const REFUSAL_BYTES: usize = 700;

/// A row for each step.
struct Table {
    name: &'static str,
    width: usize,
    values: Vec<f64>,
}

/// One entry for each step. Times are in seconds.
#[derive(Default)]
struct Figures {
    step: Vec<i64>,
    /// Where its insight ends among the encoded ones.
    insight_ends: Vec<i64>,
    time: Vec<f64>,
    /// `None` where the server never saw the step.
    source: Vec<Option<Source>>,
    status: Vec<&'static str>,
    late: Vec<bool>,
    tripped: Vec<bool>,
    iterations: Vec<i64>,
    residual: Vec<f64>,
    slack: Vec<f64>,
    solve: Vec<f64>,
    turnaround: Vec<f64>,
    round_trip: Vec<f64>,
    prepare: Vec<f64>,
}

pub struct Columns {
    tables: Vec<Table>,
    states: usize,
    figures: Figures,
    /// Encoded, one after another, since arrays for each would take several times the room.
    insights: Vec<u8>,
    refusals: Vec<Refusal>,
    scorecard: Scorecard,
    bytes: usize,
}

/// Each table's name, its width, and its values in this step.
fn signals<'a>(
    row: &'a Row,
    description: &'a Description,
    states: usize,
) -> [(&'static str, usize, &'a [f64]); 10] {
    let present =
        |varying: &'a [f64], constant: &'a [f64]| if varying.is_empty() { constant } else { varying };
    let varying = &row.step.varying_input_limits;
    let inputs = description.inputs.len();
    let outputs = description.outputs.len();
    [
        ("states", states, &row.state),
        ("measurements", description.measurements.len(), &row.measurement),
        ("inputs", inputs, &row.step.input),
        ("outputs", outputs, &row.outputs),
        ("references", description.references.len(), &row.reference),
        ("disturbances", description.disturbances.len(), &row.disturbance),
        ("input_min", inputs, present(&varying.min, &description.input_limits.min)),
        ("input_max", inputs, present(&varying.max, &description.input_limits.max)),
        ("output_min", outputs, &description.output_limits.min),
        ("output_max", outputs, &description.output_limits.max),
    ]
}

fn too_long(steps: usize) -> PyErr {
    let gibibytes = MAX_BYTES >> 30;
    ExhaustedError::new_err(format!("steps: {steps} would take more than the limit of {gibibytes} GiB"))
}

impl Columns {
    pub fn new(description: &Description, states: usize) -> Self {
        let table = |(name, width, _)| Table { name, width, values: Vec::new() };
        Self {
            tables: signals(&Row::default(), description, states).map(table).into(),
            states,
            figures: Figures::default(),
            insights: Vec::new(),
            refusals: Vec::new(),
            scorecard: Scorecard::new(description, None),
            bytes: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.figures.step.len()
    }

    fn step_bytes(&self) -> usize {
        FIGURE_BYTES + size_of::<f64>() * self.tables.iter().map(|table| table.width).sum::<usize>()
    }

    /// Refuses a run at once, if it is too long even without insights.
    pub fn check_room(&self, steps: usize) -> PyResult<()> {
        if steps.saturating_mul(self.step_bytes()) > MAX_BYTES { Err(too_long(steps)) } else { Ok(()) }
    }

    /// What the row lacks is NaN.
    pub fn add(&mut self, row: &Row, description: &Description) -> PyResult<()> {
        let step = &row.step;
        // The package gets a copy of an insight.
        let insight_bytes = 2 * step.insight.as_ref().map_or(0, |insight| insight.encoded_len());
        self.bytes += self.step_bytes() + insight_bytes + REFUSAL_BYTES * step.refusals.len();
        if self.bytes > MAX_BYTES {
            return Err(too_long(self.len() + 1));
        }
        for (table, (_, _, values)) in self.tables.iter_mut().zip(signals(row, description, self.states)) {
            let end = table.values.len() + table.width;
            table.values.extend_from_slice(values);
            table.values.resize(end, f64::NAN);
        }
        self.figures.add(row);
        if let Some(insight) = &step.insight {
            self.insights.extend(insight.encode_to_vec());
        }
        self.figures.insight_ends.push(self.insights.len() as i64);
        self.refusals.extend_from_slice(&step.refusals);
        self.scorecard.add(row, description);
        Ok(())
    }

    pub fn into_fields<'py>(
        self,
        py: Python<'py>,
        description: &Description,
    ) -> PyResult<Bound<'py, PyDict>> {
        let steps = self.len();
        let fields = self.figures.into_fields(py)?;
        for Table { name, width, values } in self.tables {
            fields.set_item(name, PyArray1::from_vec(py, values).reshape([steps, width])?)?;
        }
        fields.set_item("_insights", PyBytes::new(py, &self.insights))?;
        let refusals = self.refusals.into_iter().map(|refusal| (refusal.step, refusal.field, refusal.cause));
        fields.set_item("refusals", refusals.collect::<Vec<_>>())?;
        fields.set_item("summary", serde_json::json!(self.scorecard.summary()).to_string())?;
        fields.set_item("description", results::Description::from(description))?;
        let tracked = (0..description.outputs.len()).map(|i| description.is_tracked(i));
        fields.set_item("_tracked", tracked.collect::<Vec<_>>())?;
        Ok(fields)
    }
}

impl Figures {
    fn add(&mut self, row: &Row) {
        let step = &row.step;
        self.step.push(step.number as i64);
        self.time.push(row.time);
        self.source.push(is_usable(&step.input).then_some(step.source));
        self.status.push(step.status);
        self.late.push(step.late);
        self.tripped.push(step.tripped);
        self.iterations.push(step.iterations.into());
        self.residual.push(step.residual);
        self.slack.push(step.slack);
        self.solve.push(step.solve.as_secs_f64());
        self.turnaround.push(step.turnaround.as_secs_f64());
        self.round_trip.push(step.round_trip.as_secs_f64());
        self.prepare.push(step.prepare.as_secs_f64());
    }

    fn into_fields(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let fields = PyDict::new(py);
        let source =
            |source: &Option<Source>| source.map_or_else(|| "unknown".into(), |source| source.to_string());
        fields.set_item("source", words(py, &self.source, source)?)?;
        fields.set_item("status", words(py, &self.status, |&status| status.to_owned())?)?;
        for (name, values) in
            [("step", self.step), ("iterations", self.iterations), ("_insight_ends", self.insight_ends)]
        {
            fields.set_item(name, PyArray1::from_vec(py, values))?;
        }
        for (name, values) in [("late", self.late), ("tripped", self.tripped)] {
            fields.set_item(name, PyArray1::from_vec(py, values))?;
        }
        let numbers = [
            ("time", self.time),
            ("residual", self.residual),
            ("slack", self.slack),
            ("solve", self.solve),
            ("turnaround", self.turnaround),
            ("round_trip", self.round_trip),
            ("prepare", self.prepare),
        ];
        for (name, values) in numbers {
            fields.set_item(name, PyArray1::from_vec(py, values))?;
        }
        Ok(fields)
    }
}

/// An array of text, made without an object for each entry.
fn words<'py, T: PartialEq>(
    py: Python<'py>,
    entries: &[T],
    word: impl Fn(&T) -> String,
) -> PyResult<Bound<'py, PyAny>> {
    let mut distinct: Vec<&T> = Vec::new();
    let mut codes: Vec<u8> = Vec::with_capacity(entries.len());
    for entry in entries {
        let code = distinct.iter().position(|&known| known == entry).unwrap_or(distinct.len());
        if code == distinct.len() {
            distinct.push(entry);
        }
        codes.push(code as u8);
    }
    let texts: Vec<String> = distinct.into_iter().map(word).collect();
    let texts = py.import("numpy")?.call_method1("array", (texts, "U"))?;
    texts.get_item(PyArray1::from_vec(py, codes))
}
