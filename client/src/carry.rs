//! What the rig keeps so that any server can take its loop over.

use fbrs_proto::v1::{self, refusal::Part};
use std::collections::VecDeque;
use std::time::Instant;

/// The most unanswered samples that are kept, and the most numbers in them. Past either, the oldest go, and the
/// next server bridges the gap with its model.
const MAX_SAMPLES: usize = 512;
const MAX_NUMBERS: usize = 100_000;
/// The most round trips that wait to be reported.
const MAX_ROUND_TRIPS: usize = 1024;

pub(crate) struct Unanswered {
    pub sample: v1::Sample,
    pub since: Instant,
    /// The misses that were reported along with it.
    pub missed: u32,
}

#[derive(Default)]
pub(crate) struct Carry {
    /// Everything up to the last reply. Its own list of unanswered samples stays empty.
    settled: v1::Resume,
    pub unanswered: VecDeque<Unanswered>,
    pub feedback: v1::Feedback,
}

fn numbers(sample: &v1::Sample) -> usize {
    let weights = sample
        .change
        .iter()
        .flat_map(|change| [&change.output_weight, &change.input_weight, &change.move_weight]);
    let weights: usize = weights.flatten().map(|weight| weight.values.len()).sum();
    sample.measurement.len() + sample.reference.len() + sample.disturbance.len() + weights
}

/// Fills what `newer` leaves unsaid from `older`.
fn inherit(newer: &mut v1::Tuning, older: v1::Tuning) {
    macro_rules! each {
        ($unsaid:ident: $($field:ident),*) => { $(if newer.$field.$unsaid() { newer.$field = older.$field })* };
    }
    each!(is_none: output_weight, input_weight, move_weight);
    each!(is_empty: input_min, input_max, move_min, move_max, output_min, output_max, row_min, row_max);
}

impl Carry {
    /// The loop keeps this tuning on any server, even one whose controller file has since been edited.
    pub fn new(tuning: v1::Tuning) -> Self {
        Self { settled: v1::Resume { tuning: Some(tuning), ..Default::default() }, ..Self::default() }
    }

    pub fn push(&mut self, sample: v1::Sample, since: Instant) {
        if sample.model.is_some() {
            // Each model replaces the last whole.
            self.unanswered.iter_mut().for_each(|older| older.sample.model = None);
        }
        self.unanswered.push_back(Unanswered { sample, since, missed: 0 });
        let over = |all: &VecDeque<Unanswered>| {
            all.len() > MAX_SAMPLES
                || all.iter().map(|entry| numbers(&entry.sample)).sum::<usize>() > MAX_NUMBERS
        };
        while self.unanswered.len() > 1 && over(&self.unanswered) {
            let mut older = self.unanswered.iter().take(self.unanswered.len() - 1);
            let plain = older.position(|entry| entry.sample.change.is_none() && entry.sample.model.is_none());
            let Some(Unanswered { sample: gone, .. }) = self.unanswered.remove(plain.unwrap_or(0)) else {
                break;
            };
            let heir = &mut self.unanswered[0].sample;
            heir.model = heir.model.take().or(gone.model);
            gone.change.into_iter().for_each(|change| inherit(heir.change.get_or_insert_default(), change));
        }
    }

    /// Drops the samples up to `step`, and keeps the last model among them that was not refused.
    fn settle(&mut self, step: u64, refusals: &[v1::Refusal]) -> Option<Instant> {
        let mut since = None;
        for entry in
            self.unanswered.drain(..self.unanswered.partition_point(|entry| entry.sample.step <= step))
        {
            let refused = refusals
                .iter()
                .any(|refusal| refusal.step == entry.sample.step && refusal.part() == Part::Model);
            self.settled.model = entry.sample.model.filter(|_| !refused).or(self.settled.model.take());
            since = Some(entry.since);
        }
        since
    }

    pub fn take_reply(&mut self, reply: &mut v1::Reply, now: Instant) {
        let since = self
            .settle(reply.step, &reply.refusals)
            .filter(|_| self.feedback.round_trip_seconds.len() < MAX_ROUND_TRIPS);
        self.feedback.round_trip_seconds.extend(since.map(|since| (now - since).as_secs_f64()));
        self.settled.memory = reply.memory.take().or(self.settled.memory.take());
        self.settled.tuning = reply.tuning.clone().or(self.settled.tuning.take());
    }

    /// A new server has taken in the samples so far. They are kept until it replies, in case it fails too, but
    /// a model that it refused must not be taken for accepted then.
    pub fn take_resumed(&mut self, opened: &v1::Opened) {
        for refusal in opened.refusals.iter().filter(|refusal| refusal.part() == Part::Model) {
            self.unanswered
                .iter_mut()
                .filter(|entry| entry.sample.step == refusal.step)
                .for_each(|entry| entry.sample.model = None);
        }
    }

    /// Reports again the misses that went to a server which never answered. Better twice than not at all.
    pub fn recall_misses(&mut self) {
        let recalled = self.unanswered.iter_mut().map(|entry| std::mem::take(&mut entry.missed));
        self.feedback.missed = recalled.fold(self.feedback.missed, u32::saturating_add);
    }

    /// What a new server needs, up to but not including `step`.
    pub fn resume(&self, step: u64) -> v1::Resume {
        let earlier = self.unanswered.iter().filter(|entry| entry.sample.step < step);
        v1::Resume { unanswered: earlier.map(|entry| entry.sample.clone()).collect(), ..self.settled.clone() }
    }
}
