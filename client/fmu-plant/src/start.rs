//! Starts an instance with the scenario's values, and makes sure that it has taken them.

use crate::error::Error;
use crate::fmu::Fmu;
use crate::instance::{Instance, Reals};
use crate::model::{Causality, Model};
use crate::wiring::names_with;
use fbrs_files::StartValue;
use std::sync::Arc;

/// An FMU may keep a value in single precision, or find it by iteration.
const TAKEN: f64 = 1e-6;

/// `notes` gets a line for each value that was not required and is not followed.
pub(crate) fn start(
    fmu: &Arc<Fmu>,
    wanted: &[StartValue],
    inputs: &Reals,
    notes: &mut Vec<String>,
) -> Result<Instance, Error> {
    let model = &fmu.model;
    let mut settable = Reals::default();
    let mut present = Reals::default();
    let mut checked = Vec::new();
    for (i, start) in wanted.iter().enumerate() {
        if wanted[i + 1..].iter().any(|later| later.name == start.name) {
            continue;
        }
        let Some(variable) = model.find(&start.name) else {
            pass_over(start, format!("the FMU has no real variable {:?}", start.name), model, notes)?;
            continue;
        };
        if let Some(reference) = model.settable(variable) {
            settable.push(reference, start.value);
        }
        present.push(variable.reference, f64::NAN);
        checked.push(start);
    }

    let mut instance = Instance::new(fmu)?;
    instance.initialise(&settable, inputs)?;
    if !checked.is_empty() {
        instance.get(&mut present)?;
    }
    for (start, &value) in checked.into_iter().zip(present.values()) {
        let is_taken = (value - start.value).abs() <= TAKEN * start.value.abs().max(TAKEN);
        if !is_taken {
            let StartValue { name, value: asked, .. } = start;
            pass_over(start, format!("the FMU starts {name:?} at {value:?}, not {asked:?}"), model, notes)?;
        }
    }
    Ok(instance)
}

fn pass_over(start: &StartValue, cause: String, model: &Model, notes: &mut Vec<String>) -> Result<(), Error> {
    if start.is_required {
        let parameters = names_with(model, Causality::Parameter);
        return Err(Error::Mismatch(format!("{}: {cause}: its parameters are {parameters}", start.key)));
    }
    notes.push(format!("{} is not followed: {cause}", start.key));
    Ok(())
}
