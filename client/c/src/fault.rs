//! How a call fails: one of the return codes of `fbrs.h`, and a message.

use fbrs_client::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The return codes of `fbrs.h`.
#[derive(Clone, Copy)]
pub enum Code {
    Ok = 0,
    Refused = 1,
    Invalid = -1,
    Unreachable = -2,
    Unauthenticated = -3,
    Exhausted = -4,
    Internal = -5,
}

pub struct Fault {
    pub code: Code,
    pub message: String,
}

impl Fault {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self { code: Code::Invalid, message: message.into() }
    }
}

impl From<fbrs_client::Error> for Fault {
    fn from(error: fbrs_client::Error) -> Self {
        let code = match error.kind {
            ErrorKind::Invalid => Code::Invalid,
            ErrorKind::Unauthenticated => Code::Unauthenticated,
            ErrorKind::Exhausted => Code::Exhausted,
            _ => Code::Unreachable,
        };
        Self { code, message: error.message }
    }
}

/// A panic that reached C would abort the host.
pub fn without_panic<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome,
        Err(_) => Err(Fault { code: Code::Internal, message: "an internal error occurred".into() }),
    }
}
