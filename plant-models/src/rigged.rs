//! A plant of equations or functions, with the delay and the faults that a test may give it.

use crate::faults::Faults;
use crate::linear::add;
use crate::motion::{Drive, Motion};
use crate::noise::add_noise;
use crate::plant::{Names, Plant};
use fastrand::Rng;
use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

/// A time this near the end of a period, in periods, has missed it only by rounding.
const ROUNDING: f64 = 1e-9;

/// All that such a plant has beyond its motion. For the other fbrs crates.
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

/// For the other fbrs crates.
pub struct Rigged {
    rigging: Rigging,
    motion: Motion,
    moves_in_whole_periods: bool,
    x: Vec<f64>,
    step: u64,
    /// The share of the present period that has passed.
    within_period: f64,
    in_flight: VecDeque<Vec<f64>>,
    rng: Rng,
    failure: Arc<OnceLock<String>>,
}

impl Rigged {
    /// A plant at x = 0.
    pub fn new(motion: Motion, mut rigging: Rigging) -> Self {
        Self {
            moves_in_whole_periods: motion.is_discrete || !rigging.in_flight.is_empty(),
            motion,
            x: vec![0.0; rigging.names.states.len()],
            step: 0,
            within_period: 0.0,
            in_flight: std::mem::take(&mut rigging.in_flight).into(),
            rng: rigging.faults.rng(),
            rigging,
            failure: Arc::default(),
        }
    }

    /// With the place where its motion tells why it has failed.
    #[must_use]
    pub fn with_failure(self, failure: Arc<OnceLock<String>>) -> Self {
        Self { failure, ..self }
    }

    fn time(&self) -> f64 {
        (self.step as f64 + self.within_period) * self.rigging.period
    }

    /// What reaches the plant in this period, if `input` is sent now.
    fn acting(&self, input: &[f64]) -> Vec<f64> {
        let Rigging { gain, nominal_input, faults, .. } = &self.rigging;
        let mut acting = self.in_flight.front().map_or(input, Vec::as_slice).to_vec();
        add(&mut acting, faults.input_disturbance.at(self.step));
        for (input, nominal) in acting.iter_mut().zip(nominal_input) {
            *input += (gain - 1.0) * (*input - nominal);
        }
        acting
    }
}

impl Plant for Rigged {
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
        let drive = Drive { input: &self.acting(input), disturbance, time: self.time() };
        let mut y = (self.motion.outputs)(&self.x, drive);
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
            let drive = Drive { input: &self.acting(input), disturbance, time: self.time() };
            self.in_flight.push_back(input.to_vec());
            self.in_flight.pop_front();
            (self.motion.advance)(&mut self.x, drive, share * self.rigging.period);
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

    fn faults(&self) -> Option<&Faults> {
        Some(&self.rigging.faults)
    }

    fn set_faults(&mut self, faults: Faults) -> bool {
        self.rng = faults.rng();
        self.rigging.faults = faults;
        true
    }

    fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }
}
