//! The layout of a controller's saved memory.
//!
//! It starts with what every release needs: the last input, the delay line and the estimate. Sections follow, each
//! with its tag and length in front. Any may be absent, and a reader passes over those that it has no use for.

use crate::checks::is_usable;
use crate::{Error, ErrorKind};
use fbrs_kernels::Mat;

/// The numbers in front of a section.
pub(crate) const HEAD_LEN: usize = 2;
/// The numbers for the past of one limit, in [`Section::SoftLimits`].
pub(crate) const WATCH_LEN: usize = 13;

/// A tag keeps its number and its layout for good, since recordings hold memories.
#[derive(Clone, Copy)]
pub(crate) enum Section {
    Trip = 1,
    Sensors = 2,
    SoftLimits = 3,
    Covariance = 4,
    Linearisation = 5,
    TerminalWeight = 6,
    Trajectory = 7,
    SteadyState = 8,
}

impl Section {
    /// Appends what `write` does as this section, unless that is nothing.
    #[inline]
    pub fn save(self, memory: &mut Vec<f64>, write: impl FnOnce(&mut Vec<f64>)) {
        let start = memory.len();
        write(memory);
        let len = memory.len() - start;
        if len > 0 {
            memory.extend([f64::from(self as u8), len as f64]);
            memory[start..].rotate_right(HEAD_LEN);
        }
    }
}

/// The numbers that sections of these lengths take.
pub(crate) fn len_of_sections(lens: &[usize]) -> usize {
    lens.iter().map(|len| HEAD_LEN + len).sum()
}

/// Appends it column by column, unless it has a number that a memory cannot hold.
pub(crate) fn save_matrix(matrix: &Mat, memory: &mut Vec<f64>) {
    if is_usable(matrix.padded()) {
        for j in 0..matrix.cols() {
            memory.extend_from_slice(matrix.col(j));
        }
    }
}

pub(crate) fn restore_matrix(saved: &[f64], matrix: &mut Mat) {
    let rows = matrix.rows();
    matrix.fill_with(|i, j| saved[j * rows + i]);
}

/// The sections of a memory, known to be whole.
#[derive(Clone, Copy)]
pub(crate) struct Sections<'a>(&'a [f64]);

struct Split<'a> {
    tag: f64,
    values: &'a [f64],
    rest: &'a [f64],
}

fn split_first(sections: &[f64]) -> Option<Split<'_>> {
    let (&[tag, len], rest) = sections.split_first_chunk()?;
    let is_count = |value: f64| value >= 1.0 && value.floor() == value;
    if !is_count(tag) || !is_count(len) {
        return None;
    }
    let (values, rest) = rest.split_at_checked(len as usize)?;
    Some(Split { tag, values, rest })
}

impl<'a> Sections<'a> {
    /// `None` if these numbers are not sections.
    pub fn new(numbers: &'a [f64]) -> Option<Self> {
        let mut rest = numbers;
        while !rest.is_empty() {
            rest = split_first(rest)?.rest;
        }
        Some(Self(numbers))
    }

    /// A section of `len` numbers. It is empty if it is absent, or if `len` is zero.
    pub fn get(self, section: Section, len: usize) -> Result<&'a [f64], Error> {
        let mut rest = self.0;
        while len > 0
            && let Some(split) = split_first(rest)
        {
            if split.tag != f64::from(section as u8) {
                rest = split.rest;
            } else if split.values.len() == len {
                return Ok(split.values);
            } else {
                return Err(Error::new(ErrorKind::Shape, "resume.memory", "is that of another controller"));
            }
        }
        Ok(&[])
    }
}
