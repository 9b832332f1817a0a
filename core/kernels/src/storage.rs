//! Aligned, zero-padded vectors and column-major matrices.

use crate::copy::{copy_columns, copy_padded, copy_saturating, transpose};
use crate::dispatch::LANES;
use crate::lanes::Lanes;
use crate::vector::rotate;
use std::ops::{Deref, DerefMut, Index, IndexMut, Range};

/// The most rows in one tile of a product: four of the widest vectors.
pub(crate) const BAND: usize = 32;
/// Rows that share one span of non-zero columns.
pub(crate) const STRIP: usize = 16;

#[derive(Clone, Debug)]
struct Aligned(Box<[Lanes]>);

impl Aligned {
    fn zeros(len: usize) -> Self {
        Self(vec![Lanes::default(); len / LANES].into())
    }
    #[inline(always)]
    fn get(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
    #[inline(always)]
    fn get_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// A vector that dereferences to its entries, without the padding.
#[derive(Clone, Debug)]
pub struct Vector {
    data: Aligned,
    len: usize,
}

impl Vector {
    /// A vector of zeros.
    pub fn zeros(len: usize) -> Self {
        Self { data: Aligned::zeros(len.next_multiple_of(LANES)), len }
    }
    /// Entries and padding.
    #[inline(always)]
    pub fn padded(&self) -> &[f64] {
        self.data.get()
    }
    /// Entries and padding. The caller leaves the padding zero.
    #[inline(always)]
    pub fn padded_mut(&mut self) -> &mut [f64] {
        self.data.get_mut()
    }
    /// Entries and padding, eight at a time.
    #[inline(always)]
    pub fn lanes(&self) -> &[Lanes] {
        &self.data.0
    }
    /// Entries and padding, eight at a time. The caller leaves the padding zero.
    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [Lanes] {
        &mut self.data.0
    }
    /// Copies `head` in and zeroes the rest. That includes the padding, where an earlier NaN could linger.
    #[inline(always)]
    pub fn set(&mut self, head: &[f64]) {
        copy_padded(head, self.padded_mut());
    }
    /// Copies `values` in, with magnitudes from `edge` on made infinite. Returns whether any is left finite.
    #[inline]
    pub fn set_saturating(&mut self, values: &[f64], edge: f64) -> bool {
        copy_saturating(values, edge, self.padded_mut())
    }
}

impl Deref for Vector {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.data.get()[..self.len]
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.data.get_mut()[..self.len]
    }
}

/// A column-major matrix, indexed by `(row, column)`.
#[derive(Clone, Debug)]
pub struct Mat {
    data: Aligned,
    rows: usize,
    cols: usize,
    /// The rows with their padding.
    pub(crate) stride: usize,
    /// For each strip of rows, the columns outside which it is zero. Valid while `trimmed`.
    pub(crate) spans: Vec<Range<usize>>,
    pub(crate) trimmed: bool,
}

impl Mat {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        let stride = rows.next_multiple_of(LANES);
        let spans = vec![0..cols; rows.div_ceil(STRIP)];
        Self { data: Aligned::zeros(stride * cols), rows, cols, stride, spans, trimmed: false }
    }
    /// A matrix with `entry(row, column)` in each place.
    pub fn from_fn(rows: usize, cols: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, cols);
        matrix.fill_with(entry);
        matrix
    }
    /// Overwrites each place with `entry(row, column)`.
    #[inline]
    pub fn fill_with(&mut self, entry: impl Fn(usize, usize) -> f64) {
        let rows = self.rows;
        for j in 0..self.cols {
            let (column, padding) = self.padded_col_mut(j).split_at_mut(rows);
            for (i, value) in column.iter_mut().enumerate() {
                *value = entry(i, j);
            }
            for value in padding.iter_mut().take(LANES) {
                *value = 0.0;
            }
        }
    }
    /// The number of rows.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }
    /// The number of columns.
    #[inline(always)]
    pub fn cols(&self) -> usize {
        self.cols
    }
    /// All entries and padding.
    #[inline(always)]
    pub fn padded(&self) -> &[f64] {
        self.data.get()
    }
    /// All entries and padding. The caller leaves the padding zero.
    #[inline(always)]
    pub fn padded_mut(&mut self) -> &mut [f64] {
        self.trimmed = false;
        self.data.get_mut()
    }
    /// Column `j`.
    #[inline(always)]
    pub fn col(&self, j: usize) -> &[f64] {
        &self.padded()[j * self.stride..][..self.rows]
    }
    /// Column `j`.
    #[inline(always)]
    pub fn col_mut(&mut self, j: usize) -> &mut [f64] {
        let rows = self.rows;
        &mut self.padded_col_mut(j)[..rows]
    }
    /// Column `j` and its padding.
    #[inline(always)]
    pub fn padded_col(&self, j: usize) -> &[f64] {
        &self.padded()[j * self.stride..][..self.stride]
    }
    /// Column `j` and its padding. The caller leaves the padding zero.
    #[inline(always)]
    pub fn padded_col_mut(&mut self, j: usize) -> &mut [f64] {
        let stride = self.stride;
        &mut self.padded_mut()[j * stride..][..stride]
    }
    /// Copies in all entries, column after column.
    #[inline]
    pub fn set_columns(&mut self, values: &[f64]) {
        let Self { rows, stride, .. } = *self;
        copy_columns(values, rows, self.padded_mut(), stride);
    }
    /// Sets every entry to zero.
    #[inline]
    pub fn clear(&mut self) {
        self.padded_mut().fill(0.0);
    }
    /// Copies a matrix of the same shape.
    #[inline]
    pub fn copy_from(&mut self, other: &Mat) {
        self.padded_mut().copy_from_slice(other.padded());
    }
    /// Copies the transpose of `other`.
    #[inline]
    pub fn transpose_from(&mut self, other: &Mat) {
        let Self { rows, stride, .. } = *self;
        transpose(other.padded(), other.stride, self.padded_mut(), stride, rows);
    }
    /// Replaces columns `j` and `j + 1`, x and y, with cos·x + sin·y and cos·y − sin·x.
    #[inline]
    pub fn rotate_cols(&mut self, j: usize, cos: f64, sin: f64) {
        let stride = self.stride;
        let (x, y) = self.padded_mut()[j * stride..][..2 * stride].split_at_mut(stride);
        rotate(x, y, cos, sin);
    }
    /// Notes where the zeros are, so that [`Mat::mul`] skips them until the matrix is next changed.
    /// Triangular factors, causal prediction rows and bounds written as rows all gain from it.
    pub fn trim(&mut self) {
        if self.rows <= BAND {
            return;
        }
        for strip in 0..self.spans.len() {
            let rows = strip * STRIP..self.stride.min((strip + 1) * STRIP);
            // A fold vectorises, where `any` would branch at each entry.
            let used =
                |&j: &usize| self.padded_col(j)[rows.clone()].iter().fold(false, |any, x| any | (*x != 0.0));
            let first = (0..self.cols).find(used).unwrap_or(0);
            let end = (first..self.cols).rfind(used).map_or(first, |last| last + 1);
            self.spans[strip] = first..end;
        }
        self.trimmed = true;
    }
}

impl Index<(usize, usize)> for Mat {
    type Output = f64;
    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        debug_assert!(i < self.rows);
        &self.data.get()[j * self.stride + i]
    }
}

impl IndexMut<(usize, usize)> for Mat {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        debug_assert!(i < self.rows);
        self.trimmed = false;
        &mut self.data.get_mut()[j * self.stride + i]
    }
}
