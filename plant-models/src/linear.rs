//! Any discrete linear plant, with the faults that a test may give it.

use crate::noise::add_noise;
use crate::plant::{Names, Plant};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use std::collections::VecDeque;

/// A signal that changes at given steps.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    /// The value before the first change.
    pub initial: Vec<f64>,
    /// Steps, in rising order, and the value from each on.
    pub changes: Vec<(u64, Vec<f64>)>,
}

impl Schedule {
    /// The value at a step.
    pub fn at(&self, step: u64) -> &[f64] {
        let passed = self.changes.partition_point(|&(at, _)| at <= step);
        match self.changes[..passed].last() {
            Some((_, value)) => value,
            None => &self.initial,
        }
    }

    /// The values from `step` to `ahead` steps later, as far as the last change among them.
    pub fn preview(&self, step: u64, ahead: u64) -> Vec<f64> {
        let last_change = self.changes.iter().map(|&(at, _)| at).rfind(|&at| at <= step + ahead);
        let last = last_change.unwrap_or(0).max(step);
        (step..=last).flat_map(|step| self.at(step).iter().copied()).collect()
    }
}

/// What the controller is not told.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Faults {
    /// Added to the input.
    pub input_disturbance: Schedule,
    /// Added to the outputs.
    pub output_disturbance: Schedule,
    /// A standard deviation for each state in each period, or none.
    pub process_noise: Vec<f64>,
    /// Seeds the noise.
    pub seed: u64,
}

/// x⁺ = transition·(x, u, d, 1) and y = output·(x, d, 1).
pub struct Linear {
    names: Names,
    period: f64,
    transition: DMatrix<f64>,
    output: DMatrix<f64>,
    faults: Faults,
    x: Vec<f64>,
    step: u64,
    in_flight: VecDeque<Vec<f64>>,
    rng: Rng,
}

fn apply(map: &DMatrix<f64>, parts: &[&[f64]]) -> Vec<f64> {
    (map * DVector::from_vec(parts.concat())).as_slice().to_vec()
}

pub(crate) fn add(sum: &mut [f64], extra: &[f64]) {
    for (sum, extra) in sum.iter_mut().zip(extra) {
        *sum += extra;
    }
}

impl Linear {
    /// A plant at x = 0. `maps` are the transition and the output.
    /// `in_flight` holds the input for each period of its delay.
    pub fn new(
        names: Names,
        period: f64,
        maps: [DMatrix<f64>; 2],
        in_flight: Vec<Vec<f64>>,
        faults: Faults,
    ) -> Self {
        let [transition, output] = maps;
        let x = vec![0.0; names.states.len()];
        // The complement keeps this noise apart from that of a sensor with the same seed.
        let rng = Rng::with_seed(!faults.seed);
        Self { names, period, transition, output, faults, x, step: 0, in_flight: in_flight.into(), rng }
    }
}

impl Plant for Linear {
    fn names(&self) -> Names {
        self.names.clone()
    }

    fn state(&self) -> Vec<f64> {
        self.x.clone()
    }

    fn set_state(&mut self, state: &[f64]) {
        self.x.copy_from_slice(state);
    }

    fn outputs(&self, _: &[f64], disturbance: &[f64]) -> Vec<f64> {
        let mut y = apply(&self.output, &[&self.x, disturbance, &[1.0]]);
        add(&mut y, self.faults.output_disturbance.at(self.step));
        y
    }

    fn advance(&mut self, input: &[f64], disturbance: &[f64], seconds: f64) {
        for _ in 0..(seconds / self.period).round() as u64 {
            self.in_flight.push_back(input.to_vec());
            let mut acting = self.in_flight.pop_front().unwrap_or_default();
            add(&mut acting, self.faults.input_disturbance.at(self.step));
            self.x = apply(&self.transition, &[&self.x, &acting, disturbance, &[1.0]]);
            add_noise(&mut self.x, &self.faults.process_noise, &mut self.rng);
            self.step += 1;
        }
    }

    fn discrete_period(&self) -> Option<f64> {
        Some(self.period)
    }
}
