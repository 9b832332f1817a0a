//! A controller file on this machine.

use crate::error::{ExhaustedError, InvalidError};
use pyo3::prelude::*;
use std::path::PathBuf;

/// Its contents, with the numbers of any matrix files that it refers to.
#[pyfunction]
pub fn read_controller(path: PathBuf) -> PyResult<Vec<u8>> {
    fbrs_files::read_controller(&path).map_err(|error| {
        let message = format!("{}: {error}", path.display());
        if error.too_large { ExhaustedError::new_err(message) } else { InvalidError::new_err(message) }
    })
}
