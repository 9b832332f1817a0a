//! The engine under test: the built-in plant with its dead times, made to differ from the model, and noisy sensors.
//!
//! The plant's parameters are constants, so each error is a factor on what the plant is given. The valves' sensors
//! share the valves' errors, and so do not give them away.

use fastrand::Rng;
use fbrs_plant_models::Plant;
use fbrs_plant_models::diesel::{Diesel, PERIOD, START, flows};
use std::f64::consts::{PI, TAU};

/// The shares by which the engine differs from the model. The gas that the cylinders draw in:
const BREATHING_ERROR: f64 = 0.03;
/// The fuel flow, and with it the exhaust's heat.
const FUEL_ERROR: f64 = 0.03;
/// The EGR valve's opening. It is some 5 % of its area.
const EGR_ERROR: f64 = -0.06;
/// The VGT's opening beyond its end stop. It is some 3 % of its area.
const VGT_ERROR: f64 = 0.1;
/// In %.
const VGT_END_STOP: f64 = 20.0;

/// The standard deviations of the sensors: p_i and p_x in Pa, O_i, O_x, w in rad/s, and e1, e2 and v in %.
const STATE_NOISE: [f64; 8] = [500.0, 1000.0, 0.001, 0.001, 20.0, 0.2, 0.2, 0.2];
const X_EGR_NOISE: f64 = 0.003;

/// What every controller is told of the engine.
pub struct Measurement {
    pub state: [f64; 8],
    pub x_egr: f64,
}

impl Measurement {
    pub fn tracked(&self) -> [f64; 2] {
        let [p_i, ..] = self.state;
        [self.x_egr, p_i]
    }

    /// As the tracking file's `estimator.measured` lists them.
    pub fn outputs(&self) -> [f64; 9] {
        let [p_i, p_x, o_i, o_x, w, e1, e2, v] = self.state;
        [self.x_egr, p_i, p_x, o_i, o_x, w * 30.0 / PI, e1, e2, v]
    }
}

/// The true outputs.
pub struct Outputs {
    pub x_egr: f64,
    /// In Pa.
    pub p_i: f64,
    pub lambda: f64,
    /// The turbo's speed in rpm.
    pub n_t: f64,
}

/// The engine's figures over the model's.
struct Factors {
    breathing: f64,
    fuel: f64,
    egr: f64,
    vgt: f64,
}

impl Factors {
    fn command(&self, [egr, vgt]: [f64; 2]) -> [f64; 2] {
        [egr * self.egr, VGT_END_STOP + (vgt - VGT_END_STOP) * self.vgt]
    }

    /// The speed acts on the air path through the flows of gas and fuel, and the fuel per stroke corrects the second.
    fn disturbance(&self, measured: &[f64]) -> [f64; 2] {
        [measured[0] * self.breathing, measured[1] * self.fuel / self.breathing]
    }

    fn sensed(&self, state: &[f64]) -> [f64; 8] {
        let [p_i, p_x, o_i, o_x, w, e1, e2, v] = state.try_into().unwrap();
        let v = VGT_END_STOP + (v - VGT_END_STOP) / self.vgt;
        [p_i, p_x, o_i, o_x, w, e1 / self.egr, e2 / self.egr, v]
    }
}

pub struct Engine {
    plant: Diesel,
    factors: Factors,
    rng: Rng,
    pub last_command: [f64; 2],
}

impl Engine {
    /// At rest at the start of a drive, with each error times `error`.
    pub fn new(error: f64, seed: u64) -> Self {
        let factors = Factors {
            breathing: 1.0 + error * BREATHING_ERROR,
            fuel: 1.0 + error * FUEL_ERROR,
            egr: 1.0 + error * EGR_ERROR,
            vgt: 1.0 + error * VGT_ERROR,
        };
        let [speed, fuel, egr, vgt] = START;
        let plant = Diesel::steady(&factors.command([egr, vgt]), &factors.disturbance(&[speed, fuel]));
        Self { plant, factors, rng: Rng::with_seed(seed), last_command: [egr, vgt] }
    }

    pub fn measure(&mut self, disturbance: &[f64]) -> Measurement {
        let mut state = self.factors.sensed(&self.plant.state());
        for (value, deviation) in state.iter_mut().zip(STATE_NOISE) {
            *value += deviation * normal(&mut self.rng);
        }
        let x_egr = self.outputs(disturbance).x_egr + X_EGR_NOISE * normal(&mut self.rng);
        Measurement { state, x_egr }
    }

    pub fn outputs(&self, disturbance: &[f64]) -> Outputs {
        let state = self.plant.state();
        let flows = flows(&state, &self.factors.disturbance(disturbance));
        Outputs { x_egr: flows.x_egr, p_i: state[0], lambda: flows.lambda_O, n_t: flows.n_t }
    }

    /// Moves on by one period.
    pub fn advance(&mut self, command: [f64; 2], disturbance: &[f64]) {
        self.plant.advance(&self.factors.command(command), &self.factors.disturbance(disturbance), PERIOD);
        self.last_command = command;
    }
}

/// A standard normal number, by the Box-Muller transform.
fn normal(rng: &mut Rng) -> f64 {
    let radius = (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
    radius * (TAU * rng.f64()).cos()
}
