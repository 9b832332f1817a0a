//! The matrix type at the solver's interface.

use crate::error::at_most;
use crate::{Error, MAX_ENTRIES, MAX_ROWS, MAX_VARIABLES, Part};
use fbrs_kernels::{axpy, dot};
use nalgebra::DMatrix;
use std::ops::Range;

/// A dense or sparse matrix, stored by column.
///
/// Its *pattern* is the set of entries that it stores, zero or not. A dense matrix stores all of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    /// Where each column begins in `indices` and `values`, and where the last one ends.
    starts: Vec<usize>,
    /// The row of each entry, rising within a column.
    indices: Vec<u32>,
    values: Vec<f64>,
}

fn check_shape(rows: usize, cols: usize) -> Result<(), Error> {
    at_most("rows", rows, MAX_ROWS)?;
    at_most("columns", cols, MAX_VARIABLES)
}

impl Matrix {
    /// A dense matrix from its rows.
    pub fn from_rows(rows: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let cols = rows.first().map_or(0, |row| row.as_ref().len());
        if let Some(row) = rows.iter().position(|row| row.as_ref().len() != cols) {
            return Err(Error::Ragged { row, found: rows[row].as_ref().len(), expected: cols });
        }
        let values = (0..cols).flat_map(|j| rows.iter().map(move |row| row.as_ref()[j]));
        Self::from_columns(rows.len(), cols, values.collect())
    }

    /// A dense matrix from its entries, column after column.
    pub fn from_columns(rows: usize, cols: usize, values: Vec<f64>) -> Result<Self, Error> {
        check_shape(rows, cols)?;
        if values.len() != rows * cols {
            return Err(Error::Length { part: Part::Matrix, found: values.len(), expected: rows * cols });
        }
        Ok(Self::dense(rows, cols, values))
    }

    fn dense(rows: usize, cols: usize, values: Vec<f64>) -> Self {
        let indices = (0..cols).flat_map(|_| 0..rows as u32).collect();
        Self { rows, starts: (0..=cols).map(|j| j * rows).collect(), indices, values }
    }

    /// A sparse matrix from `(row, column, value)` entries. Values given for the same place are added.
    pub fn from_triplets(
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        check_shape(rows, cols)?;
        let mut entries: Vec<_> = entries.into_iter().take(MAX_ENTRIES + 1).collect();
        at_most("entries", entries.len(), MAX_ENTRIES)?;
        if let Some(index) = entries.iter().position(|&(i, j, _)| i >= rows || j >= cols) {
            let (row, col, _) = entries[index];
            return Err(Error::OutOfRange { index, row, col, shape: (rows, cols) });
        }
        entries.sort_by_key(|&(i, j, _)| (j, i));
        let mut matrix = Self::zeros(rows, cols);
        for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (row, col, _) = same[0];
            matrix.starts[col + 1] += 1;
            matrix.indices.push(row as u32);
            matrix.values.push(same.iter().map(|&(_, _, value)| value).sum());
        }
        for j in 0..cols {
            matrix.starts[j + 1] += matrix.starts[j];
        }
        Ok(matrix)
    }

    /// A sparse matrix with no entries, such as the H of a linear program.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, starts: vec![0; cols + 1], indices: Vec::new(), values: Vec::new() }
    }

    /// The sparse identity matrix.
    pub fn identity(n: usize) -> Self {
        Self { rows: n, starts: (0..=n).collect(), indices: (0..n as u32).collect(), values: vec![1.0; n] }
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.starts.len() - 1)
    }

    /// The stored entries as `(row, column, value)`, column after column and downward in each.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.shape().1).flat_map(move |j| self.column(j).map(move |(i, value)| (i, j, value)))
    }

    /// The stored values, in the order of [`Matrix::entries`], for changing a matrix without allocating.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(crate) fn above_diagonal(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.entries().filter(|(i, j, _)| i < j)
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub(crate) fn span(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    #[inline]
    pub(crate) fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let span = self.span(j);
        self.indices[span.clone()].iter().zip(&self.values[span]).map(|(&i, &value)| (i as usize, value))
    }

    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        let span = self.span(j);
        let rows = &self.indices[span.clone()];
        let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else { return 0.0 };
        let has_no_gaps = (last - first) as usize + 1 == rows.len();
        let at = if has_no_gaps {
            i.checked_sub(first as usize).filter(|&at| at < rows.len())
        } else {
            rows.binary_search(&(i as u32)).ok()
        };
        at.map_or(0.0, |at| self.values[span.start + at])
    }

    pub(crate) fn is_dense(&self) -> bool {
        self.values.len() == self.rows * self.shape().1
    }

    pub(crate) fn same_pattern(&self, other: &Self) -> bool {
        self.shape() == other.shape()
            && ((self.is_dense() && other.is_dense())
                || (self.starts == other.starts && self.indices == other.indices))
    }

    /// Copies `other`, without allocating if the pattern is the same.
    pub(crate) fn assign(&mut self, other: &Self) {
        if self.same_pattern(other) {
            self.values.copy_from_slice(&other.values);
        } else {
            *self = other.clone();
        }
    }

    /// Sets the values to diag(left)·other·diag(right), for a matrix of the same pattern.
    pub(crate) fn scale_from(&mut self, other: &Self, left: &[f64], right: &[f64]) {
        for j in 0..right.len() {
            let span = self.span(j);
            for (out, (i, x)) in self.values[span].iter_mut().zip(other.column(j)) {
                *out = left[i] * x * right[j];
            }
        }
    }

    /// Writes the matrix to a dense one of the same shape.
    pub(crate) fn copy_to(&self, dense: &mut fbrs_kernels::Mat) {
        if self.is_dense() {
            dense.set_columns(&self.values);
        } else {
            dense.clear();
            for j in 0..self.shape().1 {
                for (i, value) in self.column(j) {
                    dense[(i, j)] = value;
                }
            }
        }
    }

    /// y += Ax.
    #[doc(hidden)]
    pub fn add_mul(&self, x: &[f64], y: &mut [f64]) {
        let dense = self.is_dense();
        for (j, &x) in x.iter().enumerate() {
            if dense {
                axpy(x, &self.values[self.span(j)], y);
            } else {
                for (i, value) in self.column(j) {
                    y[i] += value * x;
                }
            }
        }
    }

    /// y += A'x.
    pub(crate) fn add_transposed_mul(&self, x: &[f64], y: &mut [f64]) {
        let dense = self.is_dense();
        for (j, y) in y.iter_mut().enumerate() {
            *y += if dense {
                dot(&self.values[self.span(j)], x)
            } else {
                self.column(j).map(|(i, a)| a * x[i]).sum()
            };
        }
    }
}

impl From<&DMatrix<f64>> for Matrix {
    fn from(matrix: &DMatrix<f64>) -> Self {
        Self::dense(matrix.nrows(), matrix.ncols(), matrix.as_slice().to_vec())
    }
}
