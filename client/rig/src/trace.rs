//! A run as CSV, one row for each step.

use crate::Row;
use crate::summary::microseconds;
use fbrs_client::{Description, Signal};
use std::io::Write;

const LAST_COLUMNS: [&str; 9] = [
    "source",
    "status",
    "late",
    "iterations",
    "residual",
    "slack",
    "solve_us",
    "turnaround_us",
    "round_trip_us",
];

/// A name as a cell that a spreadsheet will not run as a formula.
pub fn as_text(name: &str) -> String {
    if name.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.to_owned() }
}

/// Writes the rows as they come.
pub struct Trace<W: Write> {
    writer: csv::Writer<W>,
    /// The outputs that are not states too.
    outputs: Vec<usize>,
}

impl<W: Write> Trace<W> {
    /// Writes the header.
    pub fn new(file: W, states: &[String], description: &Description) -> csv::Result<Self> {
        let outputs: Vec<usize> = (0..description.outputs.len())
            .filter(|&i| !states.contains(&description.outputs[i].name))
            .collect();
        let names = |signals: &[Signal]| signals.iter().map(|signal| signal.name.clone()).collect::<Vec<_>>();
        let columns = [
            vec!["step".to_owned(), "time".to_owned()],
            states.to_vec(),
            names(&description.inputs),
            outputs.iter().map(|&i| description.outputs[i].name.clone()).collect(),
            description.references.iter().map(|signal| format!("ref_{}", signal.name)).collect(),
            names(&description.disturbances),
            LAST_COLUMNS.map(str::to_owned).to_vec(),
        ];
        let mut header: Vec<String> = Vec::new();
        for mut name in columns.iter().flatten().map(|name| as_text(name)) {
            while header.contains(&name) {
                name.push('_');
            }
            header.push(name);
        }
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(header)?;
        Ok(Self { writer, outputs })
    }

    /// Writes one step.
    pub fn add(
        &mut self,
        Row { time, state, outputs, reference, disturbance, step }: &Row,
    ) -> csv::Result<()> {
        let outputs: Vec<f64> = self.outputs.iter().map(|&i| outputs[i]).collect();
        let solver = (
            step.source.to_string(),
            step.status,
            u8::from(step.late),
            step.iterations,
            step.residual,
            step.slack,
        );
        // Rounded, so that three periods of 0.1 s read 0.3.
        let time = (time * 1e9).round() / 1e9;
        let times = [step.solve, step.turnaround, step.round_trip].map(microseconds);
        self.writer.serialize((
            step.number,
            time,
            state,
            &step.input,
            outputs,
            reference,
            disturbance,
            solver,
            times,
        ))
    }

    /// Writes what is still buffered.
    pub fn finish(mut self) -> std::io::Result<()> {
        self.writer.flush()
    }
}
