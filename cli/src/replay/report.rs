//! The report of a replay: the run as the rig saw it, pieced together from its feedback.

use crate::failure::Outcome;
use crate::outputs::Outputs;
use fbrs_client::{Description, Step};
use fbrs_rig::Row;
use fbrs_server::{Replay, ReplayedStep, describe};
use std::path::PathBuf;
use std::time::Duration;

/// The most missed steps that one gap adds to a report.
const MOST_SKIPPED: u64 = 1_000_000;

pub struct Report {
    path: PathBuf,
    description: Description,
    /// Absent until the first sample gives the budget.
    outputs: Option<Outputs>,
    /// The last step. Its round trip, and whether it was missed, come with the next sample.
    pending: Option<Row>,
}

fn duration(seconds: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(seconds).ok()
}

impl Report {
    pub fn new(path: PathBuf, replay: &Replay) -> Self {
        Self { path, description: describe(replay.controller()).into(), outputs: None, pending: None }
    }

    pub fn add(&mut self, replay: &Replay, replayed: &ReplayedStep) -> Outcome {
        let sample = &replayed.sample;
        let outputs = match &mut self.outputs {
            Some(outputs) => outputs,
            None => {
                let budget =
                    if sample.budget_seconds > 0.0 { sample.budget_seconds } else { self.description.period };
                let mut outputs = Outputs::new(&self.description, duration(budget));
                outputs.with_report(&self.path, &self.description)?;
                self.outputs.insert(outputs)
            }
        };
        if replayed.reply.input.len() != self.description.inputs.len() {
            return Ok(());
        }
        if let Some(row) = self.pending.take() {
            add_up_to(outputs, row, replayed, &self.description)?;
        }
        self.description.follow(&replayed.reply);
        self.pending = Some(Row {
            time: sample.step as f64 * self.description.period,
            outputs: replay.outputs(replayed),
            reference: sample.reference.iter().take(self.description.references.len()).copied().collect(),
            step: Step::from(&replayed.reply),
            ..Row::default()
        });
        Ok(())
    }

    pub fn finish(self) -> Outcome {
        let Some(mut outputs) = self.outputs else { return Ok(()) };
        if let Some(row) = &self.pending {
            outputs.add(row, &self.description)?;
        }
        outputs.finish()?;
        Ok(())
    }
}

/// Adds `row`, with what the `next` step's feedback says of it, and the steps that were missed between the two.
fn add_up_to(outputs: &mut Outputs, mut row: Row, next: &ReplayedStep, description: &Description) -> Outcome {
    let missed: u64 = next.feedback.iter().map(|feedback| u64::from(feedback.missed)).sum();
    let between = next.sample.step.saturating_sub(row.step.number).saturating_sub(1);
    let skipped = between.min(missed).min(MOST_SKIPPED);
    let round_trip = next.feedback.iter().flat_map(|feedback| &feedback.round_trip_seconds).next_back();
    row.step.round_trip = round_trip.and_then(|&seconds| duration(seconds)).unwrap_or_default();
    row.step.late = missed > skipped;
    row.step.tripped |= next.sample.tripped && skipped == 0;
    outputs.add(&row, description)?;

    // The rig rode on its plan through these, and the server never chose their inputs.
    let mut unseen = Row { outputs: vec![f64::NAN; row.outputs.len()], ..Row::default() };
    unseen.step.late = true;
    unseen.step.input = vec![f64::NAN; row.step.input.len()];
    unseen.step.round_trip = duration(next.sample.budget_seconds).unwrap_or_default();
    for number in next.sample.step - skipped..next.sample.step {
        // Of a trip among them, it is known only that it had come by the last.
        unseen.step.tripped = next.sample.tripped && (row.step.tripped || number + 1 == next.sample.step);
        unseen.step.number = number;
        unseen.time = number as f64 * description.period;
        outputs.add(&unseen, description)?;
    }
    Ok(())
}
