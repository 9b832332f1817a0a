//! A flight recording as the fields of the package's `Run`.

use crate::columns::Columns;
use crate::error::InvalidError;
use fbrs_client::Description;
use fbrs_control::Catalog;
use fbrs_control::recording::Replay;
use fbrs_rig::Recorded;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::{Path, PathBuf};

fn unreadable(error: fbrs_control::Error) -> PyErr {
    InvalidError::new_err(error.to_string())
}

fn open(path: &Path, insight: bool) -> PyResult<Replay> {
    let replay = Replay::open(path, &Catalog::built_in()).map_err(unreadable)?;
    Ok(if insight { replay.with_insight() } else { replay })
}

fn have_same_signals(first: &Description, later: &Description) -> bool {
    first.period == later.period
        && first.measurements == later.measurements
        && first.inputs == later.inputs
        && first.outputs == later.outputs
        && first.references == later.references
        && first.disturbances == later.disturbances
}

/// `later_parts` go on from the first, in order.
#[pyfunction]
pub fn read_recording(
    py: Python<'_>,
    first_part: PathBuf,
    later_parts: Vec<PathBuf>,
    insight: bool,
) -> PyResult<Bound<'_, PyDict>> {
    let mut replay = open(&first_part, insight)?;
    let mut recorded = Recorded::new(&replay);
    let mut columns = Columns::new(&recorded.description, 0);
    let mut later_parts = later_parts.iter();
    let mut lost = 0;
    loop {
        while let Some(replayed) = replay.next().transpose().map_err(unreadable)? {
            recorded.take(&replay, &replayed, &mut |row, description| columns.add(row, description))?;
            py.check_signals()?;
        }
        lost += replay.lost();
        let Some(path) = later_parts.next() else { break };
        replay = open(path, insight)?;
        let description = Recorded::new(&replay).description;
        if !have_same_signals(&recorded.description, &description) {
            let message = format!("{}: has another controller than {}", path.display(), first_part.display());
            return Err(InvalidError::new_err(message));
        }
        recorded.description = description;
    }
    if let Some(row) = &recorded.pending {
        columns.add(row, &recorded.description)?;
    }
    let fields = columns.into_fields(py, &recorded.description)?;
    fields.set_item("lost", lost)?;
    Ok(fields)
}
