//! From `[scenario.plant]` to the simulated plant: the model with the scenario's differences.

use super::model::{Model, refuse_matrices};
use super::schema;
use super::transfer::{self, TransferModel};
use super::values::{Rows, invalid, numbers, optional_matrix};
use fbrs_equations::{Equations, Source, unknown_parameter};
use fbrs_mpc::{Design, Error, Lag, LinearModel};
use fbrs_plant_models::linear::{DeadTime, Faults, Linear};
use fbrs_plant_models::{Drive, Motion, Names, OutputMap, Plant, Rigged, Rigging};
use nalgebra::{DMatrix, DVector};

/// A mode that decays by less than this share in a period is an integrator.
const INTEGRATING: f64 = 1e-11;
/// Bounds a decomposition, which could otherwise run for ever on odd data.
const MOST_SWEEPS: usize = 100_000;

#[derive(Clone, Debug)]
pub(super) enum TruePlant {
    /// With the design that its own states fit.
    Linear {
        model: Box<LinearModel>,
        design: Box<Design>,
    },
    Equations {
        equations: Box<Equations>,
        gain: f64,
    },
}

impl TruePlant {
    pub fn read(keys: &schema::Plant, design: &Design, model: &Model) -> Result<Self, Error> {
        let gain = numbers("scenario.plant.gain", &[keys.gain.unwrap_or(1.0)], 1)?[0];
        if keys.transfer.is_some() && !model.has_hidden_states() {
            return Err(invalid("scenario.plant.transfer", "needs model.transfer"));
        }
        let mut design = bare(design);
        let mut plant = match model {
            Model::Linear(model) => linear(keys, &design, model)?,
            Model::Transfer(model) => {
                design.signals.states.clear();
                design.operating_point.state.clear();
                transfer(keys, &design, model)?
            }
            Model::Equations(model) => {
                return Ok(Self::Equations {
                    equations: Box::new(written(keys, model.equations.source())?),
                    gain,
                });
            }
        };
        amplify_inputs(&mut plant, gain);
        plant.complete(&mut design)?;
        Ok(Self::Linear { model: Box::new(plant), design: Box::new(design) })
    }

    pub fn build(
        &self,
        design: &Design,
        names: Names,
        initial_input: &[f64],
        delay: usize,
        faults: Faults,
    ) -> Result<Box<dyn Plant>, Error> {
        let in_flight = vec![initial_input.to_vec(); delay];
        Ok(match self {
            Self::Linear { model, design } => {
                let dead_time = |lag: &Lag| DeadTime {
                    signal: lag.signal,
                    periods: lag.periods,
                    effect: lag.column.clone(),
                };
                let before = [initial_input, &design.operating_point.disturbance].concat();
                let is_hidden = names.states.is_empty();
                let mut plant =
                    Linear::new(names, design.period, model.affine_maps(design)?, in_flight, faults)
                        .with_feedthrough(model.d.clone())
                        .with_dead_times(model.lags.iter().map(dead_time).collect(), before);
                if is_hidden {
                    plant.set_whole_state(&state_at_rest(model, design, initial_input));
                }
                Box::new(plant)
            }
            Self::Equations { equations, gain } => {
                let nominal_input = design.operating_point.input.clone();
                let rigging =
                    Rigging { names, period: design.period, gain: *gain, nominal_input, in_flight, faults };
                Box::new(Rigged::new(Motion::of_equations(equations, design.period)?, rigging))
            }
        })
    }

    pub fn output_map(&self) -> Result<OutputMap, Error> {
        match self {
            Self::Linear { model, design } => {
                let [_, output] = model.affine_maps(design)?;
                let feedthrough = model.d.clone();
                Ok(Box::new(move |state, drive| {
                    let mut outputs =
                        &output * DVector::from_vec([state, drive.disturbance, &[1.0]].concat());
                    if let Some(d) = &feedthrough {
                        outputs += d * DVector::from_column_slice(drive.input);
                    }
                    outputs.as_slice().to_vec()
                }))
            }
            Self::Equations { equations, .. } => Ok(Motion::outputs_of(equations)?),
        }
    }

