//! `fbrs plant`.

use crate::failure::{Failure, Outcome};
use crate::subject::Subject;
use clap::Args;
use fbrs_files::{MAX_TABLE_BYTES, read_bytes, read_table};
use fbrs_plant_models::{Names, Plant, Scenario};
use std::path::{Path, PathBuf};

/// The longest run, in sampling periods.
const MAX_PERIODS: f64 = 1e7;
/// The share of a period by which a row's time may miss a sampling instant, as it does by rounding.
const TIME_TOLERANCE: f64 = 1e-6;

#[derive(Args)]
pub struct OpenLoop {
    /// diesel, spacecraft, asteroid, f16, a name from `fbrs example`, or a controller file
    plant: PathBuf,
    /// A table with the columns time and the plant's inputs, each held until the next row
    #[arg(long, value_name = "FILE.csv")]
    inputs: PathBuf,
    /// The first state [default: the scenario's; for the diesel, the steady state of the first row]
    #[arg(long, value_name = "X1,X2,…", value_delimiter = ',', allow_hyphen_values = true)]
    initial_state: Vec<f64>,
}

/// One row of the table of inputs.
struct Row {
    /// Its line in the file.
    line: usize,
    time: f64,
    input: Vec<f64>,
    disturbance: Vec<f64>,
}

impl OpenLoop {
    pub fn run(self) -> Outcome {
        let mut scenario = Subject::find(&self.plant)?.scenario()?;
        let rows = read_rows(&self.inputs, &scenario.plant.names())?;
        check_times(&rows, &scenario).map_err(|cause| Failure::in_file(&self.inputs, cause))?;

        let plant = scenario.plant.as_mut();
        plant.start_from(&rows[0].input, &rows[0].disturbance);
        if !self.initial_state.is_empty() {
            let states = plant.names().states.len();
            if self.initial_state.len() != states || !all_finite(&self.initial_state) {
                return Err(Failure::Input(format!("--initial-state: expected {states} finite numbers")));
            }
            plant.set_state(&self.initial_state);
        }
        print_response(plant, &rows)
    }
}

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// At least one row. An input's column goes by its name, or by u1, u2 and so on.
fn read_rows(path: &Path, names: &Names) -> Outcome<Vec<Row>> {
    let numbered: Vec<_> = (1..=names.inputs.len()).map(|i| format!("u{i}")).collect();
    let mut columns = vec![vec!["time"]];
    for ((name, _unit), alias) in names.inputs.iter().zip(&numbered) {
        columns.push(vec![name, alias]);
    }
    for (name, _unit) in &names.disturbances {
        columns.push(vec![name]);
    }

    let in_file = |error| Failure::in_file(path, error);
    let bytes = read_bytes(path, MAX_TABLE_BYTES).map_err(in_file)?;
    let table = read_table(&bytes, &columns).map_err(in_file)?;
    let rows = table.into_iter().map(|(line, cells)| {
        let (input, disturbance) = cells[1..].split_at(names.inputs.len());
        Row { line, time: cells[0], input: input.to_vec(), disturbance: disturbance.to_vec() }
    });
    Ok(rows.collect())
}

fn check_times(rows: &[Row], scenario: &Scenario) -> Result<(), String> {
    let period = scenario.period;
    let is_discrete = scenario.plant.discrete_period().is_some();
    for (before, &Row { line, time, .. }) in rows.iter().zip(&rows[1..]) {
        if time < before.time {
            return Err(format!("line {line}: time goes back from {} to {time}", before.time));
        }
        let periods = (time - rows[0].time) / period;
        if periods > MAX_PERIODS {
            let limit = MAX_PERIODS * period;
            return Err(format!("line {line}: time is beyond the limit of {limit} s after the first row"));
        }
        if is_discrete && (periods - periods.round()).abs() > TIME_TOLERANCE {
            return Err(format!("line {line}: time must move in whole periods of {period} s"));
        }
    }
    Ok(())
}

/// Prints the state at the time of each row, and the outputs that are not states too.
fn print_response(plant: &mut dyn Plant, rows: &[Row]) -> Outcome {
    let Names { states, outputs, .. } = plant.names();
    let shown_outputs: Vec<usize> = (0..outputs.len()).filter(|&i| !states.contains(&outputs[i])).collect();
    let mut header = vec!["time".to_owned()];
    for (name, _unit) in states.iter().chain(shown_outputs.iter().map(|&i| &outputs[i])) {
        header.push(fbrs_rig::as_text(name));
    }
    let mut table = csv::Writer::from_writer(std::io::stdout());
    table.write_record(header)?;

    for (k, row) in rows.iter().enumerate() {
        let state = plant.state();
        if !all_finite(&state) {
            return Err(Failure::Run(format!("the plant diverged before line {}", row.line)));
        }
        let values = plant.outputs(&row.input, &row.disturbance);
        let shown: Vec<_> = shown_outputs.iter().map(|&i| values[i]).collect();
        table.serialize((row.time, state, shown))?;
        if let Some(next) = rows.get(k + 1) {
            plant.advance(&row.input, &row.disturbance, next.time - row.time);
        }
    }
    Ok(table.flush()?)
}
