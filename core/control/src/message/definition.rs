//! From a [`v1::Definition`] to the keys of a controller file, which are then read like any other.
//!
//! The message's fields are those of release 0.1. Later keys come as text in its `keys`, and need nothing here.

use super::{keys, matrix, tuning};
use fbrs_files::MAX_CONTROLLER_BYTES;
use fbrs_messages::v1::{self, estimator::Disturbances};
use fbrs_mpc::{Error, ErrorKind, MAX_HORIZON, MAX_SIGNALS, TuningValue};
use nalgebra::DMatrix;
use toml::{Table, Value};

/// The text of the controller file that says the same.
pub(crate) fn to_file(given: &v1::Definition) -> Result<String, Error> {
    let mut file = Keys::default();
    if !given.name.is_empty() {
        file.set("name", given.name.as_str());
    }
    file.set("period", given.period_seconds);
    if let Some(model) = &given.model {
        file.model(model)?;
    }
    file.signals(given)?;
    file.mpc(given)?;
    file.limits(given)?;
    if let Some(tuning) = &given.tuning {
        file.tuning(tuning)?;
    }
    if let Some(point) = &given.operating_point {
        file.operating_point(point)?;
    }
    if let Some(estimator) = &given.estimator {
        file.estimator(estimator)?;
    }
    keys::merge(&mut file.0, other_keys(&given.keys)?);
    Ok(keys::to_text(&file.0))
}

fn other_keys(text: &str) -> Result<Table, Error> {
    if text.len() > MAX_CONTROLLER_BYTES {
        let cause = format!("is larger than the limit of {} MiB", MAX_CONTROLLER_BYTES >> 20);
        return Err(Error::new(ErrorKind::TooLarge, "keys", cause));
    }
    let not_toml = |error: toml::de::Error| format!("is not TOML: {}", error.message());
    text.parse().map_err(|error| Error::new(ErrorKind::Value, "keys", not_toml(error)))
}

fn unknown(key: &str, number: i32) -> Error {
    Error::new(ErrorKind::Value, key, format!("{number} is not a value that this server knows"))
}

/// An entry takes far more room as a key than on the wire, so a flood of them is refused first.
fn at_most(key: &str, found: usize, limit: usize) -> Result<(), Error> {
    if found > limit {
        return Err(Error::new(
            ErrorKind::TooLarge,
            key,
            format!("has {found} entries, and the limit is {limit}"),
        ));
    }
    Ok(())
}

fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

#[derive(Default)]
struct Keys(Table);

impl Keys {
    fn set(&mut self, key: &str, value: impl Into<Value>) {
        keys::set(&mut self.0, key, value.into());
    }

    /// An empty list is left out, so that it takes its default.
    fn list<T: Into<Value>>(
        &mut self,
        key: &str,
        items: impl ExactSizeIterator<Item = T>,
    ) -> Result<(), Error> {
        at_most(key, items.len(), MAX_HORIZON)?;
        if items.len() > 0 {
            self.set(key, items.collect::<Vec<_>>());
        }
        Ok(())
    }

    fn numbers(&mut self, key: &str, numbers: &[f64]) -> Result<(), Error> {
        self.list(key, numbers.iter().copied())
    }

    fn model(&mut self, model: &v1::Model) -> Result<(), Error> {
        // Equations say for themselves which they are.
        if model.a.is_some() || model.continuous {
            self.set("model.time", if model.continuous { "continuous" } else { "discrete" });
        }
        self.set("model.delay", model.delay);
        let matrices = [
            ("model.A", &model.a),
            ("model.B", &model.b),
            ("model.C", &model.c),
            ("model.E", &model.e),
            ("model.F", &model.f),
        ];
        for (key, given) in matrices {
            if let Some(given) = given {
                self.set(key, rows(&matrix::read(key, given)?));
            }
        }
        Ok(())
    }

