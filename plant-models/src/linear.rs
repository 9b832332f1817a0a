//! Any discrete linear plant, with the faults that a test may give it.

use crate::noise::add_noise;
use crate::plant::{Names, Plant};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use std::collections::VecDeque;

pub use crate::faults::{Faults, Schedule};

/// A part of a signal's effect on the next state that comes late. The transition has it too, and it is moved from there.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct DeadTime {
    /// Among the inputs and then the disturbances.
    pub signal: usize,
    pub periods: usize,
    pub effect: Vec<f64>,
}

/// x⁺ = transition·(x, u, d, 1) and y = output·(x, d, 1) + Du. States that have no name are not shown.
pub struct Linear {
    names: Names,
    period: f64,
    transition: DMatrix<f64>,
    output: DMatrix<f64>,
    feedthrough: Option<DMatrix<f64>>,
    dead_times: Vec<DeadTime>,
    /// The inputs and disturbances that have acted, the newest first.
    past: VecDeque<Vec<f64>>,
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
        let x = vec![0.0; transition.nrows()];
        let rng = faults.rng();
        Self {
            names,
            period,
            transition,
            output,
            feedthrough: None,
            dead_times: Vec::new(),
            past: VecDeque::new(),
            faults,
            x,
            step: 0,
            in_flight: in_flight.into(),
            rng,
        }
    }

    /// With the D of y = Cx + Du.
    #[must_use]
    pub fn with_feedthrough(self, feedthrough: Option<DMatrix<f64>>) -> Self {
        Self { feedthrough, ..self }
    }

    /// `before` are the inputs and the disturbances until the start. For the other fbrs crates.
    #[doc(hidden)]
    #[must_use]
    pub fn with_dead_times(self, dead_times: Vec<DeadTime>, before: Vec<f64>) -> Self {
        let longest = dead_times.iter().map(|dead_time| dead_time.periods).max().unwrap_or(0);
        Self { dead_times, past: vec![before; longest].into(), ..self }
    }

    /// With the states that have no name. For the other fbrs crates.
    #[doc(hidden)]
    pub fn set_whole_state(&mut self, state: &[f64]) {
        self.x.copy_from_slice(state);
    }

    /// What reaches the plant in this period, if `input` is sent now.
    fn acting(&self, input: &[f64]) -> Vec<f64> {
        let mut acting = self.in_flight.front().map_or(input, Vec::as_slice).to_vec();
        add(&mut acting, self.faults.input_disturbance.at(self.step));
        acting
    }

    fn pass_dead_times(&mut self, present: Vec<f64>) {
        for DeadTime { signal, periods, effect } in &self.dead_times {
            let change = self.past[periods - 1][*signal] - present[*signal];
            for (x, effect) in self.x.iter_mut().zip(effect) {
                *x += effect * change;
            }
        }
        self.past.push_front(present);
        self.past.pop_back();
    }
}

impl Plant for Linear {
    fn names(&self) -> Names {
        self.names.clone()
    }

    fn state(&self) -> Vec<f64> {
        self.x[..self.names.states.len()].to_vec()
    }

    fn set_state(&mut self, state: &[f64]) {
        self.x[..self.names.states.len()].copy_from_slice(state);
    }

    fn outputs(&self, input: &[f64], disturbance: &[f64]) -> Vec<f64> {
        let mut y = apply(&self.output, &[&self.x, disturbance, &[1.0]]);
        if let Some(feedthrough) = &self.feedthrough {
            add(&mut y, &apply(feedthrough, &[&self.acting(input)]));
        }
        add(&mut y, self.faults.output_disturbance.at(self.step));
        y
    }

    fn advance(&mut self, input: &[f64], disturbance: &[f64], seconds: f64) {
        for _ in 0..(seconds / self.period).round() as u64 {
            let acting = self.acting(input);
            self.in_flight.push_back(input.to_vec());
            self.in_flight.pop_front();
            self.x = apply(&self.transition, &[&self.x, &acting, disturbance, &[1.0]]);
            self.pass_dead_times([&acting, disturbance].concat());
            add_noise(&mut self.x, &self.faults.process_noise, &mut self.rng);
            self.step += 1;
        }
    }

    fn discrete_period(&self) -> Option<f64> {
        Some(self.period)
    }

    fn faults(&self) -> Option<&Faults> {
        Some(&self.faults)
    }

    fn set_faults(&mut self, faults: Faults) -> bool {
        self.rng = faults.rng();
        self.faults = faults;
        true
    }
}
