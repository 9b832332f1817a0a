//! From a file's `[scenario]` to a simulated plant and its test.

use super::model::Model;
use super::plant::TruePlant;
use super::schema;
use super::values::{invalid, length, numbers};
use fbrs_mpc::{Design, Error, ErrorKind, MAX_HORIZON, Signal};
use fbrs_plant_models::linear::{Faults, Schedule};
use fbrs_plant_models::{
    Advance, Demand, Motion, Name, Names, OutputMap, Plant, Rigged, Rigging, Scenario, Sensor,
};

const DEFAULT_STEPS: u64 = 100;
/// A time this near a sample, in periods, has missed it only by rounding.
const ROUNDING: f64 = 1e-6;
/// The numbers of a preview that fit in one message, with room to spare.
const MAX_PREVIEW: usize = 400_000;

/// A plant that is a user's own functions. For the other fbrs crates.
pub struct Functions {
    /// Over one period.
    pub advance: Advance,
    /// Default: the model's, which needs the model's states.
    pub outputs: Option<OutputMap>,
    /// Default: the model's.
    pub states: Option<Vec<Name>>,
}

/// A checked `[scenario]`. It is only data: a server reads it with the file, and never builds the plant.
#[derive(Clone, Debug)]
pub(super) struct Test {
    pub steps: u64,
    plant: TruePlant,
    pub delay: usize,
    /// Empty if the states are hidden.
    pub initial_state: Vec<f64>,
    pub initial_input: Vec<f64>,
    /// Its initial value waits for the plant's outputs at rest.
    pub reference: Schedule,
    disturbance: Schedule,
    preview: bool,
    faults: Faults,
    sensor: Sensor,
}

impl Test {
    pub fn read(
        keys: &schema::Scenario,
        preview: bool,
        design: &Design,
        model: &Model,
    ) -> Result<Self, Error> {
        let steps = keys.steps.unwrap_or(DEFAULT_STEPS);
        if steps == 0 {
            return Err(invalid("scenario.steps", "is 0, expected at least 1"));
        }
        let delay = keys.plant.delay.unwrap_or(design.delay - model.shared_dead_time());
        if delay > MAX_HORIZON {
            let cause = format!("is {delay}, expected at most {MAX_HORIZON} periods");
            return Err(invalid("scenario.plant.delay", cause));
        }
        if preview {
            check_preview(design)?;
        }
        for (name, &value) in &keys.fmu.parameters {
            numbers(&format!("scenario.fmu.parameters.{name}"), &[value], 1)?;
        }
        let point = &design.operating_point;
        let states = if model.has_hidden_states() { &[] } else { &point.state[..] };
        let initial_state = keys.initial_state.as_deref().unwrap_or(states);
        let initial_input = keys.initial_input.as_ref().unwrap_or(&point.input);
        let no_reference = vec![0.0; design.signals.outputs.len()];
        Ok(Self {
            steps,
            delay,
            preview,
            sensor: sensor(keys, design)?,
            faults: faults(keys, design)?,
            plant: TruePlant::read(&keys.plant, design, model)?,
            reference: schedule("reference", &keys.reference, no_reference, design.period)?,
            disturbance: schedule(
                "disturbance",
                &keys.disturbance,
                point.disturbance.clone(),
                design.period,
            )?,
            initial_state: numbers("scenario.initial_state", initial_state, states.len())?,
            initial_input: numbers("scenario.initial_input", initial_input, point.input.len())?,
        })
    }

    pub fn build(&self, design: &Design) -> Result<Scenario, Error> {
        let mut names = names(design);
        names.states.truncate(self.initial_state.len());
        let mut plant =
            self.plant.build(design, names, &self.initial_input, self.delay, self.faults.clone())?;
        plant.set_state(&self.initial_state);
        let reference = Schedule { initial: self.outputs_at_rest(design)?, ..self.reference.clone() };
        let disturbance = self.disturbance.clone();
        let ahead = if self.preview { design.preview_periods() as u64 } else { 0 };
        let script = move |step| Demand {
            reference: reference.preview(step, ahead),
            disturbance: disturbance.preview(step, ahead),
            ..Demand::default()
        };

        let mut scenario =
            Scenario::new(plant, design.period, self.steps, script).measured_by(self.sensor.clone());
        scenario.initial_input.clone_from(&self.initial_input);
        scenario.tells_initial_input = self.initial_input != design.operating_point.input;
        Ok(scenario)
    }

    /// The reference before its first change.
    pub fn outputs_at_rest(&self, design: &Design) -> Result<Vec<f64>, Error> {
        self.plant.outputs_at_operating_point(design)
    }

