//! `fbrs plant`.

use crate::failure::{Failure, Outcome};
use crate::subject::Subject;
use clap::Args;
use fbrs_files::{MAX_TABLE_BYTES, read_bytes, read_table};
use fbrs_plant_models::{Name, Scenario};
use std::path::PathBuf;

/// The longest run, in sampling periods.
const MAX_PERIODS: f64 = 1e7;

#[derive(Args)]
pub struct OpenLoop {
    /// diesel, spacecraft, asteroid, f16, or a controller file
    plant: PathBuf,
    /// A table with the columns time and the plant's inputs, each held until the next row
    #[arg(long, value_name = "FILE.csv")]
    inputs: PathBuf,
    /// The first state [default: the scenario's; for the diesel, the steady state of the first row]
    #[arg(long, value_name = "X1,X2,…", value_delimiter = ',', allow_hyphen_values = true)]
    initial_state: Vec<f64>,
}

fn check_times(rows: &[(usize, Vec<f64>)], scenario: &Scenario) -> Result<(), String> {
    for pair in rows.windows(2) {
        let (line, time, before) = (pair[1].0, pair[1].1[0], pair[0].1[0]);
        let periods = (time - rows[0].1[0]) / scenario.period;
        if time < before {
            return Err(format!("line {line}: time goes back from {before} to {time}"));
        } else if periods > MAX_PERIODS {
            return Err(format!(
                "line {line}: time is beyond the limit of {} s after the first row",
                MAX_PERIODS * scenario.period
            ));
        } else if scenario.plant.discrete_period().is_some() && (periods - periods.round()).abs() > 1e-6 {
            return Err(format!("line {line}: time must move in whole periods of {} s", scenario.period));
        }
    }
    Ok(())
}

impl OpenLoop {
    pub fn run(self) -> Outcome {
        let mut scenario = Subject::find(&self.plant)?.scenario()?;
        let names = scenario.plant.names();
        let numbered: Vec<_> = (1..=names.inputs.len()).map(|i| format!("u{i}")).collect();
        let mut wanted = vec![vec!["time"]];
        wanted.extend(names.inputs.iter().zip(&numbered).map(|(name, number)| vec![&name.0[..], number]));
        wanted.extend(names.disturbances.iter().map(|name| vec![&name.0[..]]));
        let rows = read_bytes(&self.inputs, MAX_TABLE_BYTES).and_then(|bytes| read_table(&bytes, &wanted));
        let rows = rows.map_err(|error| Failure::in_file(&self.inputs, error))?;
        check_times(&rows, &scenario).map_err(|cause| Failure::in_file(&self.inputs, cause))?;

        let (plant, nu) = (&mut scenario.plant, names.inputs.len());
        plant.start_from(&rows[0].1[1..=nu], &rows[0].1[nu + 1..]);
        if self.initial_state.len() == names.states.len()
            && self.initial_state.iter().all(|value| value.is_finite())
        {
            plant.set_state(&self.initial_state);
        } else if !self.initial_state.is_empty() {
            return Err(Failure::Input(format!(
                "--initial-state: expected {} finite numbers",
                names.states.len()
            )));
        }
        let own: Vec<usize> =
            (0..names.outputs.len()).filter(|&i| !names.states.contains(&names.outputs[i])).collect();
        let header = names
            .states
            .iter()
            .chain(own.iter().map(|&i| &names.outputs[i]))
            .map(|name: &Name| fbrs_rig::as_text(&name.0));
        let mut table = csv::Writer::from_writer(std::io::stdout());
        table.write_record(std::iter::once("time".to_owned()).chain(header))?;
        for (k, (line, row)) in rows.iter().enumerate() {
            let (time, (input, disturbance)) = (row[0], row[1..].split_at(nu));
            let (state, outputs) = (plant.state(), plant.outputs(input, disturbance));
            if !state.iter().all(|value| value.is_finite()) {
                return Err(Failure::Run(format!("the plant diverged before line {line}")));
            }
            table.serialize((time, state, own.iter().map(|&i| outputs[i]).collect::<Vec<_>>()))?;
            rows.get(k + 1).inspect(|(_, next)| plant.advance(input, disturbance, next[0] - time));
        }
        Ok(table.flush()?)
    }
}
