//! Numbers, vectors and matrices as MATLAB's `jsonencode` and Python's `json` write them.
//!
//! MATLAB drops every dimension of length 1, so a number may stand for a list and a list for a matrix.

use super::json::Json;
use crate::Error;
use fbrs_solver::{ABSENT, Matrix};

/// What a list of numbers stands for where a matrix is expected.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FlatList {
    Row,
    Column,
}

/// `absent` is the infinity that null stands for in a limit. Without it the number must be finite.
fn read_number(json: &Json, name: impl Fn() -> String, absent: Option<f64>) -> Result<f64, Error> {
    let expected = match (json, absent) {
        (Json::Null, Some(absent)) => return Ok(absent),
        (&Json::Number(value), Some(absent)) if value * absent.signum() > -ABSENT => return Ok(value),
        (&Json::Number(value), None) if value.is_finite() => return Ok(value),
        (_, Some(_)) => "a limit that can be met, or null",
        (_, None) => "a finite number",
    };
    Err(Error::new(format!("{} is {}, expected {expected}", name(), json.describe())))
}

/// The item of a list that has only one, or else the value itself.
fn unwrapped(json: &Json) -> &Json {
    match json.items() {
        [only] => only,
        _ => json,
    }
}

/// A list, a lone number, or a matrix with one row or one column.
pub(super) fn read_vector(json: &Json, key: &str, absent: Option<f64>) -> Result<Vec<f64>, Error> {
    let items = unwrapped(json).items().iter().enumerate();
    items.map(|(i, item)| read_number(unwrapped(item), || format!("{key}[{i}]"), absent)).collect()
}

/// A matrix, or `None` if it is empty.
pub(super) fn read_matrix(json: &Json, key: &str, flat_list: FlatList) -> Result<Option<Matrix>, Error> {
    let given_rows = match json {
        Json::Null => return Ok(None),
        Json::Object(_) => return read_sparse(json, key).map(Some),
        Json::List(items) if matches!(items.first(), Some(Json::List(_))) => items,
        Json::List(items) if flat_list == FlatList::Column => items,
        _ => std::slice::from_ref(json),
    };
    let mut rows = Vec::with_capacity(given_rows.len());
    for (i, row) in given_rows.iter().enumerate() {
        let entries = row.items().iter().enumerate();
        let numbers = entries.map(|(j, entry)| read_number(entry, || format!("{key}[{i}][{j}]"), None));
        rows.push(numbers.collect::<Result<Vec<f64>, _>>()?);
    }
    if rows.iter().all(Vec::is_empty) {
        return Ok(None);
    }
    Matrix::from_rows(&rows).map(Some).map_err(|error| Error::new(format!("{key}: {error}")))
}

fn read_sparse(json: &Json, key: &str) -> Result<Matrix, Error> {
    let [shape, rows, cols, values] = json.fields(key, ["shape", "row", "col", "val"], &[])?;
    let shape = read_indices(shape, key, "shape")?;
    let rows = read_indices(rows, key, "row")?;
    let cols = read_indices(cols, key, "col")?;
    let values = read_field(values, key, "val")?;
    let [m, n] = shape[..] else {
        return Err(Error::new(format!("{key}.shape has {} entries, expected 2", shape.len())));
    };
    if rows.len() != values.len() || cols.len() != values.len() {
        return Err(Error::new(format!(
            "{key} has {} entries in row, {} in col and {} in val",
            rows.len(),
            cols.len(),
            values.len()
        )));
    }
    let entries = (0..values.len()).map(|k| (rows[k], cols[k], values[k]));
    Matrix::from_triplets(m, n, entries).map_err(|error| Error::new(format!("{key}: {error}")))
}

/// One of the lists that a sparse matrix must have.
fn read_field(json: Option<&Json>, key: &str, field: &str) -> Result<Vec<f64>, Error> {
    let Some(json) = json else { return Err(Error::new(format!("{key} lacks the key {field}"))) };
    read_vector(json, &format!("{key}.{field}"), None)
}

fn read_indices(json: Option<&Json>, key: &str, field: &str) -> Result<Vec<usize>, Error> {
    let mut indices = Vec::new();
    for (k, value) in read_field(json, key, field)?.into_iter().enumerate() {
        if value < 0.0 || value.fract() != 0.0 {
            return Err(Error::new(format!(
                "{key}.{field}[{k}] is {value:?}, expected a whole number from 0"
            )));
        }
        indices.push(value as usize);
    }
    Ok(indices)
}
