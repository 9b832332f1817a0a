//! Why data was refused.

use std::fmt;

/// The part of a problem that an error is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// H.
    Hessian,
    /// f.
    LinearCost,
    /// A.
    Rows,
    /// The lower limits of Az.
    RowLower,
    /// The upper limits of Az.
    RowUpper,
    /// The lower bounds of z.
    LowerBound,
    /// The upper bounds of z.
    UpperBound,
    /// A starting point.
    Start,
    /// A matrix under construction.
    Matrix,
    /// The prices of the rows.
    Prices,
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hessian => "H",
            Self::LinearCost => "f",
            Self::Rows => "A",
            Self::RowLower => "lower",
            Self::RowUpper => "upper",
            Self::LowerBound => "lb",
            Self::UpperBound => "ub",
            Self::Prices => "prices",
            Self::Start => "start",
            Self::Matrix => "matrix",
        })
    }
}

/// Bad data or settings. A solver that returns one is unchanged. Indices count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    #[error("{part} has {found} entries, expected {expected}")]
    Length { part: Part, found: usize, expected: usize },
    #[error("{part} is {}×{}, expected {}×{}", found.0, found.1, expected.0, expected.1)]
    Shape { part: Part, found: (usize, usize), expected: (usize, usize) },
    #[error("row {row} has {found} entries, but row 0 has {expected}")]
    Ragged { row: usize, found: usize, expected: usize },
    #[error("entry {index} is at [{row}][{col}], outside the shape {}×{}", shape.0, shape.1)]
    OutOfRange { index: usize, row: usize, col: usize, shape: (usize, usize) },
    #[error("{part}[{index}] cannot be {value:?}")]
    Value { part: Part, index: usize, value: f64 },
    #[error("{part}[{row}][{col}] is {value}, but must be finite")]
    Entry { part: Part, row: usize, col: usize, value: f64 },
    #[error("{lower}[{index}] = {low:?} exceeds {upper}[{index}] = {high:?}")]
    Crossed { lower: Part, upper: Part, index: usize, low: f64, high: f64 },
    #[error("H is not symmetric: H[{row}][{col}] = {value:?} but H[{col}][{row}] = {mirror:?}")]
    NotSymmetric { row: usize, col: usize, value: f64, mirror: f64 },
    #[error(
        "H is not positive semidefinite: it curves downward along a direction that involves variable {index}"
    )]
    NotConvex { index: usize },
    #[error("{found} {what} is beyond the limit of {limit}")]
    TooLarge { what: &'static str, found: usize, limit: usize },
    #[error("H is empty: a problem needs at least one variable")]
    Empty,
    #[error("stages: {cause} (index {index})")]
    Stages { cause: &'static str, index: usize },
    #[error("{name} must be {expected}")]
    Setting { name: &'static str, expected: &'static str },
}

pub(crate) fn at_most(what: &'static str, found: usize, limit: usize) -> Result<(), Error> {
    if found > limit { Err(Error::TooLarge { what, found, limit }) } else { Ok(()) }
}
