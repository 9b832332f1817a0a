//! The numbers of one variable, whatever file they came from.

use crate::Error;

/// A controller file has room for about as many numbers, if most are zeros.
pub(super) const MAX_NUMBERS: usize = 1_000_000;
/// The most that one variable is inflated to: a value and two indices for each number, and its headers.
pub(super) const MAX_VARIABLE_BYTES: usize = 24 << 20;

pub(crate) struct Array {
    pub rows: usize,
    pub columns: usize,
    /// Whether it has one dimension, and so is neither a row nor a column. It is held as a column.
    pub is_flat: bool,
    /// Row by row.
    pub values: Vec<f64>,
}

/// Which numbers lie next to each other in a file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    ByRows,
    ByColumns,
}

pub(super) fn damaged() -> Error {
    Error::new("is cut off or damaged")
}

pub(super) fn complex() -> Error {
    Error::new("has complex numbers: save a real form of it, or its real part if the rest is rounding")
}

/// `value` as a size or an index. One that is too large for the machine becomes the largest there is.
pub(super) fn index(value: f64) -> Result<usize, Error> {
    if value < 0.0 || value.fract() != 0.0 {
        return Err(damaged());
    }
    Ok(value as usize)
}

pub(super) fn indices(values: &[f64]) -> Result<Vec<usize>, Error> {
    values.iter().map(|&value| index(value)).collect()
}

/// How many numbers a shape holds, if that is within the limit.
pub(super) fn count(shape: &[usize]) -> Result<usize, Error> {
    let count = shape.iter().fold(1, |product: usize, &size| product.saturating_mul(size));
    if count > MAX_NUMBERS {
        let sizes: Vec<_> = shape.iter().map(usize::to_string).collect();
        return Err(Error::too_large(format!(
            "is {}, beyond the limit of {MAX_NUMBERS} numbers",
            sizes.join("×")
        )));
    }
    Ok(count)
}

impl Array {
    pub(super) fn zeros(shape: &[usize]) -> Result<Self, Error> {
        if shape.len() > 2 {
            let cause =
                format!("has {} dimensions: save one 2-D slice of it under a name of its own", shape.len());
            return Err(Error::new(cause));
        }
        Ok(Self {
            rows: shape.first().copied().unwrap_or(1),
            columns: shape.get(1).copied().unwrap_or(1),
            is_flat: shape.len() < 2,
            values: vec![0.0; count(shape)?],
        })
    }

    pub(super) fn dense(shape: &[usize], values: &[f64], order: Order) -> Result<Self, Error> {
        let mut array = Self::zeros(shape)?;
        if values.len() != array.values.len() {
            return Err(damaged());
        }
        for (i, &value) in values.iter().enumerate() {
            let place = match order {
                Order::ByRows => i,
                Order::ByColumns => (i % array.rows) * array.columns + i / array.rows,
            };
            array.values[place] = value;
        }
        Ok(array)
    }

    /// Adds an entry of a sparse matrix. Several at one place stand for their sum.
    pub(super) fn add(&mut self, row: usize, column: usize, value: f64) -> Result<(), Error> {
        if row >= self.rows || column >= self.columns {
            return Err(damaged());
        }
        self.values[row * self.columns + column] += value;
        Ok(())
    }

    pub fn is_vector(&self) -> bool {
        self.rows == 1 || self.columns == 1
    }
}

/// The row or column of each entry of a compressed sparse matrix, given where each of its `lines` starts and the last
/// ends. `stored` entries are at hand, of which some may be spare.
pub(super) fn lines_of_entries(starts: &[usize], lines: usize, stored: usize) -> Result<Vec<usize>, Error> {
    let covers_lines = starts.first() == Some(&0) && starts.len() - 1 == lines;
    if !covers_lines || !starts.is_sorted() || starts[lines] > stored {
        return Err(damaged());
    }
    let mut line_of_entry = Vec::new();
    for (line, &end) in starts[1..].iter().enumerate() {
        line_of_entry.resize(end, line);
    }
    Ok(line_of_entry)
}
