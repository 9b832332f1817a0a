//! A plant that is Python functions. The package has made each take (time, state, input, disturbance).

use crate::arrays;
use fbrs_files::Functions;
use fbrs_plant_models::{Advance, Drive, Name, OutputMap};
use numpy::PyArray1;
use pyo3::prelude::*;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Given {
    next: Py<PyAny>,
    outputs: Option<Py<PyAny>>,
    states: Option<Vec<Name>>,
}

/// The first exception of a plant's functions. A plant cannot fail, so it gives NaN and leaves the cause here.
#[derive(Clone, Default)]
pub struct Failure(Arc<Mutex<Option<PyErr>>>);

impl Failure {
    fn slot(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn raise(&self) -> PyResult<()> {
        self.slot().take().map_or(Ok(()), Err)
    }
}

struct Function {
    callable: Py<PyAny>,
    /// What a message calls its result.
    result: &'static str,
    failure: Failure,
}

impl Function {
    fn call(&self, state: &[f64], drive: Drive<'_>, width: usize) -> Vec<f64> {
        if self.failure.slot().is_none() {
            match Python::attach(|py| self.try_call(py, state, drive, width)) {
                Ok(values) => return values,
                Err(error) => *self.failure.slot() = Some(error),
            }
        }
        vec![f64::NAN; width]
    }

    fn try_call(&self, py: Python<'_>, state: &[f64], drive: Drive<'_>, width: usize) -> PyResult<Vec<f64>> {
        let array = |values| PyArray1::from_slice(py, values);
        let arguments = (drive.time, array(state), array(drive.input), array(drive.disturbance));
        let values = arrays::vector(self.result, &self.callable.bind(py).call1(arguments)?, width)?;
        // An overflow is a divergence, which ends the run and keeps it. It can leave NaN beside it.
        let has_overflowed = values.iter().any(|value| value.is_infinite());
        match values.iter().position(|value| value.is_nan()) {
            Some(i) if !has_overflowed => {
                let Drive { time, input, .. } = drive;
                let place = format!("at {time:?} s, for the state {state:?} and the input {input:?}");
                Err(crate::error::InvalidError::new_err(format!("{}: entry {i} is NaN {place}", self.result)))
            }
            _ => Ok(values),
        }
    }
}

impl Given {
    pub fn bind(self, outputs: usize, failure: &Failure) -> Functions {
        let function = |callable, result| Function { callable, result, failure: failure.clone() };
        let next = function(self.next, "the plant's next state");
        let advance: Advance = Box::new(move |state, drive, _seconds| {
            let moved = next.call(state, drive, state.len());
            state.copy_from_slice(&moved);
        });
        let output_map = self.outputs.map(|callable| -> OutputMap {
            let map = function(callable, "the plant's outputs");
            Box::new(move |state, drive| map.call(state, drive, outputs))
        });
        Functions { advance, outputs: output_map, states: self.states }
    }
}
