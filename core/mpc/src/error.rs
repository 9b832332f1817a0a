//! Why a design, a change or a sample was refused.

/// The kind of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A length or shape does not fit the rest.
    Shape,
    /// A value is not allowed.
    Value,
    /// A stated limit on size is exceeded.
    TooLarge,
    /// A sample is repeated or out of order.
    Order,
}

/// Bad input. A controller that returns one is unchanged.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// The kind of fault.
    pub kind: ErrorKind,
    /// The field, named as in a controller file or a sample.
    pub field: String,
    /// What is wrong, and what was expected.
    pub cause: String,
    /// The line within the field's own text, counted from 1. For the other fbrs crates.
    #[doc(hidden)]
    pub line: Option<usize>,
}

impl Error {
    /// An error about one field.
    pub fn new(kind: ErrorKind, field: &str, cause: impl Into<String>) -> Self {
        Self { kind, field: field.to_owned(), cause: cause.into(), line: None }
    }

    pub(crate) fn value(field: &str, cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Value, field, cause)
    }
}
