//! From `[model]` to matrices, a transfer matrix or equations.

use super::choices::CONTINUOUS;
use super::transfer::TransferModel;
use super::values::{Rows, choice, invalid, matrix, optional_matrix};
use super::{equations, schema, signals};
use fbrs_mpc::{Controller, Design, EquationModel, Error, LinearModel, Signals};

#[derive(Clone, Debug)]
pub(super) enum Model {
    Linear(LinearModel),
    Transfer(TransferModel),
    Equations(EquationModel),
}

impl Model {
    pub fn read(keys: &schema::File) -> Result<Self, Error> {
        let given = &keys.model;
        let continuous =
            given.time.as_ref().map(|time| choice("model.time", Some(time), &CONTINUOUS)).transpose()?;
        let matrices = [&given.a, &given.b, &given.c, &given.d, &given.e, &given.f];
        let Some(text) = &given.equations else {
            refuse_keys_of_equations(keys)?;
            let Some(entries) = &given.transfer else { return linear(given, continuous).map(Self::Linear) };
            refuse_matrices("model", matrices, "model.transfer")?;
            return TransferModel::read(keys, entries, continuous.unwrap_or(true)).map(Self::Transfer);
        };
        refuse_matrices("model", matrices, "model.equations")?;
        if given.transfer.is_some() {
            return Err(invalid("model.transfer", "cannot be combined with model.equations"));
        }
        let model = equations::read(keys, text)?;
        if continuous == Some(model.equations.is_discrete()) {
            let cause = "disagrees with the equations: `der` makes them continuous, and `next` discrete";
            return Err(invalid("model.time", cause));
        }
        Ok(Self::Equations(model))
    }

    pub fn signals(&self, keys: &schema::File) -> Signals {
        match self {
            Self::Transfer(model) => model.signals.clone(),
            _ => signals::read(&keys.signals),
        }
    }

    /// Whether its states are of no one's choosing, so that no rig can measure them.
    pub fn has_hidden_states(&self) -> bool {
        matches!(self, Self::Transfer(_))
    }

    /// The periods that it adds to `model.delay`.
    pub fn shared_dead_time(&self) -> usize {
        match self {
            Self::Transfer(model) => model.shared_dead_time,
            _ => 0,
        }
    }

    /// Checks it and a design against each other, and fills in the design's defaults.
    pub fn complete(&self, design: &mut Design) -> Result<(), Error> {
        match self {
            Self::Linear(linear) | Self::Transfer(TransferModel { linear, .. }) => linear.complete(design),
            Self::Equations(model) => model.complete(design),
        }
    }

    pub fn controller(&self, design: Design) -> Result<Controller, Error> {
        match self {
            Self::Linear(linear) | Self::Transfer(TransferModel { linear, .. }) => {
                Controller::linear(design, linear)
            }
            Self::Equations(model) => Controller::from_equations(design, model),
        }
    }
}

/// `matrices` are a table's A to F, and `form` is the key that gives the model instead.
pub(super) fn refuse_matrices(table: &str, matrices: [&Option<Rows>; 6], form: &str) -> Result<(), Error> {
    match "ABCDEF".chars().zip(matrices).find(|(_, matrix)| matrix.is_some()) {
        Some((letter, _)) => {
            Err(invalid(&format!("{table}.{letter}"), format!("cannot be combined with {form}")))
        }
        None => Ok(()),
    }
}

fn refuse_keys_of_equations(file: &schema::File) -> Result<(), Error> {
    let keys = &file.model;
    let plant = &file.scenario.plant;
    let of_equations = [
        ("model.parameters", !keys.parameters.is_empty()),
        ("model.tables", !keys.tables.is_empty()),
        ("model.integrator", keys.integrator.is_some()),
        ("model.substeps", keys.substeps.is_some()),
        ("model.steps_per_stage", keys.steps_per_stage.is_some()),
        ("mpc.stage_cost", file.mpc.stage_cost.is_some()),
        ("scenario.plant.equations", plant.equations.is_some()),
        ("scenario.plant.parameters", !plant.parameters.is_empty()),
    ];
    match of_equations.into_iter().find(|&(_, is_given)| is_given) {
        Some((key, _)) => Err(invalid(key, "needs model.equations")),
        None => Ok(()),
    }
}

fn linear(keys: &schema::Model, continuous: Option<bool>) -> Result<LinearModel, Error> {
    let missing = |name: &str| {
        invalid(
            "model",
            format!("missing key `{name}`: give time, A and B, or else equations or a transfer matrix"),
        )
    };
    let continuous = continuous.ok_or_else(|| missing("time"))?;
    let a = matrix("model.A", keys.a.as_ref().ok_or_else(|| missing("A"))?)?;
    let b = matrix("model.B", keys.b.as_ref().ok_or_else(|| missing("B"))?)?;
    let mut model = LinearModel::discrete(a, b);
    model.continuous = continuous;
    model.c = optional_matrix("model.C", keys.c.as_ref())?;
    model.d = optional_matrix("model.D", keys.d.as_ref())?;
    model.e = optional_matrix("model.E", keys.e.as_ref())?;
    model.f = optional_matrix("model.F", keys.f.as_ref())?;
    Ok(model)
}
