//! Controller files, as bytes and as keys.

use crate::error::{ExhaustedError, InvalidError, in_file};
use crate::keys;
use fbrs_control::WRITTEN;
use fbrs_control::message::keys::{Value, to_text};
use fbrs_files::{ControllerFile, MAX_CONTROLLER_BYTES};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

/// Its contents, with the numbers of any matrix files that it refers to.
#[pyfunction]
pub fn read_controller(path: PathBuf) -> PyResult<Vec<u8>> {
    fbrs_files::read_controller(&path).map_err(|error| in_file(&path, &error))
}

/// The file of a built-in controller that has one.
#[pyfunction]
pub fn built_in_file(name: &str) -> Option<&'static [u8]> {
    WRITTEN.iter().find(|&&(own, _)| own == name).map(|(_, text)| text.as_bytes())
}

#[derive(IntoPyObject)]
pub struct Parsed<'py> {
    text: String,
    tables: Bound<'py, PyAny>,
    /// Their names, defaults included.
    outputs: Vec<String>,
}

/// Checks a file's contents. `path` is for messages.
#[pyfunction]
pub fn parse_controller<'py>(py: Python<'py>, contents: &[u8], path: PathBuf) -> PyResult<Parsed<'py>> {
    let refuse = |error| in_file(&path, &error);
    let file = ControllerFile::parse(contents, "unnamed").map_err(refuse)?;
    Ok(Parsed {
        text: fbrs_files::decode(contents).map_err(refuse)?,
        tables: plain(py, &file.keys().map_err(refuse)?.into())?,
        outputs: file.design().signals.outputs.iter().map(|signal| signal.name.clone()).collect(),
    })
}

/// The text of a file with these keys.
#[pyfunction]
pub fn write_controller(keys: &Bound<'_, PyDict>) -> PyResult<String> {
    let text = to_text(&keys::table(keys)?);
    if text.len() > MAX_CONTROLLER_BYTES {
        let size = text.len();
        let message = format!("the file would have {size} bytes, beyond the limit of {MAX_CONTROLLER_BYTES}");
        return Err(ExhaustedError::new_err(message));
    }
    Ok(text)
}

fn plain<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::String(text) => text.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Boolean(flag) => flag.into_bound_py_any(py),
        Value::Array(items) => {
            items.iter().map(|item| plain(py, item)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Table(table) => {
            let entries = PyDict::new(py);
            for (name, entry) in table {
                entries.set_item(name, plain(py, entry)?)?;
            }
            Ok(entries.into_any())
        }
        Value::Datetime(_) => Err(InvalidError::new_err("no key takes a date")),
    }
}
