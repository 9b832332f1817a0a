//! The files that a run writes. They are created first, so that a bad path does not waste the run.

use crate::failure::{Failure, Outcome};
use fbrs_client::Description;
use fbrs_plant_models::Name;
use fbrs_rig::{Report, Row, Scorecard, Summary, Trace};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub fn create(path: &Path) -> Outcome<File> {
    File::create(path).map_err(|error| Failure::in_file(path, format!("cannot be written: {error}")))
}

/// Where a report goes that has been given no place: into this folder, or else into the temporary one.
pub fn default_report(name: &str) -> Option<PathBuf> {
    let places = [PathBuf::from(name), std::env::temp_dir().join(name)];
    places.into_iter().find(|path| File::create(path).is_ok())
}

struct ReportFile {
    report: Report,
    file: File,
    path: PathBuf,
}

pub struct Outputs {
    score: Scorecard,
    trace: Option<Trace<File>>,
    report: Option<ReportFile>,
}

impl Outputs {
    pub fn new(description: &Description, budget: Option<Duration>) -> Self {
        Self { score: Scorecard::new(description, budget), trace: None, report: None }
    }

    pub fn with_trace(&mut self, path: &Path, states: &[Name], description: &Description) -> Outcome {
        let states: Vec<_> = states.iter().map(|(name, _unit)| name.clone()).collect();
        self.trace = Some(Trace::new(create(path)?, &states, description)?);
        Ok(())
    }

    pub fn with_report(&mut self, path: &Path, description: &Description) -> Outcome {
        let file = create(path)?;
        self.report = Some(ReportFile { report: Report::new(description), file, path: path.to_owned() });
        Ok(())
    }

    pub fn add(&mut self, row: &Row, description: &Description) -> Outcome {
        self.score.add(row, description);
        if let Some(ReportFile { report, .. }) = &mut self.report {
            report.add(row, description);
        }
        if let Some(trace) = &mut self.trace {
            trace.add(row)?;
        }
        Ok(())
    }

    /// Returns the summary, and the path of the report if there is one.
    pub fn finish(self) -> Outcome<(Summary, Option<PathBuf>)> {
        self.finish_with("")
    }

    /// The same, with further cards at the head of the report.
    pub fn finish_with(self, cards: &str) -> Outcome<(Summary, Option<PathBuf>)> {
        let summary = self.score.summary();
        if let Some(trace) = self.trace {
            trace.finish()?;
        }
        let Some(ReportFile { report, mut file, path }) = self.report else { return Ok((summary, None)) };
        file.write_all(report.html(cards, &summary, &self.score).as_bytes())?;
        Ok((summary, Some(std::path::absolute(&path).unwrap_or(path))))
    }
}
