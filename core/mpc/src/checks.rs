//! The limits on size, and the checks on lengths and numbers that designs, models and samples share.

use crate::{Error, ErrorKind};
use fbrs_kernels::norm_inf;
use nalgebra::DMatrix;

/// The most states, and the most inputs, outputs, disturbances or mixed rows, of one controller.
pub const MAX_SIGNALS: usize = 200;
/// The most stages in a horizon, and the longest delay in periods.
pub const MAX_HORIZON: usize = 2000;
/// The most memory that one controller may need, by [`Design::memory_bytes`](crate::Design::memory_bytes).
pub const MAX_MEMORY_BYTES: usize = 512 << 20;

/// No physical signal or coefficient is this large, and products of such numbers overflow.
pub(crate) const HUGE: f64 = 1e18;

/// Whether a controller takes these numbers as values of signals. For the other fbrs crates.
#[doc(hidden)]
#[inline]
pub fn is_usable(values: &[f64]) -> bool {
    norm_inf(values) < HUGE
}

pub(crate) fn length(field: &str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Shape, field, format!("has {found} entries, expected {expected}")))
}

pub(crate) fn count(field: &str, found: usize, least: usize, most: usize) -> Result<(), Error> {
    if (least..=most).contains(&found) {
        return Ok(());
    }
    let kind = if found > most { ErrorKind::TooLarge } else { ErrorKind::Value };
    Err(Error::new(kind, field, format!("{found} is outside the range {least} to {most}")))
}

pub(crate) fn finite(field: &str, values: &[f64]) -> Result<(), Error> {
    if is_usable(values) {
        return Ok(());
    }
    let i = values.iter().position(|value| !(value.abs() < HUGE)).unwrap_or(0);
    Err(Error::value(field, format!("entry {i} is {:?}, expected a finite number below {HUGE:e}", values[i])))
}

pub(crate) fn finite_matrix(
    field: &str,
    matrix: &DMatrix<f64>,
    (rows, cols): (usize, usize),
) -> Result<(), Error> {
    if matrix.shape() != (rows, cols) {
        let cause = format!("is {}×{}, expected {rows}×{cols}", matrix.nrows(), matrix.ncols());
        return Err(Error::new(ErrorKind::Shape, field, cause));
    }
    let Some(k) = matrix.iter().position(|value| !(value.abs() < HUGE)) else {
        return Ok(());
    };
    let row = k % rows;
    let col = k / rows;
    let cause = format!("entry [{row}][{col}] is {:?}, expected a finite number below {HUGE:e}", matrix[k]);
    Err(Error::value(field, cause))
}
