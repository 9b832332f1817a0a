//! The report of a replay.

use crate::failure::Outcome;
use crate::outputs::Outputs;
use fbrs_rig::Recorded;
use fbrs_server::{Replay, ReplayedStep};
use std::path::PathBuf;
use std::time::Duration;

pub struct Report {
    path: PathBuf,
    recorded: Recorded,
    /// Absent until the first sample gives the budget.
    outputs: Option<Outputs>,
}

impl Report {
    pub fn new(path: PathBuf, replay: &Replay) -> Self {
        Self { path, recorded: Recorded::new(replay), outputs: None }
    }

    pub fn add(&mut self, replay: &Replay, replayed: &ReplayedStep) -> Outcome {
        let outputs = match &mut self.outputs {
            Some(outputs) => outputs,
            None => {
                let description = &self.recorded.description;
                let given = replayed.sample.budget_seconds;
                let budget = if given > 0.0 { given } else { description.period };
                let mut outputs = Outputs::new(description, Duration::try_from_secs_f64(budget).ok());
                outputs.with_report(&self.path, description)?;
                self.outputs.insert(outputs)
            }
        };
        self.recorded.take(replay, replayed, &mut |row, description| outputs.add(row, description))
    }

    pub fn finish(self) -> Outcome {
        let Some(mut outputs) = self.outputs else { return Ok(()) };
        if let Some(row) = &self.recorded.pending {
            outputs.add(row, &self.recorded.description)?;
        }
        outputs.finish()?;
        Ok(())
    }
}
