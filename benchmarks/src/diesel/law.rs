//! What the controllers have in common, and the simplest of them.

use super::engine::Measurement;
use fbrs_plant_models::Demand;

/// All that a controller is told in a step. It has no preview.
pub struct Given<'a> {
    pub step: u64,
    pub measurement: &'a Measurement,
    pub demand: &'a Demand,
    pub last_command: [f64; 2],
}

pub struct Answer {
    /// The EGR valve and the VGT, in % open.
    pub command: [f64; 2],
    /// Whether it is anything but a fresh optimum.
    pub is_fallback: bool,
}

pub trait Law {
    fn answer(&mut self, given: &Given<'_>) -> Answer;
}

/// The nominal commands as they are.
pub struct Feedforward;

impl Law for Feedforward {
    fn answer(&mut self, given: &Given<'_>) -> Answer {
        let nominal = &given.demand.input_reference;
        Answer { command: [nominal[0], nominal[1]], is_fallback: false }
    }
}
