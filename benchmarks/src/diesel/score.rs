//! Closed-loop runs, and their figures from the engine's true outputs.
//!
//! The cost is the built-in controller's stage cost, with each period as a stage:
//!
//! ```text
//! Δt·[(x_egr error/0.01)² + (p_i error/5 kPa)² + |u − u_nominal|²/25 + 100 s² + 1000 s] + |u − u_last|²
//! s = max(0, 1.8 − lambda_O, (n_t − 100,000 rpm)/10,000 rpm)
//! ```

use super::engine::{Engine, Outputs};
use super::law::{Answer, Given, Law};
use fbrs_plant_models::Demand;
use fbrs_plant_models::diesel::PERIOD;

/// The errors in x_egr and p_i that cost one per second.
pub const ERROR_UNITS: [f64; 2] = [0.01, 5e3];
const INPUT_WEIGHT: f64 = 1.0 / 25.0;
const LINEAR_PRICE: f64 = 1000.0;
const QUADRATIC_PRICE: f64 = 100.0;
const LEAST_LAMBDA: f64 = 1.8;
/// In rpm.
const TURBO_LIMIT: f64 = 1e5;
const TURBO_UNIT: f64 = 1e4;

#[derive(Default)]
pub struct Crossing {
    pub seconds: f64,
    pub deepest: f64,
}

impl Crossing {
    fn add(&mut self, depth: f64) {
        if depth > 0.0 {
            self.seconds += PERIOD;
            self.deepest = self.deepest.max(depth);
        }
    }
}

#[derive(Default)]
pub struct Cost {
    pub tracking: f64,
    pub limits: f64,
    pub inputs: f64,
    pub moves: f64,
}

impl Cost {
    pub fn total(&self) -> f64 {
        self.tracking + self.limits + self.inputs + self.moves
    }
}

#[derive(Default)]
pub struct Score {
    /// Of x_egr and p_i.
    pub mean_square_errors: [f64; 2],
    pub smoke: Crossing,
    pub turbo: Crossing,
    /// Of each command, in %.
    pub travel: [f64; 2],
    pub fallbacks: u32,
    pub cost: Cost,
}

impl Score {
    pub fn of(law: &mut dyn Law, mut engine: Engine, drive: &[Demand]) -> Self {
        let mut score = Self::default();
        for (step, demand) in (0..).zip(drive) {
            let measurement = engine.measure(&demand.disturbance);
            let given = Given { step, measurement: &measurement, demand, last_command: engine.last_command };
            let answer = law.answer(&given);
            score.add_answer(&answer, &given);
            engine.advance(answer.command, &demand.disturbance);
            let outputs = engine.outputs(&demand.disturbance);
            score.add_errors(&outputs, &demand.reference, drive.len());
            score.add_crossings(&outputs);
        }
        score
    }

    fn add_answer(&mut self, answer: &Answer, given: &Given<'_>) {
        self.fallbacks += u32::from(answer.is_fallback);
        for (i, command) in answer.command.into_iter().enumerate() {
            let change = command - given.last_command[i];
            self.travel[i] += change.abs();
            self.cost.moves += change.powi(2);
            self.cost.inputs += PERIOD * INPUT_WEIGHT * (command - given.demand.input_reference[i]).powi(2);
        }
    }

    fn add_errors(&mut self, outputs: &Outputs, reference: &[f64], steps: usize) {
        for (i, output) in [outputs.x_egr, outputs.p_i].into_iter().enumerate() {
            let error = output - reference[i];
            self.mean_square_errors[i] += error.powi(2) / steps as f64;
            self.cost.tracking += PERIOD * (error / ERROR_UNITS[i]).powi(2);
        }
    }

    fn add_crossings(&mut self, outputs: &Outputs) {
        let smoke = LEAST_LAMBDA - outputs.lambda;
        let overspeed = outputs.n_t - TURBO_LIMIT;
        self.smoke.add(smoke);
        self.turbo.add(overspeed);
        let slack = smoke.max(overspeed / TURBO_UNIT).max(0.0);
        self.cost.limits += PERIOD * (QUADRATIC_PRICE * slack + LINEAR_PRICE) * slack;
    }
}
