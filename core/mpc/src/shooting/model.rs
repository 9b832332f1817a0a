//! A model that is given by its equations.

use crate::{Design, Error, ErrorKind, Signal, validate};
use fbrs_equations::{Equations, MAX_STEPS, Part, Scheme};

/// Equations, and how to integrate them. What is `None` is chosen from the model. For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct EquationModel {
    pub equations: Equations,
    pub scheme: Option<Scheme>,
    /// In each period.
    pub substeps: Option<usize>,
    /// In each stage, however long.
    pub steps_per_stage: Option<usize>,
}

impl EquationModel {
    /// Checks this model and a design against each other, and fills in the design's defaults.
    pub fn complete(&self, design: &mut Design) -> Result<(), Error> {
        let source = self.equations.source();
        let signals = &mut design.signals;
        for (own, names) in [(&mut signals.states, &source.states), (&mut signals.outputs, &source.outputs)] {
            if own.is_empty() {
                own.extend(names.iter().map(|name| Signal::new(name, "")));
            }
        }
        for (name, &value) in &source.parameters {
            design.tuning.parameters.entry(name.clone()).or_insert(value);
        }
        self.check_integration()?;
        validate::complete(design)?;
        design.set_feedthrough(|i| self.equations.has_feedthrough(i));
        Ok(())
    }

    fn check_integration(&self) -> Result<(), Error> {
        let counts = [("model.substeps", self.substeps), ("model.steps_per_stage", self.steps_per_stage)];
        for (field, steps) in counts {
            let Some(steps) = steps else { continue };
            crate::checks::count(field, steps, 1, MAX_STEPS)?;
            if self.equations.is_discrete() {
                return Err(Error::value(field, "has no meaning for a discrete model"));
            }
        }
        if self.substeps.is_some() && self.steps_per_stage.is_some() {
            return Err(Error::value("model.steps_per_stage", "cannot be combined with model.substeps"));
        }
        if self.scheme.is_some() && self.equations.is_discrete() {
            return Err(Error::value("model.integrator", "has no meaning for a discrete model"));
        }
        Ok(())
    }
}

impl From<fbrs_equations::Error> for Error {
    fn from(error: fbrs_equations::Error) -> Self {
        let field = match error.part {
            Part::Text => "model.equations",
            Part::Cost => "mpc.stage_cost",
            Part::States => "signals.states",
            Part::Inputs => "signals.inputs",
            Part::Disturbances => "signals.disturbances",
            Part::Outputs => "signals.outputs",
            Part::Parameters => "model.parameters",
            Part::Tables => "model.tables",
        };
        let kind = if error.too_large { ErrorKind::TooLarge } else { ErrorKind::Value };
        Self { line: error.place.map(|place| place.line), ..Self::new(kind, field, error.to_string()) }
    }
}

/// The error of a sample at which the model is not finite. `cause` names the expression, where that is known.
pub(super) fn undefined(cause: Option<fbrs_equations::Error>) -> Error {
    let cause = match cause.map(Error::from) {
        Some(error) => format!("the model cannot be evaluated here: {error}"),
        None => {
            "the model cannot be integrated from here: if it is stiff, try model.integrator = \"implicit\""
                .into()
        }
    };
    Error::value("measurement", cause)
}
