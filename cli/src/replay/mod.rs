//! `fbrs replay`.

mod report;

use crate::failure::{Failure, Outcome, print};
use crate::outputs::create;
use clap::Args;
use fbrs_server::{Catalog, Replay};
use report::Report;
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Args)]
#[command(after_help = "Exits with 0 if every input comes out as recorded, and otherwise with 1.")]
pub struct Rerun {
    /// A recording from `fbrs serve --record`
    file: PathBuf,
    /// The step whose QP to write
    #[arg(long, value_name = "N", requires = "qp")]
    step: Option<u64>,
    /// Write that QP to this file, for `fbrs solve`
    #[arg(long, value_name = "FILE.json", requires = "step")]
    qp: Option<PathBuf>,
    /// Write a report with charts to this file
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Default)]
struct Tally {
    steps: u64,
    mismatches: u64,
    first_mismatch: Option<u64>,
    /// The first step whose reply or sample tells of a trip.
    first_trip: Option<u64>,
}

impl Rerun {
    pub fn run(self) -> Outcome {
        let mut replay = Replay::open(&self.file, &Catalog::built_in())?;
        let mut report = self.report.clone().map(|path| Report::new(path, &replay));
        let mut tally = Tally::default();
        let mut qp = None;
        while let Some(replayed) = replay.next().transpose()? {
            tally.steps += 1;
            if replayed.reply.tripped || replayed.sample.tripped {
                tally.first_trip.get_or_insert(replayed.sample.step);
            }
            if !replayed.matches {
                tally.mismatches += 1;
                tally.first_mismatch.get_or_insert(replayed.sample.step);
            }
            if Some(replayed.sample.step) == self.step && replayed.reply.solve_seconds > 0.0 {
                qp = Some(fbrs_files::try_qp_json(replay.controller().problem()));
            }
            if let Some(report) = &mut report {
                report.add(&replay, &replayed)?;
            }
        }
        if let Some(report) = report {
            report.finish()?;
        }
        if let (Some(step), Some(path)) = (self.step, &self.qp) {
            let qp =
                qp.ok_or_else(|| Failure::in_file(&self.file, format!("no QP was solved for step {step}")))?;
            let qp = qp.map_err(|error| Failure::in_file(path, format!("cannot hold the QP: {error}")))?;
            create(path)?.write_all(format!("{qp}\n").as_bytes())?;
        }

        if self.json {
            print_json(&replay, &tally)?
        } else {
            print_text(&replay, &tally)?
        }
        let Some(step) = tally.first_mismatch else { return Ok(()) };
        let mut message = format!("the inputs first differ at step {step}");
        if let Some(versions) = differing_versions(&replay) {
            message += &format!(", perhaps because the {versions}");
        }
        Err(Failure::Run(message))
    }
}

fn differing_versions(replay: &Replay) -> Option<String> {
    let recorded = replay.recorded_version();
    (recorded != VERSION)
        .then(|| format!("versions differ: fbrs {recorded} made the recording, and this is {VERSION}"))
}

fn print_json(replay: &Replay, tally: &Tally) -> Outcome {
    print(json!({
        "controller": replay.controller().design().name,
        "steps": tally.steps,
        "mismatches": tally.mismatches,
        "lost": replay.lost(),
        "unchecked": replay.unchecked(),
        "first_trip": tally.first_trip,
        "crashed_at": replay.crash().map(|crash| crash.step),
        "cut_off": !replay.has_ended(),
        "exact": replay.is_exact(),
        "recorded_version": replay.recorded_version(),
        "version": VERSION,
    }))
}

fn print_text(replay: &Replay, tally: &Tally) -> Outcome {
    let name = &replay.controller().design().name;
    let Tally { steps, mismatches, .. } = tally;
    print(format!("{name}: {steps} steps replayed, {mismatches} mismatches, {} steps lost", replay.lost()))?;
    if replay.unchecked() > 0 {
        print(format!(
            "{} steps depend on others that are not in the file, and were not compared.",
            replay.unchecked()
        ))?;
    }
    if let Some(step) = tally.first_trip {
        print(format!("The loop had tripped by step {step}."))?;
    }
    if let Some(crash) = replay.crash() {
        let now = if crash.recurs { "and does so again" } else { "but does not now" };
        print(format!("The controller crashed at step {}, {now}.", crash.step))?;
    }
    if !replay.has_ended() {
        print("The file ends before its loop did.")?;
    }
    if let Some(versions) = differing_versions(replay) {
        print(format!("The {versions}."))?;
    }
    if !replay.is_exact() {
        print("Another build or missing steps rule out an exact replay, so inputs were compared to 1e-5.")?;
    }
    Ok(())
}
