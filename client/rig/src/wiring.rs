//! Joins a controller's scenario to a plant that was not made for it.

use crate::matching::{matches, output_places, pairs, places};
use crate::runner::Mismatch;
use fbrs_client::{Description, Signal};
use fbrs_plant_models::linear::{Faults, Schedule};
use fbrs_plant_models::{Name, Names, Plant, Scenario, Sensor};

/// Puts `plant` in place of the scenario's own. The test stays: its demands, its sensor, its faults, and the start and
/// the noise of any states that the two plants share.
pub fn with_plant(
    mut scenario: Scenario,
    plant: Box<dyn Plant>,
    description: &Description,
) -> Result<Scenario, Mismatch> {
    let mut wired = Wired::new(plant, scenario.plant.names(), description)?;
    let measurements = named(&description.measurements);
    let measured = match scenario.sensor().outputs {
        Some(_) => places("measurements", &measurements, &wired.names.outputs)?,
        None => wired.show_states(measurements)?,
    };
    wired.take_over_from(&*scenario.plant)?;
    scenario.plant = Box::new(wired);
    let sensor = Sensor { outputs: Some(measured), ..scenario.sensor().clone() };
    Ok(scenario.measured_by(sensor))
}

fn named(signals: &[Signal]) -> Vec<Name> {
    signals.iter().map(|signal| (signal.name.clone(), signal.unit.clone())).collect()
}

/// `defaults`, with the values that have a place in it.
fn carried(places: &[Option<usize>], values: &[f64], mut defaults: Vec<f64>) -> Vec<f64> {
    for (default, place) in defaults.iter_mut().zip(places) {
        if let Some(i) = *place {
            *default = values[i];
        }
    }
    defaults
}

fn picked(places: &[usize], values: &[f64]) -> Vec<f64> {
    places.iter().map(|&i| values[i]).collect()
}

/// A plant under the controller's names.
struct Wired {
    plant: Box<dyn Plant>,
    names: Names,
    /// For each of the plant's, the controller's that drives it.
    inputs: Vec<usize>,
    disturbances: Vec<usize>,
    /// For each of the controller's, its place among the plant's outputs and then its states.
    outputs: Vec<usize>,
    faults: Faults,
    step: u64,
}

impl Wired {
    /// `own` are the signals of the plant that it replaces.
    fn new(plant: Box<dyn Plant>, own: Names, description: &Description) -> Result<Self, Mismatch> {
        let theirs = plant.names();
        let outputs = named(&description.outputs);
        Ok(Self {
            inputs: pairs("inputs", &theirs.inputs, &own.inputs)?,
            disturbances: pairs("disturbances", &theirs.disturbances, &own.disturbances)?,
            outputs: output_places(&outputs, &theirs.outputs, &theirs.states)?,
            names: Names { states: theirs.states, outputs, ..own },
            plant,
            faults: Faults::default(),
            step: 0,
        })
    }

    /// Adds these states as further outputs, for a sensor to read, and returns their places there.
    fn show_states(&mut self, states: Vec<Name>) -> Result<Vec<usize>, Mismatch> {
        let first = self.outputs.len();
        let plant_outputs = self.plant.names().outputs.len();
        self.outputs.extend(places("states", &states, &self.names.states)?.iter().map(|i| plant_outputs + i));
        self.names.outputs.extend(states);
        Ok((first..self.outputs.len()).collect())
    }

    /// Takes the start and the faults of the plant that it replaces.
    fn take_over_from(&mut self, replaced: &dyn Plant) -> Result<(), Mismatch> {
        let shared = matches(&self.names.states, &replaced.names().states);
        self.set_state(&carried(&shared, &replaced.state(), self.state()));
        let mut faults = replaced.faults().cloned().unwrap_or_default();
        if !faults.process_noise.is_empty() {
            faults.process_noise = carried(&shared, &faults.process_noise, vec![0.0; shared.len()]);
        }
        if !self.set_faults(faults) {
            return Err(Mismatch("a built-in plant takes no input disturbance and no process noise".into()));
        }
        Ok(())
    }
}

impl Plant for Wired {
    fn names(&self) -> Names {
        self.names.clone()
    }

    fn state(&self) -> Vec<f64> {
        self.plant.state()
    }

    fn set_state(&mut self, state: &[f64]) {
        self.plant.set_state(state);
    }

    fn outputs(&self, input: &[f64], disturbance: &[f64]) -> Vec<f64> {
        let mut signals =
            self.plant.outputs(&picked(&self.inputs, input), &picked(&self.disturbances, disturbance));
        signals.extend(self.plant.state());
        let mut outputs = picked(&self.outputs, &signals);
        for (output, added) in outputs.iter_mut().zip(self.faults.output_disturbance.at(self.step)) {
            *output += added;
        }
        outputs
    }

    fn advance(&mut self, input: &[f64], disturbance: &[f64], seconds: f64) {
        self.plant.advance(&picked(&self.inputs, input), &picked(&self.disturbances, disturbance), seconds);
        self.step += 1;
    }

    fn faults(&self) -> Option<&Faults> {
        Some(&self.faults)
    }

    fn set_faults(&mut self, faults: Faults) -> bool {
        let mut inner = Faults { output_disturbance: Schedule::default(), ..faults.clone() };
        inner.input_disturbance.initial.clear();
        for (_step, value) in &mut inner.input_disturbance.changes {
            *value = picked(&self.inputs, value);
        }
        self.faults = faults;
        let is_faultless = inner.input_disturbance.changes.is_empty() && inner.process_noise.is_empty();
        self.plant.set_faults(inner) || is_faultless
    }
}
