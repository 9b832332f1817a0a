//! Which of an FMU's variables is which of a controller's signals. They are matched by name alone.

use crate::error::Error;
use crate::model::{Causality, Model, Variable};
use crate::units;
use fbrs_client::{Description, Signal};

/// The most names of one kind that a message lists.
const MOST_LISTED: usize = 40;

pub(crate) struct Wiring<'a> {
    /// For the controller's inputs, and then its measured disturbances.
    pub inputs: Vec<&'a Variable>,
    /// For its outputs, and then any further measurements that are not states.
    pub outputs: Vec<&'a Variable>,
    /// For those of its states that the FMU has.
    pub states: Vec<&'a Variable>,
    /// The FMU's inputs that nothing drives.
    pub idle: Vec<&'a Variable>,
}

pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names: Vec<_> = names.into_iter().map(|name| format!("{name:?}")).collect();
    if names.len() > MOST_LISTED {
        let more = names.split_off(MOST_LISTED).len();
        names.push(format!("and {more} more"));
    }
    format!("[{}]", names.join(", "))
}

pub(crate) fn names_with(model: &Model, causality: Causality) -> String {
    listed(model.with_causality(causality).map(|variable| &variable.name))
}

fn names_of(signals: &[&Signal]) -> String {
    listed(signals.iter().map(|signal| &signal.name))
}

impl<'a> Wiring<'a> {
    /// If the controller `measures_state`, the FMU must have all of its states.
    pub fn new(model: &'a Model, description: &Description, measures_state: bool) -> Result<Self, Error> {
        let driven: Vec<_> = description.inputs.iter().chain(&description.disturbances).collect();
        let mut outputs: Vec<_> = description.outputs.iter().collect();
        let mut states: Vec<_> = description.state_signals.iter().collect();
        if measures_state {
            states = description.measurements.iter().collect();
        } else {
            outputs.extend(
                description.measurements.iter().filter(|signal| !description.outputs.contains(signal)),
            );
            states.retain(|state| {
                model.find(&state.name).is_some_and(|own| units::agree(&own.unit, &state.unit))
            });
        }

        let mut read = outputs.clone();
        read.extend(states.iter().filter(|state| outputs.iter().all(|output| output.name != state.name)));
        let is_input =
            |signal: &Signal| model.find(&signal.name).is_some_and(|own| own.causality == Causality::Input);
        let mut lacking: Vec<_> = driven.iter().copied().filter(|signal| !is_input(signal)).collect();
        lacking.extend(read.iter().filter(|signal| model.find(&signal.name).is_none()));
        if !lacking.is_empty() {
            return Err(Error::Mismatch(format!(
                "it lacks {}: the controller drives {} and reads {}, and the FMU has the real inputs {} and outputs {}",
                names_of(&lacking),
                names_of(&driven),
                names_of(&read),
                names_with(model, Causality::Input),
                names_with(model, Causality::Output)
            )));
        }

        let is_idle = |input: &&Variable| !driven.iter().any(|signal| signal.name == input.name);
        Ok(Self {
            inputs: variables_for(&driven, model)?,
            outputs: variables_for(&outputs, model)?,
            states: variables_for(&states, model)?,
            idle: model.with_causality(Causality::Input).filter(is_idle).collect(),
        })
    }
}

/// The FMU has them all.
fn variables_for<'a>(signals: &[&Signal], model: &'a Model) -> Result<Vec<&'a Variable>, Error> {
    let mut variables = Vec::new();
    for Signal { name, unit, .. } in signals {
        let Some(variable) = model.find(name) else { continue };
        if !units::agree(unit, &variable.unit) {
            return Err(Error::Mismatch(format!(
                "{name:?} is in {unit:?} for the controller and in {:?} in the FMU, and no unit is converted",
                variable.unit
            )));
        }
        variables.push(variable);
    }
    Ok(variables)
}
