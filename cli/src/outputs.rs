//! The files that a run writes. They are created first, so that a bad path does not waste the run.

use crate::failure::{Failure, Outcome};
use fbrs_client::Description;
use fbrs_rig::{Report, Row, Scorecard, Summary, Trace};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub fn create(path: &Path) -> Outcome<File> {
    File::create(path).map_err(|error| Failure::in_file(path, format!("cannot be written: {error}")))
}

pub struct Outputs {
    score: Scorecard,
    trace: Option<Trace<File>>,
    report: Option<(Report, File, PathBuf)>,
}

impl Outputs {
    pub fn new(description: &Description, budget: Option<Duration>) -> Self {
        Self { score: Scorecard::new(description, budget), trace: None, report: None }
    }

    pub fn with_trace(&mut self, path: &Path, states: &[String], description: &Description) -> Outcome {
        self.trace = Some(Trace::new(create(path)?, states, description)?);
        Ok(())
    }

    pub fn with_report(&mut self, path: &Path, description: &Description) -> Outcome {
        self.report = Some((Report::new(description), create(path)?, path.to_owned()));
        Ok(())
    }

    pub fn add(&mut self, row: &Row, description: &Description) -> Outcome {
        self.score.add(row, description);
        self.report.iter_mut().for_each(|(report, ..)| report.add(row, description));
        Ok(self.trace.iter_mut().try_for_each(|trace| trace.add(row))?)
    }

    /// Returns the summary, and the path of the report if there is one.
    pub fn finish(self) -> Outcome<(Summary, Option<PathBuf>)> {
        let summary = self.score.summary();
        self.trace.map_or(Ok(()), Trace::finish)?;
        let Some((report, mut file, path)) = self.report else { return Ok((summary, None)) };
        file.write_all(report.html(&summary, &self.score).as_bytes())?;
        Ok((summary, Some(std::path::absolute(&path).unwrap_or(path))))
    }
}
