//! A step's signals. The caches go cold between samples, so the usual case runs no Python code at all.

use numpy::{PyArray1, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

pub fn import_numpy(py: Python<'_>) -> PyResult<()> {
    PyArray1::<f64>::from_vec(py, Vec::new()).try_readonly()?;
    Ok(())
}

/// One value of each of `width` signals.
pub fn vector(name: &str, given: &Bound<'_, PyAny>, width: usize) -> PyResult<Vec<f64>> {
    read("vector", name, given, width)
}

/// The same, or a row for each period of a preview. `None` is empty.
pub fn series(name: &str, given: &Bound<'_, PyAny>, width: usize) -> PyResult<Vec<f64>> {
    if given.is_none() { Ok(Vec::new()) } else { read("series", name, given, width) }
}

/// Anything but a contiguous array of the right type and length is left to a `function` of `fbrs._arrays`. So is a
/// subclass, which may have a mask.
fn read(function: &str, name: &str, given: &Bound<'_, PyAny>, width: usize) -> PyResult<Vec<f64>> {
    if let Ok(array) = given.cast::<PyArray1<f64>>()
        && given.get_type().is(given.py().get_type::<PyUntypedArray>())
        && array.len() == width
        && array.is_c_contiguous()
        && array.data().is_aligned()
        && let Ok(values) = array.to_vec()
    {
        return Ok(values);
    }
    given.py().import("fbrs._arrays")?.call_method1(function, (name, given, width))?.extract()
}
