//! Weights and limits on the wire. A key travels in the message's `keys`, unless it has a field of its own.

use super::matrix;
use fbrs_messages::v1;
use fbrs_mpc::{Error, ErrorKind, PARAMETER_KEYS, Tuning, TuningValue};
use std::collections::BTreeMap;

/// How much of an unknown key a message quotes.
const QUOTED_CHARS: usize = 64;

/// Values under their keys in a controller file. A list is a matrix of one row.
pub type ByKey = BTreeMap<String, v1::Matrix>;

enum Field<'a> {
    Weight(&'a mut Option<v1::Matrix>),
    List(&'a mut Vec<f64>),
}

/// The keys that release 0.1 gave fields to. No more are added.
fn fields(message: &mut v1::Tuning) -> [(&'static str, Field<'_>); 11] {
    [
        ("mpc.output_weight", Field::Weight(&mut message.output_weight)),
        ("mpc.input_weight", Field::Weight(&mut message.input_weight)),
        ("mpc.move_weight", Field::Weight(&mut message.move_weight)),
        ("limits.input_min", Field::List(&mut message.input_min)),
        ("limits.input_max", Field::List(&mut message.input_max)),
        ("limits.move_min", Field::List(&mut message.move_min)),
        ("limits.move_max", Field::List(&mut message.move_max)),
        ("limits.output_min", Field::List(&mut message.output_min)),
        ("limits.output_max", Field::List(&mut message.output_max)),
        ("limits.row_min", Field::List(&mut message.row_min)),
        ("limits.row_max", Field::List(&mut message.row_max)),
    ]
}

/// All that a message says.
pub fn unpack(mut message: v1::Tuning) -> ByKey {
    let mut values = std::mem::take(&mut message.keys);
    for (key, field) in fields(&mut message) {
        let given = match field {
            Field::Weight(weight) => weight.take(),
            Field::List(list) if list.is_empty() => None,
            Field::List(list) => Some(matrix::row(std::mem::take(list))),
        };
        if let Some(given) = given {
            values.entry(key.to_owned()).or_insert(given);
        }
    }
    values
}

/// A message that uses the fields wherever it can, since older peers read only those.
pub fn pack(mut values: ByKey) -> v1::Tuning {
    let mut message = v1::Tuning::default();
    for (key, field) in fields(&mut message) {
        match field {
            Field::Weight(weight) => *weight = values.remove(key),
            // Any other shape stays under its key, to be refused.
            Field::List(list) if values.get(key).is_some_and(matrix::is_row) => {
                *list = values.remove(key).unwrap_or_default().values;
            }
            Field::List(_) => {}
        }
    }
    v1::Tuning { keys: values, ..message }
}

/// The key of one of a model's parameters.
pub fn parameter_key(name: &str) -> String {
    format!("{PARAMETER_KEYS}{name}")
}

/// Every key that a change may have, apart from those of parameters.
pub fn keys() -> Vec<&'static str> {
    Tuning::default().entries().map(|(key, _)| key).collect()
}

/// What a change makes of the `present` tuning, unless it fails a check that needs no model.
pub fn changed(present: &v1::Tuning, change: &v1::Tuning) -> Result<v1::Tuning, Error> {
    Ok(write(&read(present)?.changed(read(change)?)?))
}

pub(crate) fn read(message: &v1::Tuning) -> Result<Tuning, Error> {
    let mut values = unpack(message.clone());
    let mut tuning = Tuning::default();
    for (key, value) in tuning.entries() {
        let Some(given) = values.remove(key) else { continue };
        match value {
            TuningValue::Weight { matrix: weight, .. } => *weight = Some(matrix::read(key, &given)?),
            TuningValue::List(_) if !matrix::is_row(&given) => {
                let cause = format!(
                    "is {}×{} with {} values, expected one row",
                    given.rows,
                    given.cols,
                    given.values.len()
                );
                return Err(Error::new(ErrorKind::Shape, key, cause));
            }
            TuningValue::List(_) if given.values.is_empty() => {}
            TuningValue::List(list) => *list = Some(given.values),
        }
    }
    for (key, given) in values {
        let quoted: String = key.chars().take(QUOTED_CHARS).collect();
        let Some(name) = key.strip_prefix(PARAMETER_KEYS) else {
            let cause = format!(
                "{quoted:?} is not a weight or a limit: expected one of {}, or {PARAMETER_KEYS}NAME",
                keys().join(", ")
            );
            return Err(Error::new(ErrorKind::Value, "tuning.keys", cause));
        };
        let (&[value], true) = (&given.values[..], matrix::is_row(&given)) else {
            return Err(Error::new(ErrorKind::Shape, "tuning.keys", format!("{quoted:?} must be 1×1")));
        };
        tuning.parameters.insert(name.to_owned(), value);
    }
    Ok(tuning)
}

pub(crate) fn write(tuning: &Tuning) -> v1::Tuning {
    let mut values = ByKey::new();
    for (key, value) in tuning.clone().entries() {
        let given = match value {
            TuningValue::Weight { matrix: weight, .. } => weight.as_ref().map(matrix::write),
            TuningValue::List(list) => list.take().map(matrix::row),
        };
        if let Some(given) = given {
            values.insert(key.to_owned(), given);
        }
    }
    for (name, &value) in &tuning.parameters {
        values.insert(parameter_key(name), matrix::row(vec![value]));
    }
    pack(values)
}
