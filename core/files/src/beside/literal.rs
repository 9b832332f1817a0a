//! Writes an array as the TOML that its key takes.

use crate::Error;
use crate::controller::tree::references::Reference;
use crate::matrix::Array;

/// Every whole number below this is exact as a double.
const EXACT_INTEGERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// What a key takes.
#[derive(Clone, Copy)]
pub(super) enum Form {
    List,
    /// A list of rows, where an array of one dimension is a column.
    Matrix,
    /// A list of rows, where an array of one dimension is a row: C, for a single output.
    OutputMatrix,
    /// A diagonal or a square matrix.
    Weight,
    ListOrMatrix,
}

impl Form {
    pub fn of(reference: &Reference<'_>) -> Self {
        match reference.path[..] {
            _ if reference.is_item => Self::List,
            ["stages", ..] => Self::Matrix,
            ["model", key] | ["scenario", "plant", key] if key.len() == 1 => Self::of_letter(key),
            ["model", "tables", ..] => Self::ListOrMatrix,
            ["mpc", key] if key.ends_with("_weight") => Self::Weight,
            _ => Self::List,
        }
    }

    pub fn of_letter(letter: &str) -> Self {
        if letter == "C" { Self::OutputMatrix } else { Self::Matrix }
    }
}

pub(super) fn literal(array: &Array, form: Form) -> Result<String, Error> {
    let Array { rows, columns, values, .. } = array;
    if values.is_empty() {
        return Err(Error::new("the array is empty: leave the key out"));
    }
    if let Some(i) = values.iter().position(|value| value.is_nan()) {
        let place = format!("row {}, column {}", i / columns + 1, i % columns + 1);
        return Err(Error::new(format!("the array has NaN in {place}, counted from 1")));
    }
    let misfit = |expected| Error::new(format!("the array is {rows}×{columns}, expected {expected}"));
    match form {
        Form::List | Form::Weight | Form::ListOrMatrix if array.is_vector() => Ok(list(values)),
        Form::List => Err(misfit("one row or one column")),
        Form::Weight if rows != columns => Err(misfit("a diagonal as one row or column, or a square matrix")),
        Form::OutputMatrix if array.is_flat => Ok(list_of_rows(values, values.len())),
        _ => Ok(list_of_rows(values, *columns)),
    }
}

/// The shortest text that reads back as the same double. A whole number is an integer, which keys such as `blocks` need.
fn number(value: f64) -> String {
    let is_minus_zero = value == 0.0 && value.is_sign_negative();
    if value.fract() == 0.0 && value.abs() < EXACT_INTEGERS && !is_minus_zero {
        return format!("{value}");
    }
    format!("{value:?}")
}

fn list(values: &[f64]) -> String {
    let numbers: Vec<_> = values.iter().map(|&value| number(value)).collect();
    format!("[{}]", numbers.join(","))
}

fn list_of_rows(values: &[f64], columns: usize) -> String {
    let rows: Vec<_> = values.chunks(columns).map(list).collect();
    format!("[{}]", rows.join(","))
}
