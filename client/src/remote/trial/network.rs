//! A server that freezes, dies and runs out of time, behind a link that loses, delays and repeats.

use super::tally::{Tally, count};
use crate::remote::rider::Rider;
use fastrand::Rng;
use fbrs_control::{Catalog, Deadline, Session};
use fbrs_proto::v1;
use std::collections::VecDeque;
use std::time::Instant;

/// How many of the last samples may come again.
const REMEMBERED: usize = 6;

/// What reached the client in one period.
#[derive(Default)]
pub struct Traffic {
    /// A new server has taken in the samples before this period's.
    pub has_resumed: bool,
    pub earlier_replies: Vec<v1::Reply>,
    pub answer: Option<v1::Reply>,
    pub is_in_time: bool,
    pub lost_a_sample: bool,
    /// A solve was cut off, so a later plan may be a forecast's.
    pub was_cut_off: bool,
    /// The server took the loop over with no memory, and has yet to solve a step. So it may trip before the rig would.
    pub is_without_plan: bool,
}

pub struct Network {
    rng: Rng,
    open: v1::Open,
    pub server: Option<Session>,
    /// Periods until the server runs again, and until its replies get through again.
    stopped_for: u64,
    delayed_for: u64,
    samples: Vec<v1::Sample>,
    taken: VecDeque<v1::Sample>,
    replies: VecDeque<v1::Reply>,
}

pub fn start(mut open: v1::Open) -> (Session, v1::Opened) {
    Session::open(&Catalog::built_in(), &mut open, |_| Ok(())).unwrap()
}

impl Network {
    pub fn new(open: v1::Open, rng: Rng) -> (Self, v1::Opened) {
        let (session, opened) = start(open.clone());
        let network = Self {
            rng,
            open,
            server: Some(session),
            stopped_for: 0,
            delayed_for: 0,
            samples: Vec::new(),
            taken: VecDeque::new(),
            replies: VecDeque::new(),
        };
        (network, opened)
    }

    /// Whatever was on its way is lost with the server.
    pub fn stop_for(&mut self, periods: u64) {
        self.server = None;
        self.stopped_for = periods;
        self.samples.clear();
        self.taken.clear();
        self.replies.clear();
    }

    pub fn mend(&mut self) {
        self.stopped_for = 0;
        self.delayed_for = 0;
    }

    fn happens(&mut self, chance: f64) -> bool {
        self.rng.f64() < chance
    }

    fn begin_faults(&mut self, chance: f64, tally: &mut Tally) {
        if self.server.is_some() && self.happens(chance / 3.0) {
            let periods = if self.rng.bool() { 0 } else { self.rng.u64(1..25) };
            count(tally, if periods == 0 { "failovers" } else { "restarts" });
            self.stop_for(periods);
        }
        if self.stopped_for == 0 && self.happens(chance / 3.0) {
            count(tally, "freezes");
            self.stopped_for = self.rng.u64(1..15);
        }
        if self.delayed_for == 0 && self.happens(chance / 3.0) {
            self.delayed_for = self.rng.u64(1..6);
        }
    }

    pub fn exchange(&mut self, rider: &mut Rider, number: u64, chance: f64, tally: &mut Tally) -> Traffic {
        let mut traffic = Traffic::default();
        self.begin_faults(chance, tally);
        if self.server.is_none() && self.stopped_for == 0 {
            let (session, opened) = start(rider.reopen(&self.open, number));
            assert!(rider.take_opened(opened));
            self.server = Some(session);
            traffic.has_resumed = true;
        }
        while self.server.is_some()
            && let Some(sample) = rider.next_to_send()
        {
            // A stream cannot lose a change and go on, and the client relies on that.
            if sample.change.is_none() && sample.model.is_none() && self.happens(chance / 2.0) {
                count(tally, "lost samples");
                traffic.lost_a_sample = true;
            } else {
                self.samples.push(sample);
            }
        }
        if self.stopped_for == 0 {
            self.serve(chance, &mut traffic, tally);
        }
        while self.delayed_for == 0
            && traffic.answer.is_none()
            && let Some(reply) = self.replies.pop_front()
        {
            traffic.answer = rider.receive(reply.clone(), number, Instant::now());
            if traffic.answer.is_none() {
                traffic.earlier_replies.push(reply);
            }
        }
        traffic.is_in_time = traffic.answer.is_some() && !self.happens(chance);
        self.stopped_for = self.stopped_for.saturating_sub(1);
        self.delayed_for = self.delayed_for.saturating_sub(1);
        traffic
    }

    fn serve(&mut self, chance: f64, traffic: &mut Traffic, tally: &mut Tally) {
        if !self.taken.is_empty() && self.happens(chance) {
            count(tally, "repeated samples");
            let again = self.taken[self.rng.usize(..self.taken.len())].clone();
            let reply = self.server.as_mut().unwrap().answer(&[], &again, &mut Deadline::never());
            self.replies.push_back(reply);
        }
        while !self.samples.is_empty() {
            let at_once = self.rng.usize(1..=self.samples.len());
            let batch: Vec<_> = self.samples.drain(..at_once).collect();
            let (newest, skipped) = batch.split_last().unwrap();
            let mut deadline = Deadline::never();
            if self.happens(chance) {
                count(tally, "short budgets");
                deadline = Deadline::at_reading(self.rng.u32(1..5));
                traffic.was_cut_off = true;
            }
            let server = self.server.as_mut().unwrap();
            let reply = server.answer(skipped, newest, &mut deadline);
            if server.has_unfinished_solve() && self.rng.bool() {
                server.continue_solve();
            }
            // Nor can it lose the word on a change.
            let tells_nothing = reply.tuning.is_none() && reply.refusals.is_empty();
            if tells_nothing && self.happens(chance / 2.0) {
                count(tally, "lost replies");
            } else {
                self.replies.push_back(reply);
            }
            self.taken.extend(batch);
            self.taken.drain(..self.taken.len().saturating_sub(REMEMBERED));
        }
    }
}
