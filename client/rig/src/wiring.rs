//! Joins a controller's scenario to a plant that was not made for it.

use crate::runner::Mismatch;
use fbrs_client::{Description, Signal};
use fbrs_plant_models::linear::{Faults, Schedule};
use fbrs_plant_models::{Name, Names, Plant, Scenario, Sensor};

/// Puts `plant` in place of the scenario's own. The test stays: its demands, its sensor, its faults, and the start and
/// the noise of any states that the two plants share.
///
/// Signals are matched by name. Where the two sides have as many of a kind and no name in common, they go in order.
pub fn with_plant(
    mut scenario: Scenario,
    mut plant: Box<dyn Plant>,
    description: &Description,
) -> Result<Scenario, Mismatch> {
    let own = scenario.plant.names();
    let theirs = plant.names();
    let inputs = places("inputs", &theirs.inputs, &own.inputs, &[])?;
    let disturbances = places("disturbances", &theirs.disturbances, &own.disturbances, &[])?;
    let mut names =
        Names { states: theirs.states.clone(), outputs: named(&description.outputs), ..own.clone() };
    if inputs.len() != own.inputs.len() {
        return Err(mismatch("inputs", &theirs.inputs, &own.inputs));
    }
    let mut outputs = places("outputs", &names.outputs, &theirs.outputs, &theirs.states)?;

    // States that are measured follow as further outputs, since the plant may have others and in another order.
    let measurements = named(&description.measurements);
    let measured = if scenario.sensor().outputs.is_some() {
        places("measurements", &measurements, &names.outputs, &[])?
    } else {
        let first = outputs.len();
        let states = places("states", &measurements, &theirs.states, &[])?;
        outputs.extend(states.iter().map(|i| theirs.outputs.len() + i));
        names.outputs.extend(measurements);
        (first..outputs.len()).collect()
    };

    let shared_states = matches(&theirs.states, &own.states, &[]);
    plant.set_state(&carried(&shared_states, &scenario.plant.state(), plant.state()));
    let mut faults = scenario.plant.faults().cloned().unwrap_or_default();
    if !faults.process_noise.is_empty() {
        faults.process_noise = carried(&shared_states, &faults.process_noise, vec![0.0; theirs.states.len()]);
    }
    let mut wired = Wired { plant, names, inputs, disturbances, outputs, faults: Faults::default(), step: 0 };
    if !wired.set_faults(faults) {
        return Err(Mismatch("a built-in plant takes no input disturbance and no process noise".into()));
    }
    scenario.plant = Box::new(wired);
    let sensor = Sensor { outputs: Some(measured), ..scenario.sensor().clone() };
    Ok(scenario.measured_by(sensor))
}

fn named(signals: &[Signal]) -> Vec<Name> {
    signals.iter().map(|signal| (signal.name.clone(), signal.unit.clone())).collect()
}

/// Where each wanted signal is among the offered ones, counting on into the `further` ones.
fn matches(wanted: &[Name], offered: &[Name], further: &[Name]) -> Vec<Option<usize>> {
    let find = |(name, _unit): &Name| offered.iter().chain(further).position(|(own, _unit)| own == name);
    let by_name: Vec<_> = wanted.iter().map(find).collect();
    if wanted.len() == offered.len() && by_name.iter().all(Option::is_none) {
        return (0..wanted.len()).map(Some).collect();
    }
    by_name
}

fn places(kind: &str, wanted: &[Name], offered: &[Name], further: &[Name]) -> Result<Vec<usize>, Mismatch> {
    let found: Option<Vec<usize>> = matches(wanted, offered, further).into_iter().collect();
    found.ok_or_else(|| mismatch(kind, wanted, &[offered, further].concat()))
}

fn mismatch(kind: &str, wanted: &[Name], offered: &[Name]) -> Mismatch {
    let list = |names: &[Name]| names.iter().map(|(name, _unit)| name.clone()).collect::<Vec<_>>();
    Mismatch(format!("the {kind} {:?} do not match {:?}", list(wanted), list(offered)))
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
