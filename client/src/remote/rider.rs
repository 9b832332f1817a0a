//! The rig's side of a loop without its sockets and clocks: what to send, and what to make of replies or their lack.

use super::handover::Handover;
use super::size;
use crate::description::Description;
use crate::follower::Follower;
use crate::step::{Refusal, Step};
use fbrs_control::message::is_to_a_stale_sample;
use fbrs_proto::v1;
use std::time::Instant;

pub(crate) struct Rider {
    pub follower: Follower,
    pub(super) handover: Handover,
    /// The first step that the present server has not been given.
    unsent: u64,
    /// The last step that any server has answered.
    answered: Option<u64>,
    /// Since the last step.
    refusals: Vec<Refusal>,
}

impl Rider {
    pub(super) fn new(follower: Follower) -> Self {
        let handover = Handover::new(&follower.description);
        Self { follower, handover, unsent: 0, answered: None, refusals: Vec::new() }
    }

    pub(super) fn queue(&mut self, mut sample: v1::Sample, since: Instant) {
        if let Err(refusal) = size::fit_sample(&mut sample, self.follower.input()) {
            self.refusals.push(refusal);
        }
        self.handover.push(&self.follower.description, sample, since);
    }

    pub(super) fn next_to_send(&mut self) -> Option<v1::Sample> {
        let mut sample = self.handover.next_to_send(self.unsent)?;
        self.unsent = sample.step + 1;
        if !sample.previews.is_empty() && !self.follower.description.takes_previews {
            // It would ignore them, and answer as if those limits were not there. With no measurement it falls back.
            sample.measurement.clear();
            let cause = "this server is of a release that does not take them".into();
            self.refusals.push(Refusal { step: sample.step, field: "previews".into(), cause });
        }
        Some(sample)
    }

    /// Takes in any reply, and hands it back if it is the one for the present step, `number`.
    pub(super) fn receive(&mut self, mut reply: v1::Reply, number: u64, now: Instant) -> Option<v1::Reply> {
        self.refusals.extend(reply.refusals.iter().map(Refusal::from));
        // Such a reply could only undo what others have said, or settle samples that are yet to come. One to a repeat
        // refuses even the changes that the first copy of its sample had brought.
        if Some(reply.step) <= self.answered || reply.step > number || is_to_a_stale_sample(&reply) {
            return None;
        }
        self.answered = Some(reply.step);
        self.handover.take_reply(&self.follower.description, &mut reply, now);
        self.follower.description.follow(&reply);
        if reply.step == number {
            return Some(reply);
        }
        // The input of a late reply is of no use, but its plan is the freshest there is.
        self.follower.adopt_plan(&reply);
        None
    }

    /// The step for a reply that came in time.
    pub(super) fn apply(&mut self, reply: &v1::Reply) -> Step {
        Step { refusals: std::mem::take(&mut self.refusals), ..self.follower.obey(reply) }
    }

    /// The step for a reply that has not come, or has come too late.
    pub(super) fn fall_back(&mut self, number: u64, late_reply: Option<v1::Reply>) -> Step {
        self.handover.count_miss();
        let step = self.follower.fall_back(number, self.handover.pending());
        if let Some(reply) = late_reply {
            self.follower.adopt_plan(&reply);
        }
        Step { refusals: std::mem::take(&mut self.refusals), ..step }
    }

    /// What hands the loop to a new server, up to step `number`. `first` is what opened it.
    pub(super) fn reopen(&mut self, first: &v1::Open, number: u64) -> v1::Open {
        let mut open = v1::Open { resume: Some(self.handover.resume(number)), ..first.clone() };
        self.unsent = size::fit_resume(&mut open).unwrap_or(number);
        open
    }

    /// Says whether that server's controller can drive this rig. The samples that it has taken in are kept until it
    /// replies, in case it fails too.
    pub(super) fn take_opened(&mut self, opened: v1::Opened) -> bool {
        let theirs = Description::from(opened.controller.unwrap_or_default());
        if !self.follower.description.can_be_replaced_by(&theirs) {
            return false;
        }
        self.handover.take_opened(&theirs, &opened.refusals, self.unsent);
        self.refusals.extend(opened.refusals.iter().map(Refusal::from));
        self.follower.description = theirs;
        true
    }
}
