//! `fbrs replay`.

use crate::failure::{Failure, Outcome, print};
use crate::outputs::{Outputs, create};
use clap::Args;
use fbrs_client::{Description, Step};
use fbrs_rig::Row;
use fbrs_server::{Catalog, Replay, ReplayedStep, describe};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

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

/// The report's side of a replay. A step's round trip, and whether it was missed, come with the next sample.
struct Story {
    outputs: Outputs,
    waiting: Option<Row>,
}

impl Story {
    fn add(&mut self, replayed: &ReplayedStep, outputs: Vec<f64>, description: &Description) -> Outcome {
        let (sample, period) = (&replayed.sample, description.period);
        let mut missed: u64 = replayed.feedback.iter().map(|feedback| u64::from(feedback.missed)).sum();
        if let Some(mut row) = self.waiting.take() {
            let skipped =
                sample.step.saturating_sub(row.step.number).saturating_sub(1).min(missed).min(MOST_SKIPPED);
            missed -= skipped;
            let round_trip =
                replayed.feedback.iter().flat_map(|feedback| &feedback.round_trip_seconds).next_back();
            row.step.round_trip =
                round_trip.and_then(|&seconds| Duration::try_from_secs_f64(seconds).ok()).unwrap_or_default();
            row.step.late = missed > 0;
            self.outputs.add(&row, description)?;
            // The rig rode on its plan through these, and the server never chose their inputs.
            let mut unseen = Row { outputs: vec![f64::NAN; row.outputs.len()], ..Row::default() };
            (unseen.step.late, unseen.step.input) = (true, vec![f64::NAN; row.step.input.len()]);
            unseen.step.round_trip = Duration::try_from_secs_f64(sample.budget_seconds).unwrap_or_default();
            for number in sample.step - skipped..sample.step {
                unseen.time = number as f64 * period;
                self.outputs.add(&unseen, description)?;
            }
        }
        let reference = sample.reference.iter().take(description.references.len()).copied().collect();
        self.waiting = Some(Row {
            time: sample.step as f64 * period,
            outputs,
            reference,
            step: Step::from(&replayed.reply),
            ..Row::default()
        });
        Ok(())
    }
}

/// The most missed steps that one gap adds to a report.
const MOST_SKIPPED: u64 = 1_000_000;

impl Rerun {
    pub fn run(self) -> Outcome {
        let mut replay = Replay::open(&self.file, &Catalog::built_in())?;
        let (mut description, mut story) = (Description::from(describe(replay.controller())), None);
        let (mut steps, mut mismatches, mut first_mismatch, mut qp) = (0u64, 0u64, None, None);
        while let Some(replayed) = replay.next().transpose()? {
            steps += 1;
            if !replayed.matches {
                mismatches += 1;
                first_mismatch.get_or_insert(replayed.sample.step);
            }
            if Some(replayed.sample.step) == self.step && replayed.reply.solve_seconds > 0.0 {
                qp = Some(fbrs_files::qp_json(replay.controller().problem()));
            }
            let Some(path) = &self.report else { continue };
            if story.is_none() {
                let given = Some(replayed.sample.budget_seconds).filter(|&seconds| seconds > 0.0);
                let mut outputs = Outputs::new(
                    &description,
                    Duration::try_from_secs_f64(given.unwrap_or(description.period)).ok(),
                );
                outputs.with_report(path, &description)?;
                story = Some(Story { outputs, waiting: None });
            }
            if replayed.reply.tuning.is_some() {
                description = describe(replay.controller()).into();
            }
            if let Some(story) =
                story.as_mut().filter(|_| replayed.reply.input.len() == description.inputs.len())
            {
                story.add(&replayed, replay.outputs(&replayed), &description)?;
            }
        }
        if let Some(Story { mut outputs, waiting }) = story {
            waiting.iter().try_for_each(|row| outputs.add(row, &description))?;
            outputs.finish()?;
        }
        if let Some((step, path)) = self.step.zip(self.qp.as_ref()) {
            let qp =
                qp.ok_or_else(|| Failure::in_file(&self.file, format!("no QP was solved for step {step}")))?;
            create(path)?.write_all(format!("{qp}\n").as_bytes())?;
        }

        let (lost, cut_off, exact) = (replay.lost(), !replay.has_ended(), replay.is_exact());
        if self.json {
            print(
                json!({ "controller": description.name, "steps": steps, "mismatches": mismatches, "lost": lost, "cut_off": cut_off, "exact": exact }),
            )?;
        } else {
            print(format!(
                "{}: {steps} steps replayed, {mismatches} mismatches, {lost} steps lost",
                description.name
            ))?;
            let notes = [
                (cut_off, "The file ends before its loop did."),
                (
                    !exact,
                    "Another build or lost steps rule out an exact replay, so inputs were compared to 1e-5.",
                ),
            ];
            notes.into_iter().filter(|note| note.0).try_for_each(|note| print(note.1))?;
        }
        first_mismatch
            .map_or(Ok(()), |step| Err(Failure::Run(format!("the inputs first differ at step {step}"))))
    }
}
