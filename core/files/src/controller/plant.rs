//! From `[scenario.plant]` to the simulated plant: the model with the scenario's differences.

use super::model::{Model, refuse_matrices};
use super::schema;
use super::values::{Rows, invalid, numbers, optional_matrix};
use fbrs_equations::{Equations, Order, Outputs, Source, unknown_parameter};
use fbrs_mpc::{Design, Error, LinearModel};
use fbrs_plant_models::linear::{Faults, Linear};
use fbrs_plant_models::{Names, Plant, Rigging, Written};
use nalgebra::{DMatrix, DVector};

#[derive(Clone, Debug)]
pub(super) enum TruePlant {
    Linear(LinearModel),
    Equations { equations: Equations, gain: f64 },
}

impl TruePlant {
    pub fn read(keys: &schema::Plant, design: &Design, model: &Model) -> Result<Self, Error> {
        let gain = numbers("scenario.plant.gain", &[keys.gain.unwrap_or(1.0)], 1)?[0];
        match model {
            Model::Linear(model) => linear(keys, design, model, gain).map(Self::Linear),
            Model::Equations(model) => {
                Ok(Self::Equations { equations: written(keys, model.equations.source())?, gain })
            }
        }
    }

    pub fn build(
        &self,
        design: &Design,
        names: Names,
        in_flight: Vec<Vec<f64>>,
        faults: Faults,
    ) -> Result<Box<dyn Plant>, Error> {
        Ok(match self {
            Self::Linear(model) => {
                Box::new(Linear::new(names, design.period, model.affine_maps(design)?, in_flight, faults))
            }
            Self::Equations { equations, gain } => {
                let nominal_input = design.operating_point.input.clone();
                let rigging =
                    Rigging { names, period: design.period, gain: *gain, nominal_input, in_flight, faults };
                Box::new(Written::new(equations, rigging)?)
            }
        })
    }

    pub fn outputs_at_operating_point(&self, design: &Design) -> Result<Vec<f64>, Error> {
        let point = &design.operating_point;
        match self {
            Self::Linear(model) => {
                let [_, output] = model.affine_maps(design)?;
                let arguments = DVector::from_vec([&point.state[..], &point.disturbance, &[1.0]].concat());
                Ok((output * arguments).as_slice().to_vec())
            }
            Self::Equations { equations, .. } => {
                let mut outputs = Outputs::new(equations, Order::Values, 1)?;
                outputs.set_point(0, &[&point.state, &point.input, &point.disturbance], 0.0);
                outputs.run();
                Ok(outputs.results().values(0).collect())
            }
        }
    }
}

/// With equations of its own, the plant may have further parameters. Otherwise a new name can only be a slip.
fn written(keys: &schema::Plant, model: &Source) -> Result<Equations, Error> {
    refuse_matrices("scenario.plant", [&keys.a, &keys.b, &keys.c, &keys.e, &keys.f])?;
    let mut source = Source { cost: None, ..model.clone() };
    for (name, &value) in &keys.parameters {
        if source.parameters.insert(name.clone(), value).is_none() && keys.equations.is_none() {
            return Err(invalid("scenario.plant.parameters", unknown_parameter(name, &model.parameters)));
        }
    }
    if let Some(text) = &keys.equations {
        source.text.clone_from(text);
    }
    Equations::new(&source).map_err(|error| {
        let mut error = Error::from(error);
        let key = if error.field == "model.parameters" { "parameters" } else { "equations" };
        error.field = format!("scenario.plant.{key}");
        error
    })
}

fn linear(
    keys: &schema::Plant,
    design: &Design,
    model: &LinearModel,
    gain: f64,
) -> Result<LinearModel, Error> {
    let states = design.signals.states.len();
    let inputs = design.signals.inputs.len();
    let outputs = design.signals.outputs.len();
    let disturbances = design.signals.disturbances.len();
    let mut plant = model.clone();
    plant.a = plant_matrix('A', keys.a.as_ref(), states, states)?.unwrap_or(plant.a);
    plant.b = plant_matrix('B', keys.b.as_ref(), states, inputs)?.unwrap_or(plant.b) * gain;
    plant.c = plant_matrix('C', keys.c.as_ref(), outputs, states)?.or(plant.c);
    plant.e = plant_matrix('E', keys.e.as_ref(), states, disturbances)?.or(plant.e);
    plant.f = plant_matrix('F', keys.f.as_ref(), outputs, disturbances)?.or(plant.f);
    plant.complete(&mut design.clone())?;
    Ok(plant)
}

fn plant_matrix(
    letter: char,
    given: Option<&Rows>,
    rows: usize,
    cols: usize,
) -> Result<Option<DMatrix<f64>>, Error> {
    let key = format!("scenario.plant.{letter}");
    let Some(matrix) = optional_matrix(&key, given)? else { return Ok(None) };
    if matrix.shape() != (rows, cols) || !matrix.iter().all(|entry| entry.is_finite()) {
        return Err(invalid(&key, format!("expected {rows}×{cols} finite numbers")));
    }
    Ok(Some(matrix))
}
