//! The client's errors as the package's exceptions.

use fbrs_client::{Error, ErrorKind};
use pyo3::{PyErr, Python, import_exception};
use std::path::Path;

import_exception!(fbrs._errors, ClosedError);
import_exception!(fbrs._errors, ExhaustedError);
import_exception!(fbrs._errors, InvalidError);
import_exception!(fbrs._errors, UnauthenticatedError);
import_exception!(fbrs._errors, UnreachableError);

pub fn import_classes(py: Python<'_>) {
    py.get_type::<ClosedError>();
    py.get_type::<ExhaustedError>();
    py.get_type::<InvalidError>();
    py.get_type::<UnauthenticatedError>();
    py.get_type::<UnreachableError>();
}

pub fn exception(error: Error) -> PyErr {
    match error.kind {
        ErrorKind::Invalid => InvalidError::new_err(error.message),
        ErrorKind::Unauthenticated => UnauthenticatedError::new_err(error.message),
        ErrorKind::Exhausted => ExhaustedError::new_err(error.message),
        _ => UnreachableError::new_err(error.message),
    }
}

fn of_file(error: &fbrs_files::Error, message: String) -> PyErr {
    if error.too_large { ExhaustedError::new_err(message) } else { InvalidError::new_err(message) }
}

pub fn in_file(path: &Path, error: &fbrs_files::Error) -> PyErr {
    of_file(error, format!("{}: {error}", path.display()))
}

/// For a text that was written from keys, which the user has never seen.
pub fn without_line(mut error: fbrs_files::Error) -> PyErr {
    error.line = None;
    of_file(&error, error.to_string())
}

pub fn in_fmu(error: fbrs_fmu_plant::Error) -> PyErr {
    InvalidError::new_err(format!("plant: {error}"))
}

/// Why opening ended: the client's error, or what a signal handler raised.
pub struct Raised(pub PyErr);

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        Self(exception(error))
    }
}
