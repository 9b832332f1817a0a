//! From what Python gives as a controller to what a loop opens.

use crate::error::InvalidError;
use fbrs_client::Controller;
use fbrs_client::contract::open;
use fbrs_control::message::keys::{self, Table, Value};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyList, PyString};

/// A name, the bytes of a file, or a dictionary of a file's keys by their dotted paths.
pub fn controller(given: &Bound<'_, PyAny>) -> PyResult<Controller> {
    if let Ok(name) = given.cast::<PyString>() {
        return Ok(Controller::named(name.to_str()?));
    }
    if let Ok(contents) = given.cast::<PyBytes>() {
        return Ok(Controller::file(contents.as_bytes()));
    }
    Ok(match keys::request(table(given.cast()?)?) {
        open::Controller::Name(name) => Controller::named(name),
        open::Controller::File(contents) => Controller::file(contents),
        open::Controller::Definition(definition) => Controller::defined(definition),
    })
}

/// From keys by their dotted paths.
pub fn table(given: &Bound<'_, PyDict>) -> PyResult<Table> {
    let mut file = Table::new();
    for (key, given) in given {
        let key: String = key.extract()?;
        keys::set(&mut file, &key, value(&key, &given)?);
    }
    Ok(file)
}

/// The package has bounded the nesting.
fn value(key: &str, given: &Bound<'_, PyAny>) -> PyResult<Value> {
    if let Ok(number) = given.cast::<PyFloat>() {
        Ok(number.value().into())
    } else if let Ok(flag) = given.cast::<PyBool>() {
        Ok(flag.is_true().into())
    } else if let Ok(text) = given.cast::<PyString>() {
        Ok(text.to_str()?.into())
    } else if let Ok(items) = given.cast::<PyList>() {
        items.iter().map(|item| value(key, &item)).collect::<PyResult<_>>().map(Value::Array)
    } else if let Ok(entries) = given.cast::<PyDict>() {
        let mut table = Table::new();
        for (name, entry) in entries {
            table.insert(name.extract()?, value(key, &entry)?);
        }
        Ok(table.into())
    } else if let Ok(number) = given.extract::<i64>() {
        Ok(number.into())
    } else if let Ok(number) = given.extract::<f64>() {
        Ok(number.into())
    } else {
        Err(InvalidError::new_err(format!("{key} cannot hold {}", given.repr()?)))
    }
}
