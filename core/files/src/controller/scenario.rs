//! From a file's `[scenario]` to a simulated plant and its test.

use super::ControllerFile;
use super::design::{length, matrix};
use super::schema::{Change, Rows};
use fbrs_mpc::{Error, ErrorKind, LinearModel, MAX_HORIZON, Signal};
use fbrs_plant_models::linear::{Faults, Linear, Schedule};
use fbrs_plant_models::{Demand, Name, Names, Plant, Scenario, Sensor};
use nalgebra::{DMatrix, DVector};

const DEFAULT_STEPS: u64 = 100;

fn refuse<T>(field: &str, cause: impl Into<String>) -> Result<T, Error> {
    Err(Error::new(ErrorKind::Value, field, cause))
}

fn numbers(field: &str, values: &[f64], len: usize, least: f64) -> Result<Vec<f64>, Error> {
    length(field, values.len(), len)?;
    match values.iter().position(|value| !(value.is_finite() && *value >= least)) {
        Some(i) => refuse(
            field,
            format!(
                "entry {i} is {:?}, expected a finite number{}",
                values[i],
                if least == 0.0 { ", zero or more" } else { "" }
            ),
        ),
        None => Ok(values.to_vec()),
    }
}

fn deviations(field: &str, values: &[f64], len: usize) -> Result<Vec<f64>, Error> {
    numbers(field, values, if values.is_empty() { 0 } else { len }, 0.0)
}

fn schedule(key: &str, given: &[Change], initial: Vec<f64>, period: f64) -> Result<Schedule, Error> {
    let (mut changes, mut earliest) = (Vec::new(), 0.0);
    for (i, Change { at, value }) in given.iter().enumerate() {
        if !(earliest..f64::INFINITY).contains(at) {
            return refuse(
                &format!("scenario.{key}[{i}].at"),
                format!("is {at:?}, expected a time of {earliest:?} or later"),
            );
        }
        earliest = *at;
        // A time that falls on a sample, give or take rounding, belongs to that sample.
        let step = (at / period - 1e-6).ceil() as u64;
        changes.push((
            step,
            numbers(&format!("scenario.{key}[{i}].value"), value, initial.len(), f64::NEG_INFINITY)?,
        ));
    }
    Ok(Schedule { initial, changes })
}

/// The model with the scenario's differences.
fn true_plant(file: &ControllerFile) -> Result<LinearModel, Error> {
    let (given, signals, mut plant) = (&file.scenario.plant, &file.design.signals, file.model.clone());
    let (nx, nu, ny, nd) =
        (signals.states.len(), signals.inputs.len(), signals.outputs.len(), signals.disturbances.len());
    let other =
        |letter: char, rows: &Option<Rows>, (m, n): (usize, usize)| -> Result<Option<DMatrix<f64>>, Error> {
            let field = format!("scenario.plant.{letter}");
            match rows.as_ref().map(|rows| matrix(&field, rows)).transpose()? {
                Some(other) if other.shape() != (m, n) || !other.iter().all(|x| x.is_finite()) => {
                    refuse(&field, format!("expected {m}×{n} finite numbers"))
                }
                other => Ok(other),
            }
        };
    let gain = numbers("scenario.plant.gain", &[given.gain.unwrap_or(1.0)], 1, f64::NEG_INFINITY)?[0];
    plant.a = other('A', &given.a, (nx, nx))?.unwrap_or(plant.a);
    plant.b = other('B', &given.b, (nx, nu))?.unwrap_or(plant.b) * gain;
    plant.c = other('C', &given.c, (ny, nx))?.or(plant.c);
    plant.e = other('E', &given.e, (nx, nd))?.or(plant.e);
    plant.f = other('F', &given.f, (ny, nd))?.or(plant.f);
    Ok(plant)
}

pub(super) fn build(file: &ControllerFile) -> Result<Scenario, Error> {
    let (given, design, point) = (&file.scenario, &file.design, &file.design.operating_point);
    let list = |signals: &[Signal]| {
        signals.iter().map(|signal| (signal.name.clone(), signal.unit.clone())).collect::<Vec<Name>>()
    };
    let signals = &design.signals;
    let names = Names {
        states: list(&signals.states),
        inputs: list(&signals.inputs),
        disturbances: list(&signals.disturbances),
        outputs: list(&signals.outputs),
    };
    let (nx, nu, ny) = (names.states.len(), names.inputs.len(), names.outputs.len());

    let (steps, delay) = (given.steps.unwrap_or(DEFAULT_STEPS), given.plant.delay.unwrap_or(design.delay));
    if steps == 0 {
        return refuse("scenario.steps", "is 0, expected at least 1");
    } else if delay > MAX_HORIZON {
        return refuse("scenario.plant.delay", format!("is {delay}, expected at most {MAX_HORIZON} periods"));
    } else if !(0.0..=1.0).contains(&given.dropout) || (given.dropout > 0.0 && design.estimator.is_none()) {
        return refuse(
            "scenario.dropout",
            "expected a chance from 0 to 1, and an [estimator] if it is above 0",
        );
    }
    let faults = Faults {
        input_disturbance: schedule(
            "input_disturbance",
            &given.input_disturbance,
            vec![0.0; nu],
            design.period,
        )?,
        output_disturbance: schedule(
            "output_disturbance",
            &given.output_disturbance,
            vec![0.0; ny],
            design.period,
        )?,
        process_noise: deviations("scenario.process_noise_std", &given.process_noise_std, nx)?,
        seed: given.seed,
    };
    let sensor = Sensor {
        outputs: design.estimator.as_ref().map(|estimator| estimator.measured.clone()),
        noise: deviations(
            "scenario.measurement_noise_std",
            &given.measurement_noise_std,
            design.measurements().len(),
        )?,
        dropout: given.dropout,
        seed: given.seed,
    };
    let maps = true_plant(file)?.affine_maps(design)?;
    let at_rest = &maps[1] * DVector::from_vec([&point.state[..], &point.disturbance, &[1.0]].concat());
    let reference = schedule("reference", &given.reference, at_rest.as_slice().to_vec(), design.period)?;
    let disturbance = schedule("disturbance", &given.disturbance, point.disturbance.clone(), design.period)?;

    let mut plant = Linear::new(names, design.period, maps, vec![point.input.clone(); delay], faults);
    plant.set_state(&numbers(
        "scenario.initial_state",
        given.initial_state.as_ref().unwrap_or(&point.state),
        nx,
        f64::NEG_INFINITY,
    )?);
    let ahead = if file.preview { (design.horizon + design.delay) as u64 } else { 0 };
    let script = move |step| Demand {
        reference: reference.preview(step, ahead),
        disturbance: disturbance.preview(step, ahead),
        ..Demand::default()
    };
    let mut scenario = Scenario::new(plant, design.period, steps, script).measured_by(sensor);
    scenario.initial_input.clone_from(&point.input);
    Ok(scenario)
}
