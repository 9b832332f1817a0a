//! What the rig keeps so that any server can take its loop over.

use fbrs_control::message::tuning;
use fbrs_proto::v1::{self, refusal::Part};
use std::collections::VecDeque;
use std::time::Instant;

/// The most unanswered samples that are kept, and the most numbers in them. Past either, the oldest go, and the
/// next server bridges the gap with its model.
const MAX_SAMPLES: usize = 512;
const MAX_NUMBERS: usize = 100_000;
/// The most round trips that wait to be reported.
const MAX_ROUND_TRIPS: usize = 1024;

struct Unanswered {
    sample: v1::Sample,
    since: Instant,
    /// The misses that were reported along with it.
    missed: u32,
}

pub(super) struct Handover {
    /// Everything up to the last reply. Its own list of unanswered samples stays empty.
    settled: v1::Resume,
    unanswered: VecDeque<Unanswered>,
    /// What has yet to be reported to a server.
    feedback: v1::Feedback,
}

/// The size of the parts that can be long. Only one model is ever kept, so it does not count.
fn numbers(sample: &v1::Sample) -> usize {
    let mut count = sample.measurement.len() + sample.reference.len() + sample.disturbance.len();
    if let Some(change) = &sample.change {
        let weights =
            [&change.output_weight, &change.input_weight, &change.move_weight].into_iter().flatten();
        count += weights.chain(change.keys.values()).map(|matrix| matrix.values.len()).sum::<usize>();
    }
    count
}

/// One change that does what the two do in turn.
fn combined(older: v1::Tuning, newer: v1::Tuning) -> v1::Tuning {
    let mut values = tuning::unpack(older);
    values.extend(tuning::unpack(newer));
    tuning::pack(values)
}

impl Handover {
    /// The loop keeps this tuning on any server, even one whose controller file has since been edited.
    pub fn new(tuning: v1::Tuning) -> Self {
        let settled = v1::Resume { tuning: Some(tuning), ..Default::default() };
        Self { settled, unanswered: VecDeque::new(), feedback: v1::Feedback::default() }
    }

    pub fn push(&mut self, sample: v1::Sample, since: Instant) {
        if sample.model.is_some() {
            // Each model replaces the last whole.
            for older in &mut self.unanswered {
                older.sample.model = None;
            }
        }
        self.unanswered.push_back(Unanswered { sample, since, missed: 0 });
        while self.unanswered.len() > 1 && self.is_too_large() {
            self.drop_one();
        }
    }

    fn is_too_large(&self) -> bool {
        self.unanswered.len() > MAX_SAMPLES
            || self.unanswered.iter().map(|entry| numbers(&entry.sample)).sum::<usize>() > MAX_NUMBERS
    }

    /// Drops the oldest sample that changes nothing. If all do, the oldest leaves its changes to the next.
    fn drop_one(&mut self) {
        let mut all_but_newest = self.unanswered.iter().take(self.unanswered.len() - 1);
        let plain =
            all_but_newest.position(|entry| entry.sample.change.is_none() && entry.sample.model.is_none());
        let Some(Unanswered { sample: dropped, .. }) = self.unanswered.remove(plain.unwrap_or(0)) else {
            return;
        };
        let next = &mut self.unanswered[0].sample;
        if dropped.model.is_some() {
            next.model = dropped.model;
        }
        if let Some(older) = dropped.change {
            next.change = Some(combined(older, next.change.take().unwrap_or_default()));
        }
    }

    /// The first sample from `step` on, with all that there is to report.
    pub fn next_to_send(&mut self, step: u64) -> Option<v1::Sample> {
        let entry = self.unanswered.iter_mut().find(|entry| entry.sample.step >= step)?;
        entry.missed = self.feedback.missed;
        Some(v1::Sample { feedback: Some(std::mem::take(&mut self.feedback)), ..entry.sample.clone() })
    }

    /// The changes that no server has confirmed, oldest first.
    pub fn pending_changes(&self) -> impl Iterator<Item = &v1::Tuning> {
        self.unanswered.iter().filter_map(|entry| entry.sample.change.as_ref())
    }

    /// Settles the samples up to the reply's, and takes its memory.
    pub fn take_reply(&mut self, reply: &mut v1::Reply, now: Instant) {
        self.forget_refused_models(&reply.refusals);
        let answered = self.unanswered.partition_point(|entry| entry.sample.step <= reply.step);
        let mut sent = None;
        for entry in self.unanswered.drain(..answered) {
            sent = Some(entry.since);
            if entry.sample.model.is_some() {
                self.settled.model = entry.sample.model;
            }
        }
        if let Some(sent) = sent
            && self.feedback.round_trip_seconds.len() < MAX_ROUND_TRIPS
        {
            self.feedback.round_trip_seconds.push((now - sent).as_secs_f64());
        }
        if reply.memory.is_some() {
            self.settled.memory = reply.memory.take();
        }
        if reply.tuning.is_some() {
            self.settled.tuning.clone_from(&reply.tuning);
        }
    }

    /// A refused model must not be handed to the next server as one that was accepted.
    pub fn forget_refused_models(&mut self, refusals: &[v1::Refusal]) {
        for refusal in refusals.iter().filter(|refusal| refusal.part() == Part::Model) {
            if let Some(entry) = self.unanswered.iter_mut().find(|entry| entry.sample.step == refusal.step) {
                entry.sample.model = None;
            }
        }
    }

    pub fn count_miss(&mut self) {
        self.feedback.missed = self.feedback.missed.saturating_add(1);
    }

    /// Reports again the misses that went to a server which never answered. Better twice than not at all.
    pub fn recall_misses(&mut self) {
        for entry in &mut self.unanswered {
            self.feedback.missed = self.feedback.missed.saturating_add(entry.missed);
            entry.missed = 0;
        }
    }

    pub fn take_feedback(&mut self) -> v1::Feedback {
        std::mem::take(&mut self.feedback)
    }

    /// What a new server needs, up to but not including `step`.
    pub fn resume(&self, step: u64) -> v1::Resume {
        let earlier = self.unanswered.iter().filter(|entry| entry.sample.step < step);
        v1::Resume { unanswered: earlier.map(|entry| entry.sample.clone()).collect(), ..self.settled.clone() }
    }
}