    pub fn outputs_at_operating_point(&self, design: &Design) -> Result<Vec<f64>, Error> {
        let point = match self {
            Self::Linear { design: own, .. } => &own.operating_point,
            Self::Equations { .. } => &design.operating_point,
        };
        let drive = Drive { input: &point.input, disturbance: &point.disturbance, time: 0.0 };
        Ok(self.output_map()?(&point.state, drive))
    }
}

/// With equations of its own, the plant may have further parameters. Otherwise a new name can only be a slip.
fn written(keys: &schema::Plant, model: &Source) -> Result<Equations, Error> {
    refuse_matrices("scenario.plant", keys.matrices(), "model.equations")?;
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

fn linear(keys: &schema::Plant, design: &Design, model: &LinearModel) -> Result<LinearModel, Error> {
    let states = design.signals.states.len();
    let inputs = design.signals.inputs.len();
    let outputs = design.signals.outputs.len();
    let disturbances = design.signals.disturbances.len();
    let mut plant = model.clone();
    plant.a = plant_matrix('A', keys.a.as_ref(), states, states)?.unwrap_or(plant.a);
    plant.b = plant_matrix('B', keys.b.as_ref(), states, inputs)?.unwrap_or(plant.b);
    plant.c = plant_matrix('C', keys.c.as_ref(), outputs, states)?.or(plant.c);
    plant.d = plant_matrix('D', keys.d.as_ref(), outputs, inputs)?.or(plant.d);
    plant.e = plant_matrix('E', keys.e.as_ref(), states, disturbances)?.or(plant.e);
    plant.f = plant_matrix('F', keys.f.as_ref(), outputs, disturbances)?.or(plant.f);
    Ok(plant)
}

fn transfer(keys: &schema::Plant, design: &Design, model: &TransferModel) -> Result<LinearModel, Error> {
    refuse_matrices("scenario.plant", keys.matrices(), "model.transfer")?;
    let Some(entries) = &keys.transfer else { return model.matrix.for_plant(design) };
    let mut own =
        transfer::matrix("scenario.plant.transfer", entries, &design.signals, model.matrix.continuous)?;
    // The model's entries serve for every pair of signals that has none here.
    let replaced: Vec<_> = own.entries.iter().map(|entry| [entry.input, entry.output]).collect();
    let kept = model.matrix.entries.iter().filter(|entry| !replaced.contains(&[entry.input, entry.output]));
    own.entries.extend(kept.cloned());
    own.for_plant(design)
}

fn amplify_inputs(plant: &mut LinearModel, gain: f64) {
    plant.b *= gain;
    if let Some(d) = &mut plant.d {
        *d *= gain;
    }
    for lag in plant.lags.iter_mut().filter(|lag| lag.signal < plant.b.ncols()) {
        for entry in &mut lag.column {
            *entry *= gain;
        }
    }
}

/// Of a transfer matrix after a long time with this input. An integrator stays where it is.
fn state_at_rest(model: &LinearModel, design: &Design, input: &[f64]) -> Vec<f64> {
    let states = model.a.nrows();
    let change =
        DVector::from_column_slice(input) - DVector::from_column_slice(&design.operating_point.input);
    let svd = (DMatrix::identity(states, states) - &model.a).try_svd(true, true, f64::EPSILON, MOST_SWEEPS);
    let state = svd.and_then(|svd| svd.solve(&(&model.b * change), INTEGRATING).ok());
    state.map_or_else(|| vec![0.0; states], |state| state.as_slice().to_vec())
}

/// With only what a plant needs of it.
fn bare(design: &Design) -> Design {
    let mut bare = Design::new(&design.name, design.period, 1);
    bare.signals = design.signals.clone();
    bare.operating_point = design.operating_point.clone();
    bare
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
