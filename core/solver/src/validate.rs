//! Checks on new data, all made before any of it is stored.

use crate::error::at_most;
use crate::{ABSENT, Error, MAX_ENTRIES, Matrix, Part, Stage, Update};
use fbrs_kernels::{in_order, norm_inf};

/// How far H may be from symmetric, relative to its diagonal: what writing it with ten digits can do.
const ASYMMETRY: f64 = 1e-9;

/// Everything but convexity, for `n` variables and `m` rows.
pub(crate) fn update(update: &Update<'_>, n: usize, m: usize) -> Result<(), Error> {
    if let Some(h) = update.h {
        matrix(Part::Hessian, h, (n, n))?;
        symmetric(h)?;
    }
    update.f.map_or(Ok(()), |f| vector(Part::LinearCost, f, n))?;
    update.a.map_or(Ok(()), |a| matrix(Part::Rows, a, (m, n)))?;
    update.rows.map_or(Ok(()), |pair| limits((Part::RowLower, Part::RowUpper), pair, m))?;
    update.bounds.map_or(Ok(()), |pair| limits((Part::LowerBound, Part::UpperBound), pair, n))
}

/// Each state must be defined by an equality in which it takes part.
pub(crate) fn dynamics(
    stages: &[Stage],
    a: Option<&Matrix>,
    limits: Option<(&[f64], &[f64])>,
) -> Result<(), Error> {
    let (mut index, mut variable) = (0, 0);
    for stage in stages {
        variable += stage.inputs;
        for _ in 0..stage.states {
            if a.is_some_and(|a| a.get(index, variable) == 0.0)
                || limits.is_some_and(|(low, high)| low[index] != high[index])
            {
                return Err(Error::Stages {
                    cause: "a dynamics row must be an equality that involves its state",
                    index,
                });
            }
            (index, variable) = (index + 1, variable + 1);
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

fn matrix(part: Part, matrix: &Matrix, expected: (usize, usize)) -> Result<(), Error> {
    if matrix.shape() != expected {
        return Err(Error::Shape { part, found: matrix.shape(), expected });
    }
    at_most("entries", matrix.values().len(), MAX_ENTRIES)?;
    if norm_inf(matrix.values()).is_finite() {
        return Ok(());
    }
    let (row, col, value) = matrix.entries().find(|entry| !entry.2.is_finite()).unwrap_or_default();
    Err(Error::Entry { part, row, col, value })
}

fn symmetric(h: &Matrix) -> Result<(), Error> {
    let (n, values) = (h.shape().0, h.values());
    let mirrored = |j: usize| {
        values[j * n..][..j]
            .iter()
            .zip(values[j..].iter().step_by(n))
            .fold(true, |all, (a, b)| all & (a == b))
    };
    if h.is_dense() && (0..n).all(mirrored) {
        return Ok(());
    }
    for col in 0..n {
        for (row, value) in h.column(col).filter(|entry| entry.0 != col) {
            let mirror = h.get(col, row);
            if value != mirror {
                let size = (h.get(row, row).abs().sqrt() * h.get(col, col).abs().sqrt()).max(value.abs());
                if (value - mirror).abs() > ASYMMETRY * size {
                    let (row, col, value, mirror) =
                        if row < col { (row, col, value, mirror) } else { (col, row, mirror, value) };
                    return Err(Error::NotSymmetric { row, col, value, mirror });
                }
            }
        }
    }
    Ok(())
}

fn limits(parts: (Part, Part), (lower, upper): (&[f64], &[f64]), len: usize) -> Result<(), Error> {
    length(parts.0, lower, len)?;
    length(parts.1, upper, len)?;
    let sound = |(&low, &high): (&f64, &f64)| (low <= high) & (low < ABSENT) & (high > -ABSENT);
    if in_order(lower, upper, ABSENT) {
        return Ok(());
    }
    let index = lower.iter().zip(upper).position(|pair| !sound(pair)).unwrap_or(0);
    let (low, high) = (lower[index], upper[index]);
    Err(if !(low < ABSENT) {
        Error::Value { part: parts.0, index, value: low }
    } else if !(high > -ABSENT) {
        Error::Value { part: parts.1, index, value: high }
    } else {
        Error::Crossed { lower: parts.0, upper: parts.1, index, low, high }
    })
}
