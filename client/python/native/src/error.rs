//! The client's errors as the package's exceptions.

use fbrs_client::{Error, ErrorKind};
use pyo3::{PyErr, import_exception};

import_exception!(fbrs._errors, ClosedError);
import_exception!(fbrs._errors, ExhaustedError);
import_exception!(fbrs._errors, InvalidError);
import_exception!(fbrs._errors, UnauthenticatedError);
import_exception!(fbrs._errors, UnreachableError);

pub fn exception(error: Error) -> PyErr {
    match error.kind {
        ErrorKind::Invalid => InvalidError::new_err(error.message),
        ErrorKind::Unauthenticated => UnauthenticatedError::new_err(error.message),
        ErrorKind::Exhausted => ExhaustedError::new_err(error.message),
        _ => UnreachableError::new_err(error.message),
    }
}

/// Why opening ended: the client's error, or what a signal handler raised.
pub struct Raised(pub PyErr);

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        Self(exception(error))
    }
}
