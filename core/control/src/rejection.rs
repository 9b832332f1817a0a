//! Why a loop could not be opened.

use fbrs_mpc::ErrorKind;

/// What the rig must change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RejectionKind {
    /// No controller has the name.
    NotFound,
    /// The request is wrong.
    Invalid,
    /// The loop would not fit, or is beyond a stated limit.
    Exhausted,
}

/// A refused [`Open`](fbrs_messages::v1::Open).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[allow(missing_docs)]
pub struct Rejection {
    pub kind: RejectionKind,
    pub message: String,
}

impl Rejection {
    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self { kind: RejectionKind::Invalid, message: message.into() }
    }

    /// For a loop that would not fit.
    pub fn exhausted(message: impl Into<String>) -> Self {
        Self { kind: RejectionKind::Exhausted, message: message.into() }
    }
}

impl From<fbrs_mpc::Error> for Rejection {
    fn from(error: fbrs_mpc::Error) -> Self {
        let message = error.to_string();
        if error.kind == ErrorKind::TooLarge { Self::exhausted(message) } else { Self::invalid(message) }
    }
}

impl From<fbrs_files::Error> for Rejection {
    fn from(error: fbrs_files::Error) -> Self {
        let message = error.to_string();
        if error.too_large { Self::exhausted(message) } else { Self::invalid(message) }
    }
}
