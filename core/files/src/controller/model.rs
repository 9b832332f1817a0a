//! From `[model]` to matrices or equations.

use super::values::{Rows, choice, invalid, matrix, optional_matrix};
use super::{equations, schema};
use fbrs_mpc::{Controller, Design, EquationModel, Error, LinearModel};

const CONTINUOUS: [(&str, bool); 2] = [("continuous", true), ("discrete", false)];

#[derive(Clone, Debug)]
pub(super) enum Model {
    Linear(LinearModel),
    Equations(EquationModel),
}

impl Model {
    pub fn read(keys: &schema::File) -> Result<Self, Error> {
        let given = &keys.model;
        let continuous =
            given.time.as_ref().map(|time| choice("model.time", Some(time), &CONTINUOUS)).transpose()?;
        let Some(text) = &given.equations else { return linear(keys, continuous).map(Self::Linear) };
        refuse_matrices("model", [&given.a, &given.b, &given.c, &given.e, &given.f])?;
        let model = equations::read(keys, text)?;
        if continuous == Some(model.equations.is_discrete()) {
            let cause = "disagrees with the equations: `der` makes them continuous, and `next` discrete";
            return Err(invalid("model.time", cause));
        }
        Ok(Self::Equations(model))
    }

    /// Checks it and a design against each other, and fills in the design's defaults.
    pub fn complete(&self, design: &mut Design) -> Result<(), Error> {
        match self {
            Self::Linear(model) => model.complete(design),
            Self::Equations(model) => model.complete(design),
        }
    }

    pub fn controller(&self, design: Design) -> Result<Controller, Error> {
        match self {
            Self::Linear(model) => Controller::linear(design, model),
            Self::Equations(model) => Controller::from_equations(design, model),
        }
    }
}

/// `matrices` are a table's A, B, C, E and F.
pub(super) fn refuse_matrices(table: &str, matrices: [&Option<Rows>; 5]) -> Result<(), Error> {
    match "ABCEF".chars().zip(matrices).find(|(_, matrix)| matrix.is_some()) {
        Some((letter, _)) => {
            Err(invalid(&format!("{table}.{letter}"), "cannot be combined with model.equations"))
        }
        None => Ok(()),
    }
}

fn linear(file: &schema::File, continuous: Option<bool>) -> Result<LinearModel, Error> {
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
    if let Some((key, _)) = of_equations.into_iter().find(|&(_, is_given)| is_given) {
        return Err(invalid(key, "needs model.equations"));
    }
    let missing =
        |name: &str| invalid("model", format!("missing key `{name}`: give time, A and B, or else equations"));
    let continuous = continuous.ok_or_else(|| missing("time"))?;
    let a = matrix("model.A", keys.a.as_ref().ok_or_else(|| missing("A"))?)?;
    let b = matrix("model.B", keys.b.as_ref().ok_or_else(|| missing("B"))?)?;
    let mut model = LinearModel::discrete(a, b);
    model.continuous = continuous;
    model.c = optional_matrix("model.C", keys.c.as_ref())?;
    model.e = optional_matrix("model.E", keys.e.as_ref())?;
    model.f = optional_matrix("model.F", keys.f.as_ref())?;
    Ok(model)
}
