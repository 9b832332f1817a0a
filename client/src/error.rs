//! Why a loop could not be opened, or lost its server.

use fbrs_control::{Rejection, RejectionKind};
use std::path::Path;
use tonic::Code;

/// The kind of failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option, a name or a definition is wrong.
    Invalid,
    /// The token was refused.
    Unauthenticated,
    /// The loop would not fit, or is beyond a stated limit.
    Exhausted,
    /// No server answered.
    Unreachable,
}

/// A failure, in one line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// The kind of failure.
    pub kind: ErrorKind,
    /// What failed and why.
    pub message: String,
}

/// The innermost cause, which is the only one that says what happened.
pub(crate) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

impl Error {
    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Invalid, message: message.into() }
    }

    pub(crate) fn in_file(path: &Path, error: &fbrs_files::Error) -> Self {
        let kind = if error.too_large { ErrorKind::Exhausted } else { ErrorKind::Invalid };
        Self { kind, message: format!("{}: {error}", path.display()) }
    }

    pub(crate) fn unreachable(url: &str, cause: impl std::fmt::Display) -> Self {
        Self { kind: ErrorKind::Unreachable, message: format!("cannot reach {url}: {cause}") }
    }

    pub(crate) fn from_status(url: &str, status: &tonic::Status) -> Self {
        let kind = match status.code() {
            Code::InvalidArgument | Code::NotFound => ErrorKind::Invalid,
            Code::Unauthenticated | Code::PermissionDenied => ErrorKind::Unauthenticated,
            Code::ResourceExhausted | Code::OutOfRange => ErrorKind::Exhausted,
            _ => {
                let source = std::error::Error::source(status);
                return Self::unreachable(
                    url,
                    source.map_or_else(|| status.message().to_owned(), root_cause),
                );
            }
        };
        Self { kind, message: format!("{url} refused: {}", status.message()) }
    }

    pub(crate) fn from_rejection(rejection: Rejection) -> Self {
        let kind = match rejection.kind {
            RejectionKind::NotFound | RejectionKind::Invalid => ErrorKind::Invalid,
            RejectionKind::Exhausted => ErrorKind::Exhausted,
        };
        Self { kind, message: rejection.message }
    }
}
