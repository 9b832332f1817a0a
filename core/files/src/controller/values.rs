//! Checks on the kinds of value that many keys share.

use fbrs_mpc::{Error, ErrorKind};
use nalgebra::{DMatrix, DVector};
use schemars::JsonSchema;
use serde::Deserialize;

/// A matrix as it is written.
pub(super) type Rows = Vec<Vec<f64>>;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a list of numbers, or a list of such lists")]
pub(super) enum Numbers {
    List(Vec<f64>),
    Lists(Rows),
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a diagonal as a list of numbers, or a matrix as a list of rows")]
pub(super) enum Weight {
    Diagonal(Vec<f64>),
    Full(Rows),
}

impl Weight {
    pub fn matrix(&self, key: &str, signals: usize) -> Result<DMatrix<f64>, Error> {
        match self {
            Self::Full(rows) => matrix(key, rows),
            Self::Diagonal(diagonal) => {
                length(key, diagonal.len(), signals)?;
                Ok(DMatrix::from_diagonal(&DVector::from_column_slice(diagonal)))
            }
        }
    }
}

pub(super) fn invalid(key: &str, cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::Value, key, cause)
}

pub(super) fn length(key: &str, found: usize, expected: usize) -> Result<(), Error> {
    if found != expected {
        return Err(Error::new(ErrorKind::Shape, key, format!("has {found} entries, expected {expected}")));
    }
    Ok(())
}

pub(super) fn numbers(key: &str, values: &[f64], len: usize) -> Result<Vec<f64>, Error> {
    length(key, values.len(), len)?;
    if let Some(i) = values.iter().position(|value| !value.is_finite()) {
        return Err(invalid(key, format!("entry {i} is {:?}, expected a finite number", values[i])));
    }
    Ok(values.to_vec())
}

pub(super) fn matrix(key: &str, rows: &Rows) -> Result<DMatrix<f64>, Error> {
    let cols = rows.first().map_or(0, Vec::len);
    if let Some(i) = rows.iter().position(|row| row.len() != cols) {
        let cause = format!("row {i} has {} entries, expected {cols} as in row 0", rows[i].len());
        return Err(Error::new(ErrorKind::Shape, key, cause));
    }
    Ok(DMatrix::from_fn(rows.len(), cols, |i, j| rows[i][j]))
}

pub(super) fn optional_matrix(key: &str, rows: Option<&Rows>) -> Result<Option<DMatrix<f64>>, Error> {
    rows.map(|rows| matrix(key, rows)).transpose()
}

/// The option that `word` names in any letter case. The first is the default.
pub(super) fn choice<T: Copy>(key: &str, word: Option<&str>, options: &[(&str, T)]) -> Result<T, Error> {
    let word = word.unwrap_or(options[0].0).trim();
    for &(name, option) in options {
        if name.eq_ignore_ascii_case(word) {
            return Ok(option);
        }
    }
    let known: Vec<_> = options.iter().map(|&(name, _)| name).collect();
    Err(invalid(key, format!("is {word:?}, expected one of {}", known.join(", "))))
}

/// The place of `name` among `known`, which are each `what`.
pub(super) fn index_of(key: &str, name: &str, what: &str, known: &[&str]) -> Result<usize, Error> {
    match known.iter().position(|&other| other == name) {
        Some(index) => Ok(index),
        None if known.is_empty() => Err(invalid(key, format!("{name:?} is not {what}: there are none"))),
        None => Err(invalid(key, format!("{name:?} is not {what}: expected {}", known.join(", ")))),
    }
}
