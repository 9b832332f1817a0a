//! A recorded run as the rig saw it, pieced together from its feedback.

use crate::row::Row;
use fbrs_client::{Description, Refusal, Step};
use fbrs_control::message::describe;
use fbrs_control::recording::{Replay, ReplayedStep};
use std::time::Duration;

/// The most missed steps that one gap adds.
const MOST_SKIPPED: u64 = 1_000_000;

/// Turns the steps of a replay into rows.
pub struct Recorded {
    /// With the limits of the last step.
    pub description: Description,
    /// The last step. Its round trip, and whether it was missed, come with the next sample.
    pub pending: Option<Row>,
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}

/// The present values of a signal, or NaN if the sample lacked them.
fn present(values: &[f64], width: usize) -> Vec<f64> {
    values.get(..width).map_or_else(|| vec![f64::NAN; width], <[f64]>::to_vec)
}

impl Recorded {
    /// Before the first step.
    pub fn new(replay: &Replay) -> Self {
        Self { description: describe(replay.controller()).into(), pending: None }
    }

    /// Takes the step that was just replayed, and gives `add` each row that is complete with it.
    pub fn take<E>(
        &mut self,
        replay: &Replay,
        replayed: &ReplayedStep,
        add: &mut impl FnMut(&Row, &Description) -> Result<(), E>,
    ) -> Result<(), E> {
        if replayed.reply.input.len() != self.description.inputs.len() {
            return Ok(());
        }
        if let Some(row) = self.pending.take() {
            self.add_up_to(row, replayed, add)?;
        }
        self.description.follow(&replayed.reply);
        let sample = &replayed.sample;
        let mut measurement = present(&sample.measurement, self.description.measurements.len());
        for &missing in &sample.missing {
            if let Some(value) = measurement.get_mut(missing as usize) {
                *value = f64::NAN;
            }
        }
        let mut step = Step::from(&replayed.reply);
        step.refusals = replayed.reply.refusals.iter().map(Refusal::from).collect();
        self.pending = Some(Row {
            time: sample.step as f64 * self.description.period,
            state: Vec::new(),
            measurement,
            outputs: replay.outputs(replayed),
            reference: present(&sample.reference, self.description.references.len()),
            preview: Vec::new(),
            disturbance: present(&sample.disturbance, self.description.disturbances.len()),
            step,
        });
        Ok(())
    }

    /// Adds `row`, with what the `next` step's feedback says of it, and the steps that were missed between the two.
    fn add_up_to<E>(
        &self,
        mut row: Row,
        next: &ReplayedStep,
        add: &mut impl FnMut(&Row, &Description) -> Result<(), E>,
    ) -> Result<(), E> {
        let missed: u64 = next.feedback.iter().map(|feedback| u64::from(feedback.missed)).sum();
        let between = next.sample.step.saturating_sub(row.step.number).saturating_sub(1);
        let skipped = between.min(missed).min(MOST_SKIPPED);
        let round_trip = next.feedback.iter().flat_map(|feedback| &feedback.round_trip_seconds).next_back();
        row.step.round_trip = round_trip.copied().map(duration).unwrap_or_default();
        row.step.late = missed > skipped;
        row.step.tripped |= next.sample.tripped && skipped == 0;
        add(&row, &self.description)?;

        // The rig rode on its plan through these, and the server never chose their inputs.
        let mut unseen = Row { outputs: vec![f64::NAN; row.outputs.len()], ..Row::default() };
        unseen.step.late = true;
        unseen.step.status = "none";
        unseen.step.input = vec![f64::NAN; row.step.input.len()];
        unseen.step.round_trip = duration(next.sample.budget_seconds);
        for number in next.sample.step - skipped..next.sample.step {
            // Of a trip among them, it is known only that it had come by the last.
            unseen.step.tripped = next.sample.tripped && (row.step.tripped || number + 1 == next.sample.step);
            unseen.step.number = number;
            unseen.time = number as f64 * self.description.period;
            add(&unseen, &self.description)?;
        }
        Ok(())
    }
}
