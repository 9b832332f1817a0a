//! A plant that is written as equations, with the faults that a test may give it.

use crate::linear::{Faults, add};
use crate::noise::add_noise;
use crate::plant::{Names, Plant};
use fastrand::Rng;
use fbrs_equations::{Equations, Error, Order, Outputs, Simulator};
use std::cell::RefCell;
use std::collections::VecDeque;

/// A time this near the end of a period, in periods, has missed it only by rounding.
const ROUNDING: f64 = 1e-9;

/// All that such a plant has beyond its equations. For the other fbrs crates.
#[allow(missing_docs)]
pub struct Rigging {
    pub names: Names,
    pub period: f64,
    /// The factor on the input's distance from `nominal_input`.
    pub gain: f64,
    pub nominal_input: Vec<f64>,
    /// The input for each period of its delay.
    pub in_flight: Vec<Vec<f64>>,
    pub faults: Faults,
}

/// It is integrated to a tolerance, whatever scheme a controller uses. For the other fbrs crates.
pub struct Written {
    rigging: Rigging,
    simulator: Simulator,
    outputs: RefCell<Outputs>,
    moves_in_whole_periods: bool,
    x: Vec<f64>,
    step: u64,
    /// The share of the present period that has passed.
    within_period: f64,
    in_flight: VecDeque<Vec<f64>>,
    rng: Rng,
}

impl Written {
    /// A plant at x = 0.
    pub fn new(equations: &Equations, mut rigging: Rigging) -> Result<Self, Error> {
        // A tank that empties does so a little too far.
        let equations = &equations.with_roots_extended()?;
        Ok(Self {
            simulator: Simulator::new(equations, rigging.period)?,
            outputs: RefCell::new(Outputs::new(equations, Order::Values, 1)?),
            moves_in_whole_periods: equations.is_discrete() || !rigging.in_flight.is_empty(),
            x: vec![0.0; rigging.names.states.len()],
            step: 0,
            within_period: 0.0,
            in_flight: std::mem::take(&mut rigging.in_flight).into(),
            // The complement keeps this noise apart from that of a sensor with the same seed.
            rng: Rng::with_seed(!rigging.faults.seed),
            rigging,
        })
    }

    fn time(&self) -> f64 {
        (self.step as f64 + self.within_period) * self.rigging.period
    }

    /// The inputs as they act, and then the disturbances.
    fn held(&self, input: &[f64], disturbance: &[f64]) -> Vec<f64> {
        let Rigging { gain, nominal_input, faults, .. } = &self.rigging;
        let mut held = self.in_flight.front().map_or(input, Vec::as_slice).to_vec();
        add(&mut held, faults.input_disturbance.at(self.step));
        for (input, nominal) in held.iter_mut().zip(nominal_input) {
            *input += (gain - 1.0) * (*input - nominal);
        }
        held.extend_from_slice(disturbance);
        held
    }
}

impl Plant for Written {
    fn names(&self) -> Names {
        self.rigging.names.clone()
    }

    fn state(&self) -> Vec<f64> {
        self.x.clone()
    }

    fn set_state(&mut self, state: &[f64]) {
        self.x.copy_from_slice(state);
    }

    fn outputs(&self, input: &[f64], disturbance: &[f64]) -> Vec<f64> {
        let mut outputs = self.outputs.borrow_mut();
        outputs.set_point(0, &[&self.x, &self.held(input, disturbance)], self.time());
        outputs.run();
        let mut y: Vec<f64> = outputs.results().values(0).collect();
        add(&mut y, self.rigging.faults.output_disturbance.at(self.step));
        y
    }

    fn advance(&mut self, input: &[f64], disturbance: &[f64], seconds: f64) {
        let mut periods = seconds / self.rigging.period;
        if self.moves_in_whole_periods {
            periods = periods.round();
        }
        while periods > ROUNDING {
            let share = periods.min(1.0 - self.within_period);
            let held = self.held(input, disturbance);
            self.in_flight.push_back(input.to_vec());
            self.in_flight.pop_front();
            let time = self.time();
            self.simulator.advance(&mut self.x, &held, time, share * self.rigging.period);
            periods -= share;
            self.within_period += share;
            if self.within_period >= 1.0 - ROUNDING {
                add_noise(&mut self.x, &self.rigging.faults.process_noise, &mut self.rng);
                self.within_period = 0.0;
                self.step += 1;
            }
        }
    }

    fn discrete_period(&self) -> Option<f64> {
        self.moves_in_whole_periods.then_some(self.rigging.period)
    }
}
