//! A plant, what it is asked to do, and how it is measured.

use crate::Plant;
use crate::noise::add_noise;
use fastrand::Rng;

/// What a step asks of the controller. References and disturbances may go on with those of later steps.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Demand {
    pub reference: Vec<f64>,
    /// The nominal input, if there is one.
    pub input_reference: Vec<f64>,
    pub disturbance: Vec<f64>,
}

/// What is measured, and how badly.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sensor {
    /// The indices of the measured outputs, or `None` for the whole state.
    pub outputs: Option<Vec<usize>>,
    /// A standard deviation for each measurement, or none.
    pub noise: Vec<f64>,
    /// The chance that a measurement is missing.
    pub dropout: f64,
    /// Seeds the noise and the dropouts.
    pub seed: u64,
}

/// A closed-loop test.
pub struct Scenario {
    /// The plant, at its starting point.
    pub plant: Box<dyn Plant>,
    /// The sampling period in seconds.
    pub period: f64,
    /// The usual length of a run.
    pub steps: u64,
    /// The input before the first step.
    pub initial_input: Vec<f64>,
    /// Whether a controller must be told of that input, since it may not be the one that it assumes.
    pub tells_initial_input: bool,
    script: Box<dyn Fn(u64) -> Demand + Send>,
    sensor: Sensor,
    rng: Rng,
}

impl Scenario {
    /// A scenario in which the state is measured exactly. `script` gives the demand at each step.
    pub fn new(
        plant: impl Plant + 'static,
        period: f64,
        steps: u64,
        script: impl Fn(u64) -> Demand + Send + 'static,
    ) -> Self {
        let initial_input = vec![0.0; plant.names().inputs.len()];
        Self {
            plant: Box::new(plant),
            period,
            steps,
            initial_input,
            tells_initial_input: false,
            script: Box::new(script),
            sensor: Sensor::default(),
            rng: Rng::with_seed(0),
        }
    }

    /// Replaces the sensor.
    #[must_use]
    pub fn measured_by(self, sensor: Sensor) -> Self {
        Self { rng: Rng::with_seed(sensor.seed), sensor, ..self }
    }

    /// The sensor.
    pub fn sensor(&self) -> &Sensor {
        &self.sensor
    }

    /// Passes the demand at each step through `edit`.
    #[must_use]
    pub fn edited(self, edit: impl Fn(u64, Demand) -> Demand + Send + 'static) -> Self {
        let script = self.script;
        Self { script: Box::new(move |step| edit(step, script(step))), ..self }
    }

    /// The demand at a step.
    pub fn demand(&self, step: u64) -> Demand {
        (self.script)(step)
    }

    /// A measurement, and the indices of its missing entries, which are NaN.
    pub fn measure(&mut self, last_input: &[f64], disturbance: &[f64]) -> (Vec<f64>, Vec<u32>) {
        let mut values = match &self.sensor.outputs {
            Some(measured) => {
                let outputs = self.plant.outputs(last_input, disturbance);
                measured.iter().map(|&i| outputs[i]).collect()
            }
            None => self.plant.state(),
        };
        add_noise(&mut values, &self.sensor.noise, &mut self.rng);
        let mut missing = Vec::new();
        for (i, value) in values.iter_mut().enumerate() {
            if self.rng.f64() < self.sensor.dropout {
                *value = f64::NAN;
                missing.push(i as u32);
            }
        }
        (values, missing)
    }
}
