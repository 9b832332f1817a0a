//! What a scenario says of an FMU that takes the place of its plant. Nothing here opens one.

use super::scenario::Test;
use super::schema;
use fbrs_mpc::Design;

/// A value for one of an FMU's variables at the start. For the other fbrs crates.
#[derive(Clone, Debug)]
pub struct StartValue {
    /// The variable's.
    pub name: String,
    /// In the variable's unit.
    pub value: f64,
    /// The key that asks for it.
    pub key: &'static str,
    /// False for a start that may have been meant for the file's own plant alone.
    pub is_required: bool,
}

/// For the other fbrs crates.
#[derive(Clone, Debug)]
pub struct FmuSettings {
    /// The factor on the input's distance from `nominal_input`.
    pub gain: f64,
    /// The operating point's.
    pub nominal_input: Vec<f64>,
    /// In periods.
    pub delay: usize,
    /// Of parameters and states. A later one takes the place of an earlier one with its name.
    pub start_values: Vec<StartValue>,
    /// Whether `[scenario.plant]` has a model of its own, which the FMU displaces.
    pub displaces_plant: bool,
}

impl Default for FmuSettings {
    fn default() -> Self {
        Self {
            gain: 1.0,
            nominal_input: Vec::new(),
            delay: 0,
            start_values: Vec::new(),
            displaces_plant: false,
        }
    }
}

impl FmuSettings {
    pub(super) fn read(keys: &schema::Scenario, test: &Test, design: &Design) -> Self {
        let mut start_values = Vec::new();
        for (state, &value) in design.signals.states.iter().zip(keys.initial_state.iter().flatten()) {
            let name = state.name.clone();
            start_values.push(StartValue { name, value, key: "scenario.initial_state", is_required: false });
        }
        for (name, &value) in &keys.fmu.parameters {
            let name = name.clone();
            start_values.push(StartValue { name, value, key: "scenario.fmu.parameters", is_required: true });
        }
        let plant = &keys.plant;
        Self {
            gain: plant.gain.unwrap_or(1.0),
            nominal_input: design.operating_point.input.clone(),
            delay: test.delay,
            start_values,
            displaces_plant: plant.matrices().iter().any(|matrix| matrix.is_some())
                || plant.transfer.is_some()
                || plant.equations.is_some()
                || !plant.parameters.is_empty(),
        }
    }
}
