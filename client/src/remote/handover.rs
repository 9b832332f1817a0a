//! What the rig keeps so that any server can take its loop over.

use super::backlog::{Backlog, Unanswered};
use super::outlook::{Outlook, Verdict, judge_model};
use crate::description::Description;
use crate::follower::Pending;
use fbrs_proto::v1::{self, refusal::Part};
use std::time::Instant;

/// The most round trips that wait to be reported.
const MAX_ROUND_TRIPS: usize = 1024;

pub(super) struct Handover {
    /// Everything up to the last reply. Its own list of unanswered samples stays empty.
    settled: v1::Resume,
    backlog: Backlog,
    outlook: Outlook,
    /// A server has accepted the changes before this step that are still in the backlog.
    accepted_before: u64,
    /// What has yet to be reported to a server.
    feedback: v1::Feedback,
}

impl Handover {
    /// The loop keeps this tuning and safety on any server, even one whose controller file has since been edited.
    pub fn new(description: &Description) -> Self {
        let settled = v1::Resume {
            tuning: Some(description.tuning.clone()),
            safety: Some(description.safety().clone()),
            ..Default::default()
        };
        Self {
            settled,
            backlog: Backlog::default(),
            outlook: Outlook::new(description.tuning.clone()),
            accepted_before: 0,
            feedback: v1::Feedback::default(),
        }
    }

    pub fn push(&mut self, description: &Description, sample: v1::Sample, since: Instant) {
        let change = self.outlook.judge(description, sample.change.as_ref(), false);
        let model = judge_model(description, sample.model.as_ref());
        self.backlog.push(Unanswered { sample, since, missed: 0, change, model });
    }

    /// The first sample from `step` on, with all that there is to report.
    pub fn next_to_send(&mut self, step: u64) -> Option<v1::Sample> {
        let entry = self.backlog.entries.iter_mut().find(|entry| entry.sample.step >= step)?;
        entry.missed = self.feedback.missed;
        Some(v1::Sample { feedback: Some(std::mem::take(&mut self.feedback)), ..entry.sample.clone() })
    }

    /// `None` if no change that could be accepted is waiting.
    pub fn pending(&self) -> Option<Pending<'_>> {
        let is_waiting = self.backlog.entries.iter().any(|entry| entry.change != Verdict::Void);
        is_waiting.then_some(Pending { sure: &self.outlook.sure, likely: &self.outlook.likely })
    }

    /// Settles the samples up to the reply's, and takes its memory.
    pub fn take_reply(&mut self, description: &Description, reply: &mut v1::Reply, now: Instant) {
        let mut is_outdated = self.strike_out(&reply.refusals);
        let answered = self.backlog.entries.partition_point(|entry| entry.sample.step <= reply.step);
        let mut sent = None;
        for entry in self.backlog.entries.drain(..answered) {
            sent = Some(entry.since);
            is_outdated |= entry.change == Verdict::Likely;
            if entry.model != Verdict::Void {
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
        if is_outdated || (reply.tuning.is_some() && self.pending().is_none()) {
            self.judge_again(description);
        }
    }

    /// A new server has taken in the samples before `step`, and accepted all that it has not refused.
    pub fn take_opened(&mut self, description: &Description, refusals: &[v1::Refusal], step: u64) {
        self.accepted_before = step;
        let was_wrong = self.strike_out(refusals);
        if was_wrong || self.backlog.entries.iter().any(|entry| entry.change == Verdict::Likely) {
            self.judge_again(description);
        }
    }

    /// What was refused is neither obeyed nor handed to the next server. Says whether a change had passed for good.
    fn strike_out(&mut self, refusals: &[v1::Refusal]) -> bool {
        let mut was_wrong = false;
        for refusal in refusals {
            let refused = self.backlog.entries.iter_mut().find(|entry| entry.sample.step == refusal.step);
            match (refused, refusal.part()) {
                (Some(entry), Part::Model) => {
                    entry.sample.model = None;
                    entry.model = Verdict::Void;
                }
                (Some(entry), Part::Change) => {
                    was_wrong |= entry.change != Verdict::Void;
                    entry.sample.change = None;
                    entry.change = Verdict::Void;
                }
                _ => {}
            }
        }
        was_wrong
    }

    /// Whether a change is sound depends on those before it.
    fn judge_again(&mut self, description: &Description) {
        self.outlook = Outlook::new(self.settled.tuning.clone().unwrap_or_default());
        for Unanswered { sample, change, .. } in &mut self.backlog.entries {
            *change =
                self.outlook.judge(description, sample.change.as_ref(), sample.step < self.accepted_before);
        }
    }

    pub fn count_miss(&mut self) {
        self.feedback.missed = self.feedback.missed.saturating_add(1);
    }

    /// Reports again the misses that went to a server which never answered. Better twice than not at all.
    pub fn recall_misses(&mut self) {
        for entry in &mut self.backlog.entries {
            self.feedback.missed = self.feedback.missed.saturating_add(entry.missed);
            entry.missed = 0;
        }
    }

    pub fn take_feedback(&mut self) -> v1::Feedback {
        std::mem::take(&mut self.feedback)
    }

    /// What a new server needs, up to but not including `step`.
    pub fn resume(&self, step: u64) -> v1::Resume {
        let earlier = self.backlog.entries.iter().filter(|entry| entry.sample.step < step);
        v1::Resume { unanswered: earlier.map(|entry| entry.sample.clone()).collect(), ..self.settled.clone() }
    }
}
