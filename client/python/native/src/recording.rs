//! A flight recording as the fields of the package's `Run`.

use crate::columns::Columns;
use crate::control_loop::check_signals;
use crate::error::{ExhaustedError, InvalidError};
use fbrs_control::Catalog;
use fbrs_control::message::insight::expected_time;
use fbrs_control::recording::Replay;
use fbrs_rig::Recorded;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Between looks at Ctrl-C, each of which waits for the GIL.
const SLICE: Duration = Duration::from_millis(50);

fn unreadable(error: fbrs_control::Error) -> PyErr {
    InvalidError::new_err(error.to_string())
}

fn open(path: &Path, insight: bool) -> PyResult<Replay> {
    let replay = Replay::open(path, &Catalog::built_in()).map_err(unreadable)?;
    if !insight {
        return Ok(replay);
    }
    expected_time(replay.controller().design())
        .map_err(|error| ExhaustedError::new_err(error.to_string()))?;
    Ok(replay.with_insight())
}

struct Reading {
    recorded: Recorded,
    columns: Columns,
    lost: u64,
}

impl Reading {
    fn of(first_part: &Path, later_parts: &[PathBuf], insight: bool) -> PyResult<Self> {
        let mut replay = open(first_part, insight)?;
        let recorded = Recorded::new(&replay);
        let mut reading = Self { columns: Columns::new(&recorded.description, 0), recorded, lost: 0 };
        reading.take_steps(&mut replay)?;
        for path in later_parts {
            let next = open(path, insight)?;
            let design = next.controller().design();
            if !next.follows(&replay) || design.signals != replay.controller().design().signals {
                let message = format!("{}: is not the next part of the same loop", path.display());
                return Err(InvalidError::new_err(message));
            }
            replay = next;
            reading.recorded.description = Recorded::new(&replay).description;
            reading.take_steps(&mut replay)?;
        }
        if let Some(row) = &reading.recorded.pending {
            reading.columns.add(row, &reading.recorded.description)?;
        }
        Ok(reading)
    }

    fn take_steps(&mut self, replay: &mut Replay) -> PyResult<()> {
        let mut looked = Instant::now();
        while let Some(replayed) = replay.next().transpose().map_err(unreadable)? {
            self.recorded
                .take(replay, &replayed, &mut |row, description| self.columns.add(row, description))?;
            if looked.elapsed() > SLICE {
                check_signals()?;
                looked = Instant::now();
            }
        }
        self.lost += replay.lost();
        Ok(())
    }
}

/// `later_parts` go on from the first, in order.
#[pyfunction]
pub fn read_recording(
    py: Python<'_>,
    first_part: PathBuf,
    later_parts: Vec<PathBuf>,
    insight: bool,
) -> PyResult<Bound<'_, PyDict>> {
    let reading = py.detach(|| Reading::of(&first_part, &later_parts, insight))?;
    let fields = reading.columns.into_fields(py, &reading.recorded.description)?;
    fields.set_item("lost", reading.lost)?;
    Ok(fields)
}
