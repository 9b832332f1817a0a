//! Why equations were refused, or could not be evaluated.

use std::fmt;

/// The part of a [`Source`](crate::Source) that is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Part {
    Text,
    Cost,
    States,
    Inputs,
    Disturbances,
    Outputs,
    Parameters,
    Tables,
}

/// A place in a text. Both numbers count from 1, and a column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Place {
    pub line: usize,
    pub column: usize,
}

/// A fault, with a likely fix where there is one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub struct Error {
    pub part: Part,
    pub place: Option<Place>,
    pub cause: String,
    /// Whether a stated limit on size was exceeded.
    pub too_large: bool,
}

impl Error {
    pub(crate) fn new(part: Part, cause: impl Into<String>) -> Self {
        Self { part, place: None, cause: cause.into(), too_large: false }
    }

    pub(crate) fn beyond_limit(self) -> Self {
        Self { too_large: true, ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Place { line, column }) = self.place {
            write!(f, "line {line}, column {column}: ")?;
        }
        f.write_str(&self.cause)
    }
}
