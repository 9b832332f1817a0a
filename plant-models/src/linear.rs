//! Any discrete linear plant, with the faults that a test may give it.

use crate::plant::{Names, Plant};
use crate::scenario::normal;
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
        let passed = self.changes.partition_point(|change| change.0 <= step);
        passed.checked_sub(1).map_or(&self.initial, |last| &self.changes[last].1)
    }

    /// The values from `step` to `ahead` steps later, as far as the last change among them.
    pub fn preview(&self, step: u64, ahead: u64) -> Vec<f64> {
        let last =
            self.changes.iter().map(|change| change.0).rfind(|&at| at <= step + ahead).unwrap_or(0).max(step);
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
    maps: [DMatrix<f64>; 2],
    faults: Faults,
    x: Vec<f64>,
    step: u64,
    in_flight: VecDeque<Vec<f64>>,
    rng: Rng,
}

fn apply(map: &DMatrix<f64>, parts: &[&[f64]]) -> Vec<f64> {
    (map * DVector::from_vec(parts.concat())).as_slice().to_vec()
}

fn add(sum: &mut [f64], extra: &[f64]) {
    sum.iter_mut().zip(extra).for_each(|(sum, extra)| *sum += extra);
}

impl Linear {
    /// A plant at x = 0. `in_flight` holds the input for each period of its delay.
    pub fn new(
        names: Names,
        period: f64,
        maps: [DMatrix<f64>; 2],
        in_flight: Vec<Vec<f64>>,
        faults: Faults,
    ) -> Self {
        let (x, rng) = (vec![0.0; names.states.len()], Rng::with_seed(!faults.seed));
        Self { names, period, maps, faults, x, step: 0, in_flight: in_flight.into(), rng }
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
        let mut y = apply(&self.maps[1], &[&self.x, disturbance, &[1.0]]);
        add(&mut y, self.faults.output_disturbance.at(self.step));
        y
    }

    fn advance(&mut self, input: &[f64], disturbance: &[f64], seconds: f64) {
        for _ in 0..(seconds / self.period).round() as u64 {
            self.in_flight.push_back(input.to_vec());
            let mut acting = self.in_flight.pop_front().unwrap_or_default();
            add(&mut acting, self.faults.input_disturbance.at(self.step));
            self.x = apply(&self.maps[0], &[&self.x, &acting, disturbance, &[1.0]]);
            self.x
                .iter_mut()
                .zip(&self.faults.process_noise)
                .for_each(|(x, deviation)| *x += deviation * normal(&mut self.rng));
            self.step += 1;
        }
    }

    fn discrete_period(&self) -> Option<f64> {
        Some(self.period)
    }
}
