//! What the arguments of `simulate` change in a scenario. The package has checked their shapes.

use crate::error::InvalidError;
use fbrs_plant_models::linear::Schedule;
use fbrs_plant_models::{Demand, Scenario};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

/// A signal with a row for each step, of which the last is held. NaN keeps the scenario's own value.
pub struct Rows {
    values: Vec<f64>,
    width: usize,
}

impl<'py> FromPyObject<'_, 'py> for Rows {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array: PyReadonlyArray2<'_, f64> = given.extract()?;
        let array = array.as_array();
        Ok(Self { values: array.iter().copied().collect(), width: array.ncols() })
    }
}

/// Lays the numbers that are `given` over a scenario's own.
fn lay_over(given: &[f64], own: &mut [f64]) {
    for (own, &given) in own.iter_mut().zip(given) {
        if !given.is_nan() {
            *own = given;
        }
    }
}

/// The row for a period, in values that hold their last row.
fn row_of(values: &[f64], width: usize, period: usize) -> &[f64] {
    let last = values.len() / width - 1;
    &values[period.min(last) * width..][..width]
}

impl Rows {
    fn len(&self) -> usize {
        self.values.len() / self.width
    }

    /// From `step` to at most `ahead` periods later, in place of the scenario's `own` preview.
    fn preview(&self, step: usize, ahead: usize, own: &[f64]) -> Vec<f64> {
        let changes_for = self.len().saturating_sub(step + 1).min(ahead);
        let periods = (changes_for + 1).max(own.len() / self.width);
        let mut preview = Vec::with_capacity(periods * self.width);
        for period in 0..periods {
            preview.extend_from_slice(row_of(own, self.width, period));
            lay_over(row_of(&self.values, self.width, step + period), &mut preview[period * self.width..]);
        }
        preview
    }

    fn schedule(&self, own: &Schedule) -> Schedule {
        let own_steps = own.changes.iter().map(|&(step, _)| step).filter(|&step| step >= self.len() as u64);
        let mut changes: Vec<(u64, Vec<f64>)> = Vec::new();
        for step in (0..self.len() as u64).chain(own_steps) {
            let mut value = own.at(step).to_vec();
            value.resize(self.width, 0.0);
            lay_over(row_of(&self.values, self.width, step as usize), &mut value);
            if changes.last().is_none_or(|(_, last)| *last != value) {
                changes.push((step, value));
            }
        }
        Schedule { initial: own.initial.clone(), changes }
    }
}

/// What is absent stays as the scenario has it, and so does NaN in a list.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct TestSettings {
    initial_state: Option<Vec<f64>>,
    initial_input: Option<Vec<f64>>,
    reference: Option<Rows>,
    disturbance: Option<Rows>,
    input_disturbance: Option<Rows>,
    output_disturbance: Option<Rows>,
    measurement_noise_std: Option<Vec<f64>>,
    process_noise_std: Option<Vec<f64>>,
    seed: Option<u64>,
}

fn set_noise(given: Option<&Vec<f64>>, noise: &mut Vec<f64>) {
    if let Some(given) = given {
        noise.resize(given.len(), 0.0);
        lay_over(given, noise);
    }
}

impl TestSettings {
    /// The controller is shown `ahead` periods of the references and the disturbances.
    pub fn apply(self, mut scenario: Scenario, ahead: usize) -> PyResult<Scenario> {
        if let Some(given) = &self.initial_state {
            let mut state = scenario.plant.state();
            lay_over(given, &mut state);
            scenario.plant.set_state(&state);
        }
        if let Some(given) = &self.initial_input {
            lay_over(given, &mut scenario.initial_input);
            scenario.tells_initial_input = true;
        }
        self.set_faults(&mut scenario)?;
        let mut sensor = scenario.sensor().clone();
        set_noise(self.measurement_noise_std.as_ref(), &mut sensor.noise);
        sensor.seed = self.seed.unwrap_or(sensor.seed);

        let edit = move |step: u64, mut demand: Demand| {
            if let Some(rows) = &self.reference {
                demand.reference = rows.preview(step as usize, ahead, &demand.reference);
            }
            if let Some(rows) = &self.disturbance {
                demand.disturbance = rows.preview(step as usize, ahead, &demand.disturbance);
            }
            demand
        };
        Ok(scenario.measured_by(sensor).edited(edit))
    }

    fn set_faults(&self, scenario: &mut Scenario) -> PyResult<()> {
        let mut faults = scenario.plant.faults().cloned().unwrap_or_default();
        let mut asked = Vec::new();
        if let Some(rows) = &self.input_disturbance {
            faults.input_disturbance = rows.schedule(&faults.input_disturbance);
            asked.push("input_disturbance");
        }
        if self.process_noise_std.is_some() {
            set_noise(self.process_noise_std.as_ref(), &mut faults.process_noise);
            asked.push("process_noise_std");
        }
        if let Some(rows) = &self.output_disturbance {
            faults.output_disturbance = rows.schedule(&faults.output_disturbance);
            asked.push("output_disturbance");
        }
        faults.seed = self.seed.unwrap_or(faults.seed);
        let is_taken = scenario.plant.set_faults(faults);
        match asked.first() {
            Some(name) if !is_taken => {
                Err(InvalidError::new_err(format!("{name}: a built-in plant takes none")))
            }
            _ => Ok(()),
        }
    }
}
