//! Checks on new data, all made before any of it is stored.
//!
//! Each check first asks a vector kernel whether all is well, and looks for the culprit only if not.

use crate::data::Data;
use crate::error::at_most;
use crate::{ABSENT, Error, MAX_ENTRIES, Matrix, Part, Price, Stage, Update};
use fbrs_kernels::{in_order, norm_inf};

/// How far H may be from symmetric, relative to its diagonal: what writing it with ten digits can do.
const ASYMMETRY: f64 = 1e-9;

/// Everything but convexity, for a problem with the sizes of `qp`.
pub(crate) fn update(update: &Update<'_>, qp: &Data) -> Result<(), Error> {
    let Data { n, m, .. } = *qp;
    if let Some(given) = update.prices {
        prices(given, qp.prices.len())?;
    }
    if let Some(h) = update.h {
        matrix(Part::Hessian, h, (n, n))?;
        symmetric(h)?;
    }
    if let Some(f) = update.f {
        vector(Part::LinearCost, f, n)?;
    }
    if let Some(a) = update.a {
        matrix(Part::Rows, a, (m, n))?;
    }
    if let Some((lower, upper)) = update.rows {
        limits(Part::RowLower, lower, Part::RowUpper, upper, m)?;
    }
    if let Some((lower, upper)) = update.bounds {
        limits(Part::LowerBound, lower, Part::UpperBound, upper, n)?;
    }
    Ok(())
}

/// Each state must be defined by an equality in which it takes part.
pub(crate) fn dynamics(stages: &[Stage], update: &Update<'_>) -> Result<(), Error> {
    let Update { a, rows: limits, prices, .. } = *update;
    let mut row = 0;
    let mut variable = 0;
    for stage in stages {
        variable += stage.inputs;
        for _ in 0..stage.states {
            let lacks_state = a.is_some_and(|a| a.get(row, variable) == 0.0);
            let is_inequality = limits.is_some_and(|(lower, upper)| lower[row] != upper[row]);
            let is_soft = prices.and_then(|prices| prices.get(row)).is_some_and(|price| price.is_soft());
            if lacks_state || is_inequality || is_soft {
                let cause = "a dynamics row must be an equality that involves its state";
                return Err(Error::Stages { cause, index: row });
            }
            row += 1;
            variable += 1;
        }
    }
    Ok(())
}

fn length(part: Part, values: &[f64], expected: usize) -> Result<(), Error> {
    if values.len() == expected { Ok(()) } else { Err(Error::Length { part, found: values.len(), expected }) }
}

pub(crate) fn vector(part: Part, values: &[f64], expected: usize) -> Result<(), Error> {
    length(part, values, expected)?;
    if norm_inf(values).is_finite() {
        return Ok(());
    }
    let index = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
    Err(Error::Value { part, index, value: values[index] })
}

fn prices(prices: &[Price], expected: usize) -> Result<(), Error> {
    if prices.len() != expected {
        return Err(Error::Length { part: Part::Prices, found: prices.len(), expected });
    }
    let is_sound =
        |price: &Price| (price.linear >= 0.0) & (price.quadratic > 0.0) & price.quadratic.is_finite();
    if prices.iter().fold(true, |sound, price| sound & is_sound(price)) {
        return Ok(());
    }
    let index = prices.iter().position(|price| !is_sound(price)).unwrap_or(0);
    let Price { linear, quadratic } = prices[index];
    Err(Error::Value { part: Part::Prices, index, value: if linear >= 0.0 { quadratic } else { linear } })
}

fn matrix(part: Part, matrix: &Matrix, expected: (usize, usize)) -> Result<(), Error> {
    if matrix.shape() != expected {
        return Err(Error::Shape { part, found: matrix.shape(), expected });
    }
    at_most("entries", matrix.values().len(), MAX_ENTRIES)?;
    if norm_inf(matrix.values()).is_finite() {
        return Ok(());
    }
    let (row, col, value) = matrix.entries().find(|(_, _, value)| !value.is_finite()).unwrap_or_default();
    Err(Error::Entry { part, row, col, value })
}

fn symmetric(h: &Matrix) -> Result<(), Error> {
    let n = h.shape().0;
    if h.is_dense() && is_exactly_symmetric(h.values(), n) {
        return Ok(());
    }
    for col in 0..n {
        for (row, value) in h.column(col) {
            if row == col {
                continue;
            }
            let mirror = h.get(col, row);
            if value == mirror {
                continue;
            }
            let size = (h.get(row, row).abs().sqrt() * h.get(col, col).abs().sqrt()).max(value.abs());
            if (value - mirror).abs() > ASYMMETRY * size {
                // The message names the upper triangle first.
                return Err(if row < col {
                    Error::NotSymmetric { row, col, value, mirror }
                } else {
                    Error::NotSymmetric { row: col, col: row, value: mirror, mirror: value }
                });
            }
        }
    }
    Ok(())
}

#[inline]
fn is_exactly_symmetric(dense: &[f64], n: usize) -> bool {
    (0..n).all(|j| {
        let column = &dense[j * n..][..j];
        let row = dense[j..].iter().step_by(n);
        // A fold has no branch for each entry, as `all` would.
        column.iter().zip(row).fold(true, |equal, (a, b)| equal & (a == b))
    })
}

#[inline]
fn limits(lower_part: Part, lower: &[f64], upper_part: Part, upper: &[f64], len: usize) -> Result<(), Error> {
    length(lower_part, lower, len)?;
    length(upper_part, upper, len)?;
    if in_order(lower, upper, ABSENT) {
        return Ok(());
    }
    Err(first_bad_limit(lower_part, lower, upper_part, upper))
}

#[cold]
fn first_bad_limit(lower_part: Part, lower: &[f64], upper_part: Part, upper: &[f64]) -> Error {
    let is_sound = |low: f64, high: f64| low <= high && low < ABSENT && high > -ABSENT;
    let index = lower.iter().zip(upper).position(|(&low, &high)| !is_sound(low, high)).unwrap_or(0);
    let low = lower[index];
    let high = upper[index];
    if !(low < ABSENT) {
        Error::Value { part: lower_part, index, value: low }
    } else if !(high > -ABSENT) {
        Error::Value { part: upper_part, index, value: high }
    } else {
        Error::Crossed { lower: lower_part, upper: upper_part, index, low, high }
    }
}
