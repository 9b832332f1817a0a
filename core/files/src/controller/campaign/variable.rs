//! One number that a campaign draws, and its place in a scenario.

use super::super::schema::{Change, Scenario};
use super::upsets::Part;

/// For the other fbrs crates.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Such as `gain` or `initial_state.speed`. No two of a file have the same.
    pub name: String,
    /// It may be empty.
    pub unit: String,
    /// The least that is drawn.
    pub low: f64,
    /// The most.
    pub high: f64,
    /// Whether only whole numbers are drawn.
    pub is_whole: bool,
    pub(super) target: Target,
}

/// The keys of `[scenario]` that hold changes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Course {
    Reference,
    Disturbance,
    InputDisturbance,
    OutputDisturbance,
}

impl Course {
    pub fn changes(self, keys: &mut Scenario) -> &mut Vec<Change> {
        match self {
            Self::Reference => &mut keys.reference,
            Self::Disturbance => &mut keys.disturbance,
            Self::InputDisturbance => &mut keys.input_disturbance,
            Self::OutputDisturbance => &mut keys.output_disturbance,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Target {
    Gain,
    Delay,
    Dropout,
    Parameter(String),
    InitialState(usize),
    InitialInput(usize),
    Change { course: Course, change: usize, signal: usize },
    MeasurementNoise(usize),
    ProcessNoise(usize),
    Upset(Part),
}

impl Target {
    /// `keys` has a value at this place already. Parameters and upsets have their places elsewhere.
    pub fn set(&self, value: f64, keys: &mut Scenario) {
        match *self {
            Self::Gain => keys.plant.gain = Some(value),
            Self::Delay => keys.plant.delay = Some(value as usize),
            Self::Dropout => keys.dropout = value,
            Self::InitialState(i) => keys.initial_state.get_or_insert_default()[i] = value,
            Self::InitialInput(i) => keys.initial_input.get_or_insert_default()[i] = value,
            Self::Change { course, change, signal } => course.changes(keys)[change].value[signal] = value,
            Self::MeasurementNoise(i) => keys.measurement_noise_std[i] = value,
            Self::ProcessNoise(i) => keys.process_noise_std[i] = value,
            Self::Parameter(_) | Self::Upset(_) => {}
        }
    }
}
