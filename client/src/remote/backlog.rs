//! The samples that no server has answered, kept within a size that a resume can carry.

use super::outlook::Verdict;
use fbrs_control::message::tuning;
use fbrs_proto::v1;
use std::collections::VecDeque;
use std::time::Instant;

/// The most samples that are kept, and the most numbers in them. Past either, the oldest go, and the next server
/// bridges the gap with its model.
const MAX_SAMPLES: usize = 512;
const MAX_NUMBERS: usize = 100_000;

pub(super) struct Unanswered {
    pub sample: v1::Sample,
    pub since: Instant,
    /// The misses that were reported along with it.
    pub missed: u32,
    pub change: Verdict,
    pub model: Verdict,
}

impl Unanswered {
    fn alters_the_controller(&self) -> bool {
        self.change != Verdict::Void || self.model != Verdict::Void
    }

    /// Does what `older` would have done, and then its own. What a server would refuse must not spoil the rest.
    fn absorb(&mut self, older: Self) {
        if older.model != Verdict::Void && self.model == Verdict::Void {
            self.sample.model = older.sample.model;
            self.model = older.model;
        }
        if older.change == Verdict::Void {
            return;
        }
        let mut values = tuning::unpack(older.sample.change.unwrap_or_default());
        if self.change != Verdict::Void {
            values.extend(tuning::unpack(self.sample.change.take().unwrap_or_default()));
        }
        self.sample.change = Some(tuning::pack(values));
        if self.change != Verdict::Likely {
            self.change = older.change;
        }
    }
}

/// The size of a sample without its model.
fn numbers(sample: &v1::Sample) -> usize {
    let signals = [&sample.measurement, &sample.reference, &sample.disturbance, &sample.applied];
    let mut count =
        signals.map(Vec::len).iter().sum::<usize>() + sample.input_reference.len() + sample.missing.len();
    if let Some(change) = &sample.change {
        count += prost::Message::encoded_len(change) / size_of::<f64>();
    }
    count
}

fn model_numbers(sample: &v1::Sample) -> usize {
    sample.model.as_ref().map_or(0, |model| model.a.len() + model.b.len() + model.offset.len())
}

/// Oldest first.
#[derive(Default)]
pub(super) struct Backlog {
    pub entries: VecDeque<Unanswered>,
}

impl Backlog {
    pub fn push(&mut self, entry: Unanswered) {
        let has_model = entry.sample.model.is_some();
        self.entries.push_back(entry);
        if has_model {
            self.shed_models();
        }
        while self.entries.len() > 1 && self.is_too_large() {
            self.drop_one();
        }
    }

    /// Each model replaces the last whole, but a server may refuse one. So older ones go only for lack of room, and
    /// the newest that is likely to be taken stays.
    fn shed_models(&mut self) {
        let mut total: usize = self.entries.iter().map(|entry| model_numbers(&entry.sample)).sum();
        let kept = self.entries.iter().rposition(|entry| entry.model != Verdict::Void);
        let older = self.entries.len() - 1;
        for (i, entry) in self.entries.iter_mut().enumerate().take(older) {
            if total > MAX_NUMBERS && Some(i) != kept {
                total -= model_numbers(&entry.sample);
                entry.sample.model = None;
                entry.model = Verdict::Void;
            }
        }
    }

    fn is_too_large(&self) -> bool {
        self.entries.len() > MAX_SAMPLES
            || self.entries.iter().map(|entry| numbers(&entry.sample)).sum::<usize>() > MAX_NUMBERS
    }

    /// Drops the oldest sample that alters nothing. If all do, the oldest leaves that to the next.
    fn drop_one(&mut self) {
        let mut all_but_newest = self.entries.iter().take(self.entries.len() - 1);
        let plain = all_but_newest.position(|entry| !entry.alters_the_controller());
        if let Some(dropped) = self.entries.remove(plain.unwrap_or(0)) {
            self.entries[0].absorb(dropped);
        }
    }
}
