//! A run as CSV, one row for each step.

use crate::latency::microseconds;
use crate::row::Row;
use fbrs_client::Description;
use serde::Serialize;
use std::io::Write;

const LAST_COLUMNS: [&str; 10] = [
    "source",
    "status",
    "late",
    "iterations",
    "residual",
    "slack",
    "solve_us",
    "turnaround_us",
    "round_trip_us",
    "prepare_us",
];

/// Only for a controller with `[safety]`.
const SAFETY_COLUMNS: [&str; 2] = ["tripped", "faulty"];

/// One line. A list takes a column for each entry, so the header cannot come from these names.
#[derive(Serialize)]
struct Record<'a> {
    step: u64,
    time: f64,
    state: &'a [f64],
    input: &'a [f64],
    outputs: Vec<f64>,
    reference: &'a [f64],
    disturbance: &'a [f64],
    source: String,
    status: &'a str,
    late: u8,
    iterations: u32,
    residual: f64,
    slack: f64,
    solve_us: f64,
    turnaround_us: f64,
    round_trip_us: f64,
    prepare_us: f64,
    safety: &'a [usize],
}

/// A name as a cell that a spreadsheet will not run as a formula.
pub fn as_text(name: &str) -> String {
    if name.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.to_owned() }
}

/// Writes the rows as they come.
pub struct Trace<W: Write> {
    writer: csv::Writer<W>,
    /// The outputs that are not states too.
    outputs: Vec<usize>,
    has_safety: bool,
}

/// A name that is taken gets underscores until it is not.
fn unique_cells(names: &[String]) -> Vec<String> {
    let mut cells = Vec::new();
    for name in names {
        let mut cell = as_text(name);
        while cells.contains(&cell) {
            cell.push('_');
        }
        cells.push(cell);
    }
    cells
}

impl<W: Write> Trace<W> {
    /// Writes the header.
    pub fn new(file: W, states: &[String], description: &Description) -> csv::Result<Self> {
        let outputs: Vec<usize> = (0..description.outputs.len())
            .filter(|&i| !states.contains(&description.outputs[i].name))
            .collect();
        let mut columns = vec!["step".to_owned(), "time".to_owned()];
        columns.extend_from_slice(states);
        columns.extend(description.inputs.iter().map(|signal| signal.name.clone()));
        columns.extend(outputs.iter().map(|&i| description.outputs[i].name.clone()));
        columns.extend(description.references.iter().map(|signal| format!("ref_{}", signal.name)));
        columns.extend(description.disturbances.iter().map(|signal| signal.name.clone()));
        columns.extend(LAST_COLUMNS.map(str::to_owned));
        let has_safety = description.has_safety();
        if has_safety {
            columns.extend(SAFETY_COLUMNS.map(str::to_owned));
        }

        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(file);
        writer.write_record(unique_cells(&columns))?;
        Ok(Self { writer, outputs, has_safety })
    }

    /// Writes one step.
    pub fn add(&mut self, row: &Row) -> csv::Result<()> {
        let step = &row.step;
        let safety = [step.tripped.into(), step.faulty.len()];
        self.writer.serialize(Record {
            step: step.number,
            // Rounded, so that three periods of 0.1 s read 0.3.
            time: (row.time * 1e9).round() / 1e9,
            state: &row.state,
            input: &step.input,
            outputs: self.outputs.iter().map(|&i| row.outputs[i]).collect(),
            reference: &row.reference,
            disturbance: &row.disturbance,
            source: step.source.to_string(),
            status: step.status,
            late: u8::from(step.late),
            iterations: step.iterations,
            residual: step.residual,
            slack: step.slack,
            solve_us: microseconds(step.solve),
            turnaround_us: microseconds(step.turnaround),
            round_trip_us: microseconds(step.round_trip),
            prepare_us: microseconds(step.prepare),
            safety: if self.has_safety { &safety } else { &[] },
        })
    }

    /// Writes what is still buffered.
    pub fn finish(mut self) -> std::io::Result<()> {
        self.writer.flush()
    }
}
