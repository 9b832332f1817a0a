//! Puts an FMU in the place of a scenario's plant.

use crate::error::Error;
use crate::fmu::Fmu;
use crate::instance::{Instance, Reals};
use crate::model::Variable;
use crate::start::start;
use crate::wiring::{Wiring, listed};
use fbrs_client::Description;
use fbrs_files::FmuSettings;
use fbrs_plant_models::{Drive, Motion, Name, Names, Plant, Rigged, Rigging, Scenario, Sensor};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A scenario whose plant is an FMU.
pub struct Fitted {
    /// The test is as it was: its demands, its sensor, its gain, its delay and its disturbances.
    pub scenario: Scenario,
    /// What the user should know of the fit.
    pub notes: Vec<String>,
}

/// The standard lets outputs be read only after a step, so they are kept until the next.
struct Stepper {
    instance: Instance,
    inputs: Reals,
    /// The outputs, and then the states.
    read: Reals,
    outputs: usize,
    failure: Arc<OnceLock<String>>,
}

impl Stepper {
    fn advance(&mut self, state: &mut [f64], drive: Drive<'_>, seconds: f64) {
        if self.failure.get().is_some() {
            return;
        }
        self.inputs.values_mut().copy_from_slice(&[drive.input, drive.disturbance].concat());
        let stepped = self.instance.step(&self.inputs, drive.time, seconds);
        if let Err(error) = stepped.and_then(|()| self.instance.get(&mut self.read)) {
            self.failure.get_or_init(|| error.to_string());
            self.read.values_mut().fill(f64::NAN);
        }
        state.copy_from_slice(self.state());
    }

    fn state(&self) -> &[f64] {
        &self.read.values()[self.outputs..]
    }

    fn into_motion(self) -> Motion {
        let for_advance = Arc::new(Mutex::new(self));
        let for_outputs = for_advance.clone();
        Motion {
            advance: Box::new(move |state, drive, seconds| {
                for_advance.lock().unwrap_or_else(PoisonError::into_inner).advance(state, drive, seconds);
            }),
            outputs: Box::new(move |_state, _drive| {
                let stepper = for_outputs.lock().unwrap_or_else(PoisonError::into_inner);
                stepper.read.values()[..stepper.outputs].to_vec()
            }),
            is_discrete: true,
        }
    }
}

fn names(variables: &[&Variable]) -> Vec<Name> {
    variables.iter().map(|variable| (variable.name.clone(), variable.unit.clone())).collect()
}

fn notes_on(wiring: &Wiring<'_>, settings: &FmuSettings) -> Vec<String> {
    let mut notes = Vec::new();
    if !wiring.idle.is_empty() {
        let idle = listed(wiring.idle.iter().map(|input| &input.name));
        notes.push(format!("nothing drives the FMU's inputs {idle}, so they keep their start values"));
    }
    if settings.displaces_plant {
        notes.push("of scenario.plant, only gain and delay apply to an FMU: see scenario.fmu".into());
    }
    notes
}

/// The same sensor, on the plant with these outputs.
fn sensor_for(own: &Sensor, outputs: &[&Variable], description: &Description) -> Sensor {
    let mut sensor = own.clone();
    if let Some(measured) = &mut sensor.outputs {
        measured.clear();
        for signal in &description.measurements {
            measured.extend(outputs.iter().position(|output| output.name == signal.name));
        }
    }
    sensor
}

/// Starts an instance of `fmu`, and wires it to the controller with this description.
pub fn fit(
    fmu: &Arc<Fmu>,
    mut scenario: Scenario,
    settings: &FmuSettings,
    description: &Description,
) -> Result<Fitted, Error> {
    let wiring = Wiring::new(&fmu.model, description, scenario.sensor().outputs.is_none())?;
    let faults = scenario.plant.faults().cloned().unwrap_or_default();
    if faults.process_noise.iter().any(|&deviation| deviation > 0.0) {
        return Err(Error::Mismatch("process_noise_std: no noise can be added to an FMU's states".into()));
    }

    let mut inputs = Reals::default();
    let first_demand = scenario.demand(0);
    for (input, &value) in
        wiring.inputs.iter().zip(scenario.initial_input.iter().chain(&first_demand.disturbance))
    {
        inputs.push(input.reference, value);
    }
    let mut read = Reals::default();
    for variable in wiring.outputs.iter().chain(&wiring.states) {
        read.push(variable.reference, f64::NAN);
    }
    let mut notes = notes_on(&wiring, settings);
    let mut instance = start(fmu, &settings.start_values, &inputs, &mut notes)?;
    instance.get(&mut read)?;

    let failure = Arc::new(OnceLock::new());
    let stepper = Stepper { instance, inputs, read, outputs: wiring.outputs.len(), failure: failure.clone() };
    let first_state = stepper.state().to_vec();
    let rigging = Rigging {
        names: Names {
            states: names(&wiring.states),
            outputs: names(&wiring.outputs),
            ..scenario.plant.names()
        },
        period: scenario.period,
        gain: settings.gain,
        nominal_input: settings.nominal_input.clone(),
        in_flight: vec![scenario.initial_input.clone(); settings.delay],
        faults,
    };
    let mut plant = Rigged::new(stepper.into_motion(), rigging).with_failure(failure);
    plant.set_state(&first_state);
    scenario.plant = Box::new(plant);
    let sensor = sensor_for(scenario.sensor(), &wiring.outputs, description);
    Ok(Fitted { scenario: scenario.measured_by(sensor), notes })
}
