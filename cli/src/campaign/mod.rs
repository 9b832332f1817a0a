//! `fbrs campaign`.

mod arguments;
mod text;

use crate::failure::{Failure, Outcome, note, print};
use crate::outputs::{Outputs, create, default_report};
use crate::progress;
use crate::stdout::{self, Others};
use crate::stop::{StopSignal, StopWatcher};
use crate::subject::Subject;
pub use arguments::Prove;
use fbrs_campaign::{Campaign, Error, Plan, Progress, Shard, Summary, Tally};
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// With no failure, so many show that fewer than 1 % fail.
const DEFAULT_RUNS: u64 = 300;
const DEFAULT_REPORT: &str = "fbrs-campaign.html";

fn write(path: &Path, contents: &str) -> Outcome {
    Ok(create(path)?.write_all(contents.as_bytes())?)
}

/// The same for any path to one file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_default()
}

impl Prove {
    pub fn run(mut self) -> Outcome {
        let campaign = self.campaign()?;
        for line in campaign.notes() {
            note(line);
        }
        if self.report.is_none()
            && self.junit.is_none()
            && self.csv.is_none()
            && self.results.is_none()
            && !self.json
        {
            self.report = default_report(DEFAULT_REPORT);
        }
        self.try_outputs()?;

        let stop = StopSignal::listen()?.watch();
        let tally = match self.run {
            Some(run) => self.repeat(&campaign, run, &stop)?,
            None if self.merge.is_empty() => self.make_runs(&campaign, &stop)?,
            None => fbrs_campaign::merge(&campaign, &self.merge, self.runs)
                .map_err(|error| self.failure(error))?,
        };
        let summary = Summary::new(&campaign, &tally);
        // The files come first, since whoever reads the summary may stop early.
        let written = self.write_files(&campaign, &tally, &summary);
        let printed = self.print_summary(&summary);
        written?;
        if !summary.has_passed() {
            return Err(Failure::Run(summary.headline()));
        }
        printed
    }

    fn campaign(&self) -> Outcome<Campaign> {
        let Subject::File { file, .. } = Subject::find(&self.file)? else {
            let cause = "a built-in plant has no ranges: give a controller file or an example's name";
            return Err(Failure::in_file(&self.file, cause));
        };
        let seed = match (self.seed, self.merge.first()) {
            (None, Some(results)) => fbrs_campaign::seed_of(results).map_err(|error| self.failure(error))?,
            (seed, _) => seed.unwrap_or(0),
        };
        if self.plant.is_some() {
            stdout::reserve(if self.run.is_some() { Others::Shown } else { Others::Discarded })?;
        }
        Campaign::new(*file, self.plant.as_deref(), seed).map_err(|error| self.failure(error))
    }

    fn failure(&self, error: Error) -> Failure {
        match (error, &self.plant) {
            (Error::File(error), _) => Failure::in_file(&self.file, error),
            (Error::Fmu(error), Some(plant)) => Failure::in_file(plant, error),
            (Error::System(cause), _) => Failure::Run(cause),
            (error, _) => Failure::Input(error.to_string()),
        }
    }

    /// So that a bad path does not waste the runs, and a slip does not cost those of an earlier campaign.
    fn try_outputs(&self) -> Outcome {
        let inputs = self.merge.iter().chain(&self.results).chain(&self.plant).chain([&self.file]);
        let inputs: Vec<_> = inputs.map(|path| identity(path)).collect();
        for path in [&self.report, &self.junit, &self.qp, &self.csv].into_iter().flatten() {
            if inputs.contains(&identity(path)) {
                return Err(Failure::in_file(path, "is also a file that this command reads"));
            }
            create(path)?;
        }
        Ok(())
    }

    fn make_runs(&self, campaign: &Campaign, stop: &StopWatcher) -> Outcome<Tally> {
        let plan = Plan {
            runs: self.runs.unwrap_or(DEFAULT_RUNS),
            shard: self.shard.unwrap_or(Shard::WHOLE),
            jobs: self.jobs,
            results: self.results.clone(),
        };
        let bar = progress::bar(plan.runs, "runs");
        let mut watch = |Progress { runs, planned, failed }| {
            bar.set_length(planned);
            bar.set_message(format!(", {failed} failed"));
            bar.set_position(runs);
            if stop.has_arrived() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let tally = fbrs_campaign::run(campaign, &plan, &mut watch);
        bar.finish_and_clear();
        tally.map_err(|error| self.failure(error))
    }

    fn repeat(&self, campaign: &Campaign, run: u64, stop: &StopWatcher) -> Outcome<Tally> {
        let description = campaign.description();
        let mut outputs = Outputs::new(description, None);
        if let Some(path) = &self.csv {
            outputs.with_trace(path, campaign.states(), description)?;
        }
        if let Some(path) = &self.report {
            outputs.with_report(path, description)?;
        }
        let mut written = Ok(());
        let mut add = |row: &_, description: &_| {
            if written.is_ok() {
                written = outputs.add(row, description);
            }
        };
        let tally = fbrs_campaign::repeat(campaign, run, &mut add, &mut || stop.has_arrived());
        let tally = tally.map_err(|error| self.failure(error))?;
        written?;
        let cards: String =
            Summary::new(campaign, &tally).worst_runs.iter().map(fbrs_campaign::run_card).collect();
        outputs.finish_with(&cards)?;
        Ok(tally)
    }

    fn write_files(&self, campaign: &Campaign, tally: &Tally, summary: &Summary) -> Outcome {
        let repeat = |run| self.command_for(summary.seed, run);
        if let Some(path) = &self.junit {
            write(path, &fbrs_campaign::junit(summary, &repeat))?;
        }
        if let (Some(path), None) = (&self.report, self.run) {
            write(path, &fbrs_campaign::page(campaign, tally, summary, &repeat))?;
        }
        if let Some(path) = &self.qp {
            let qp = fbrs_campaign::slowest_qp(campaign, tally);
            write(path, &qp.map_err(|error| Failure::Run(error.to_string()))?)?;
        }
        Ok(())
    }

    fn print_summary(&self, summary: &Summary) -> Outcome {
        if self.json {
            return print(serde_json::json!(summary));
        }
        match self.run {
            Some(_) => print(text::of_run(summary))?,
            None => print(text::of_campaign(summary, &|run| self.command_for(summary.seed, run)))?,
        }
        if let Some(path) = &self.report {
            print(format!("\nReport: {}", std::path::absolute(path)?.display()))?;
        }
        Ok(())
    }
}
