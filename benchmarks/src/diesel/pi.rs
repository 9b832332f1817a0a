//! Feedforward with a PI loop on each actuator. It knows nothing of the smoke and turbo limits.

use super::law::{Answer, Given, Law};
use super::score::ERROR_UNITS;
use super::search::Knob;
use fbrs_plant_models::diesel::PERIOD;

/// The same as the MPCs', in %.
const COMMAND_MIN: [f64; 2] = [0.0, 20.0];
const COMMAND_MAX: [f64; 2] = [80.0, 100.0];

/// Gains are in % for an error of 0.01 in x_egr or 5 kPa in p_i. The lag on each command is there because the cost
/// charges for moves, and the nominal commands have steps.
pub const KNOBS: [Knob; 6] = [
    Knob { name: "EGR P", start: 1.0 },
    Knob { name: "EGR I per s", start: 1.0 },
    Knob { name: "EGR lag in s", start: 0.05 },
    Knob { name: "VGT P", start: 1.0 },
    Knob { name: "VGT I per s", start: 1.0 },
    Knob { name: "VGT lag in s", start: 0.05 },
];

#[derive(Clone, Copy)]
pub enum Pairing {
    /// The EGR valve holds x_egr, and the VGT p_i.
    Direct,
    Crossed,
}

struct Loop {
    /// The tracked output that it holds.
    output: usize,
    proportional_gain: f64,
    integral_gain: f64,
    lag: f64,
    integral: f64,
}

pub struct Pi([Loop; 2]);

impl Pi {
    /// `values` are those of `KNOBS`.
    pub fn new(pairing: Pairing, values: &[f64]) -> Self {
        let build = |output: usize, sign: f64, values: &[f64]| Loop {
            output,
            proportional_gain: sign * values[0],
            integral_gain: sign * values[1],
            lag: values[2],
            integral: 0.0,
        };
        let (egr, vgt) = values.split_at(3);
        // Opening the EGR valve raises x_egr and lowers p_i. Opening the VGT lowers both.
        Self(match pairing {
            Pairing::Direct => [build(0, 1.0, egr), build(1, -1.0, vgt)],
            Pairing::Crossed => [build(1, -1.0, egr), build(0, -1.0, vgt)],
        })
    }
}

impl Loop {
    fn command(&mut self, actuator: usize, given: &Given<'_>) -> f64 {
        let measured = given.measurement.tracked()[self.output];
        let error = (given.demand.reference[self.output] - measured) / ERROR_UNITS[self.output];
        let wanted = given.demand.input_reference[actuator] + self.proportional_gain * error + self.integral;
        let allowed = wanted.clamp(COMMAND_MIN[actuator], COMMAND_MAX[actuator]);

        // Anti-windup: the integral stops while it would push further past an end stop.
        let growth = self.integral_gain * error * PERIOD;
        if growth * (wanted - allowed) <= 0.0 {
            self.integral += growth;
        }
        let last = given.last_command[actuator];
        last + (allowed - last) * PERIOD / (PERIOD + self.lag)
    }
}

impl Law for Pi {
    fn answer(&mut self, given: &Given<'_>) -> Answer {
        let command = std::array::from_fn(|actuator| self.0[actuator].command(actuator, given));
        Answer { command, is_fallback: false }
    }
}