    /// At x = 0, with the test's delay and no faults.
    pub fn plant_of(&self, functions: Functions, design: &Design) -> Result<Box<dyn Plant>, Error> {
        if design.has_hidden_states() && functions.states.is_none() {
            return Err(invalid("plant", "a transfer matrix has no states, so name the function's own"));
        }
        let outputs = match functions.outputs {
            Some(outputs) => outputs,
            None if functions.states.is_none() => self.plant.output_map()?,
            None => {
                return Err(invalid("plant", "with states of its own, it needs a function for the outputs"));
            }
        };
        let mut names = names(design);
        names.states = functions.states.unwrap_or(names.states);
        let rigging = Rigging {
            names,
            period: design.period,
            gain: 1.0,
            nominal_input: Vec::new(),
            in_flight: vec![self.initial_input.clone(); self.delay],
            faults: Faults::default(),
        };
        Ok(Box::new(Rigged::new(Motion { advance: functions.advance, outputs, is_discrete: true }, rigging)))
    }
}

/// A few long stages can reach further than a sample can tell.
fn check_preview(design: &Design) -> Result<(), Error> {
    let numbers = design.preview_periods() * (design.tracked().len() + design.signals.disturbances.len());
    if !design.stage_lengths.is_empty() && numbers > MAX_PREVIEW {
        let cause =
            format!("over these stage lengths it takes {numbers} numbers, and a sample holds {MAX_PREVIEW}");
        return Err(Error::new(ErrorKind::TooLarge, "mpc.preview", cause));
    }
    Ok(())
}

fn names(design: &Design) -> Names {
    let list = |signals: &[Signal]| -> Vec<Name> {
        signals.iter().map(|signal| (signal.name.clone(), signal.unit.clone())).collect()
    };
    Names {
        states: list(&design.signals.states),
        inputs: list(&design.signals.inputs),
        disturbances: list(&design.signals.disturbances),
        outputs: list(&design.signals.outputs),
    }
}

/// One for each signal, or none at all.
fn standard_deviations(key: &str, values: &[f64], len: usize) -> Result<Vec<f64>, Error> {
    if !values.is_empty() {
        length(key, values.len(), len)?;
    }
    if let Some(i) = values.iter().position(|value| !(0.0..f64::INFINITY).contains(value)) {
        return Err(invalid(
            key,
            format!("entry {i} is {:?}, expected a finite number, zero or more", values[i]),
        ));
    }
    Ok(values.to_vec())
}

fn schedule(key: &str, given: &[schema::Change], initial: Vec<f64>, period: f64) -> Result<Schedule, Error> {
    let mut changes = Vec::new();
    let mut earliest = 0.0;
    for (i, schema::Change { at, value }) in given.iter().enumerate() {
        if !(earliest..f64::INFINITY).contains(at) {
            let cause = format!("is {at:?}, expected a time of {earliest:?} or later");
            return Err(invalid(&format!("scenario.{key}[{i}].at"), cause));
        }
        earliest = *at;
        let step = (at / period - ROUNDING).ceil() as u64;
        let value = numbers(&format!("scenario.{key}[{i}].value"), value, initial.len())?;
        changes.push((step, value));
    }
    Ok(Schedule { initial, changes })
}

fn faults(keys: &schema::Scenario, design: &Design) -> Result<Faults, Error> {
    let signals = &design.signals;
    let from_zero =
        |key, given, signals: &[Signal]| schedule(key, given, vec![0.0; signals.len()], design.period);
    Ok(Faults {
        input_disturbance: from_zero("input_disturbance", &keys.input_disturbance, &signals.inputs)?,
        output_disturbance: from_zero("output_disturbance", &keys.output_disturbance, &signals.outputs)?,
        process_noise: standard_deviations(
            "scenario.process_noise_std",
            &keys.process_noise_std,
            signals.states.len(),
        )?,
        seed: keys.seed,
    })
}

fn sensor(keys: &schema::Scenario, design: &Design) -> Result<Sensor, Error> {
    if !(0.0..=1.0).contains(&keys.dropout) || (keys.dropout > 0.0 && design.estimator.is_none()) {
        return Err(invalid(
            "scenario.dropout",
            "expected a chance from 0 to 1, and an [estimator] if it is above 0",
        ));
    }
    let measurements = design.measurements().len();
    Ok(Sensor {
        outputs: design.estimator.as_ref().map(|estimator| estimator.measured.clone()),
        noise: standard_deviations(
            "scenario.measurement_noise_std",
            &keys.measurement_noise_std,
            measurements,
        )?,
        dropout: keys.dropout,
        seed: keys.seed,
    })
}