    fn signals(&mut self, given: &v1::Definition) -> Result<(), Error> {
        let signal = |signal: &v1::Signal| {
            let mut keys = Self::default();
            keys.set("name", signal.name.as_str());
            keys.set("unit", signal.unit.as_str());
            keys.0
        };
        self.list("signals.states", given.states.iter().map(signal))?;
        self.list("signals.inputs", given.inputs.iter().map(signal))?;
        self.list("signals.outputs", given.outputs.iter().map(signal))?;
        self.list("signals.disturbances", given.disturbances.iter().map(signal))
    }

    fn mpc(&mut self, given: &v1::Definition) -> Result<(), Error> {
        self.set("mpc.horizon", given.horizon);
        self.list("mpc.blocks", given.blocks.iter().copied())?;
        if given.riccati_terminal {
            self.set("mpc.terminal_weight", "riccati");
        }
        if let Some(targets) = given.targets {
            self.set("mpc.targets", targets);
        }
        match v1::Formulation::try_from(given.formulation) {
            Ok(v1::Formulation::Unspecified) => {}
            Ok(v1::Formulation::Condensed) => self.set("mpc.formulation", "condensed"),
            Ok(v1::Formulation::Riccati) => self.set("mpc.formulation", "riccati"),
            Err(_) => return Err(unknown("formulation", given.formulation)),
        }
        Ok(())
    }

    fn limits(&mut self, given: &v1::Definition) -> Result<(), Error> {
        self.list("limits.soft", given.output_softness.iter().map(|softness| !softness.hard))?;
        self.list("limits.priority", given.output_softness.iter().map(|softness| softness.priority))?;
        at_most("limits.rows", given.rows.len(), MAX_SIGNALS)?;
        let mut rows = Vec::new();
        for (i, row) in given.rows.iter().enumerate() {
            at_most(&format!("limits.rows[{i}]"), row.state.len().max(row.input.len()), MAX_SIGNALS)?;
            let softness = row.softness.unwrap_or_default();
            let mut keys = Self::default();
            keys.numbers("state", &row.state)?;
            keys.numbers("input", &row.input)?;
            keys.set("soft", !softness.hard);
            keys.set("priority", softness.priority);
            rows.push(keys.0);
        }
        self.list("limits.rows", rows.into_iter())
    }

    fn tuning(&mut self, given: &v1::Tuning) -> Result<(), Error> {
        let mut tuning = tuning::read(given)?;
        if !tuning.parameters.is_empty() {
            self.set("model.parameters", std::mem::take(&mut tuning.parameters));
        }
        for (key, value) in tuning.entries() {
            match value {
                TuningValue::Weight { matrix: Some(weight), .. } => self.set(key, rows(weight)),
                TuningValue::List(Some(list)) => self.numbers(key, list)?,
                TuningValue::Weight { matrix: None, .. } | TuningValue::List(None) => {}
            }
        }
        Ok(())
    }

    fn operating_point(&mut self, point: &v1::OperatingPoint) -> Result<(), Error> {
        self.numbers("operating_point.state", &point.state)?;
        self.numbers("operating_point.input", &point.input)?;
        self.numbers("operating_point.output", &point.output)?;
        self.numbers("operating_point.disturbance", &point.disturbance)
    }

    fn output_at(index: u32) -> Table {
        let mut keys = Self::default();
        keys.set("index", index);
        keys.0
    }

    fn estimator(&mut self, given: &v1::Estimator) -> Result<(), Error> {
        let place = match Disturbances::try_from(given.disturbances) {
            Ok(Disturbances::Unspecified | Disturbances::Input) => "input",
            Ok(Disturbances::Output) => "output",
            Ok(Disturbances::None) => "none",
            Err(_) => return Err(unknown("estimator.disturbances", given.disturbances)),
        };
        self.set("estimator.disturbances", place);
        self.list("estimator.measured", given.measured.iter().map(|&index| Self::output_at(index)))?;
        self.numbers("estimator.measurement_noise", &given.measurement_noise)?;
        self.numbers("estimator.process_noise", &given.process_noise)?;
        if let Some(noise) = given.disturbance_noise {
            self.set("estimator.disturbance_noise", noise);
        }
        Ok(())
    }
}
