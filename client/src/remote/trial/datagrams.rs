//! A UDP port that freezes, dies and runs out of time, behind a link that loses, repeats and reorders, and that
//! others send to. The clock is the trial's own.

use super::network::{Traffic, start};
use super::tally::{Tally, count};
use fastrand::Rng;
use fbrs_control::udp::{Heard, Layout, Request, Tenant};
use fbrs_control::{Deadline, Session};
use fbrs_proto::v1;
use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// In seconds, of which a period has one.
pub const BUDGET: f64 = 0.05;
/// How many of the last samples may come again.
const REMEMBERED: usize = 40;

struct InFlight {
    /// The period in which it arrives.
    due: u64,
    bytes: Vec<u8>,
    /// What it was made from, if it is a reply.
    reply: Option<v1::Reply>,
}

struct Port {
    session: Session,
    tenant: Tenant,
    last_reply: v1::Reply,
    next_step: u64,
    /// The period in which it began, and whether it has solved a step from then on.
    began_in: u64,
    has_solved: bool,
}

pub struct Datagrams {
    rng: Rng,
    open: v1::Open,
    layout: Arc<Layout>,
    port: Option<Port>,
    origin: Instant,
    seconds: f64,
    number: u64,
    chance: f64,
    /// Periods until the server runs again.
    stopped_for: u64,
    sent: VecDeque<Vec<u8>>,
    to_server: Vec<InFlight>,
    to_rig: VecDeque<InFlight>,
    answered: Option<u64>,
    /// Of the present period.
    traffic: Traffic,
    delivered: Vec<v1::Reply>,
    tally: Tally,
}

impl Datagrams {
    pub fn new(open: v1::Open, rng: Rng) -> Self {
        Self {
            layout: Arc::new(Layout::of(start(open.clone()).0.controller())),
            rng,
            open,
            port: None,
            origin: Instant::now(),
            seconds: 0.0,
            number: 0,
            chance: 0.0,
            stopped_for: 0,
            sent: VecDeque::new(),
            to_server: Vec::new(),
            to_rig: VecDeque::new(),
            answered: None,
            traffic: Traffic::default(),
            delivered: Vec::new(),
            tally: Tally::new(),
        }
    }

    pub fn session(&self) -> &Session {
        &self.port.as_ref().unwrap().session
    }

    pub fn stop_for(&mut self, periods: u64) {
        self.port = None;
        self.stopped_for = periods;
        self.to_server.clear();
    }

    pub fn mend(&mut self) {
        self.stopped_for = 0;
        for held_up in self.to_server.iter_mut().chain(&mut self.to_rig) {
            held_up.due = 0;
        }
    }

    fn happens(&mut self, what: &'static str, share: f64) -> bool {
        let happens = self.rng.f64() < share * self.chance;
        if happens {
            count(&mut self.tally, what);
        }
        happens
    }

    pub fn begin_period(&mut self, number: u64, chance: f64) {
        self.number = number;
        self.seconds = (number + 1) as f64;
        self.chance = chance;
        if self.port.is_some() && self.happens("restarts", 0.2) {
            let periods = self.rng.u64(..25);
            self.stop_for(periods);
        }
        if self.stopped_for == 0 && self.happens("freezes", 0.3) {
            self.stopped_for = self.rng.u64(1..15);
        }
    }

    /// What the judge must know, and every reply that the rig was given, old ones too.
    pub fn end_period(&mut self, tally: &mut Tally) -> (Traffic, Vec<v1::Reply>) {
        self.stopped_for = self.stopped_for.saturating_sub(1);
        for (what, times) in std::mem::take(&mut self.tally) {
            *tally.entry(what).or_default() += times;
        }
        (std::mem::take(&mut self.traffic), std::mem::take(&mut self.delivered))
    }

    /// What becomes of one datagram on the link.
    fn carry(&mut self, bytes: &[u8], reply: Option<&v1::Reply>) -> Vec<InFlight> {
        let mut carried = Vec::new();
        let copies = usize::from(!self.happens("lost", 0.5)) + usize::from(self.happens("repeated", 0.5));
        for _ in 0..copies {
            let delay = if self.happens("held up", 0.5) { self.rng.u64(1..12) } else { 0 };
            carried.push(InFlight { due: self.number + delay, bytes: bytes.to_vec(), reply: reply.cloned() });
        }
        if self.happens("foreign", 0.5) {
            let size = [bytes.len(), self.rng.usize(1..2000)][self.rng.usize(..2)];
            let noise = std::iter::repeat_with(|| self.rng.u8(..)).take(size).collect();
            let short = bytes[..self.rng.usize(1..8) * 8 - 1].to_vec();
            for bytes in [noise, short] {
                carried.insert(0, InFlight { due: self.number, bytes, reply: None });
            }
        }
        carried
    }

    fn serve(&mut self) {
        let now = self.origin + Duration::from_secs_f64(self.seconds);
        let due: Vec<_> = self.to_server.extract_if(.., |datagram| datagram.due <= self.number).collect();
        let mut samples = Vec::new();
        for InFlight { bytes, .. } in due {
            samples.extend(self.take(&bytes, now));
            if self.rng.bool() {
                self.answer(std::mem::take(&mut samples));
            }
        }
        self.answer(samples);
    }

    fn take(&mut self, bytes: &[u8], now: Instant) -> Option<v1::Sample> {
        let Some(port) = &mut self.port else {
            let Ok(Request::Sample(sample)) = Request::read(&self.layout, bytes) else { return None };
            let address = SocketAddr::from(([127, 0, 0, 1], 1));
            let (tenant, sample) = Tenant::begin(self.layout.clone(), address, *sample, bytes, now);
            let session = start(self.open.clone()).0;
            self.port = Some(Port {
                session,
                tenant,
                last_reply: Default::default(),
                next_step: sample.step + 1,
                began_in: self.number,
                has_solved: false,
            });
            self.traffic.lost_a_sample |= sample.step > 0;
            return Some(sample);
        };
        match port.tenant.receive(bytes, now) {
            Heard::Sample(sample) => {
                assert!(sample.step >= port.next_step, "an old sample reached the controller");
                self.traffic.lost_a_sample |= sample.step > port.next_step;
                port.next_step = sample.step + 1;
                return Some(*sample);
            }
            Heard::Repeat => self.send_reply(),
            Heard::Newcomer => panic!("step {}: a rig that went on was taken for a new one", self.number),
            _ => {}
        }
        None
    }

    fn answer(&mut self, samples: Vec<v1::Sample>) {
        let Some((newest, skipped)) = samples.split_last() else { return };
        let mut deadline = Deadline::never();
        if self.happens("short budgets", 1.0) {
            deadline = Deadline::at_reading(self.rng.u32(1..5));
            self.traffic.was_cut_off = true;
        }
        let port = self.port.as_mut().unwrap();
        port.last_reply = port.session.answer(skipped, newest, &mut deadline);
        let is_solved = matches!(port.last_reply.source(), v1::Source::Optimum | v1::Source::Iterate);
        port.has_solved |= is_solved && newest.step >= port.began_in;
        port.tenant.set_reply(&port.last_reply);
        if port.session.has_unfinished_solve() && self.rng.bool() {
            port.session.continue_solve();
        }
        self.send_reply();
    }

    fn send_reply(&mut self) {
        let port = self.port.as_ref().unwrap();
        let Some(bytes) = port.tenant.reply().map(<[u8]>::to_vec) else { return };
        let reply = port.last_reply.clone();
        let carried = self.carry(&bytes, Some(&reply));
        self.to_rig.extend(carried);
    }

    fn note_delivery(&mut self, reply: v1::Reply) {
        self.delivered.push(reply.clone());
        if Some(reply.step) <= self.answered {
            return;
        }
        self.answered = Some(reply.step);
        if reply.step < self.number {
            self.traffic.earlier_replies.push(reply);
            return;
        }
        self.traffic.is_in_time = !self.happens("late replies", 1.0);
        self.traffic.answer = Some(reply);
        self.traffic.is_without_plan = self.port.as_ref().is_some_and(|port| !port.has_solved);
        if !self.traffic.is_in_time {
            self.seconds += 1.001 * BUDGET;
        }
    }
}

impl fbrs_udp::Link for Datagrams {
    fn send(&mut self, bytes: &[u8]) {
        match Request::read(&self.layout, bytes).unwrap() {
            Request::Greeting => {
                return self.to_rig.push_back(InFlight {
                    due: 0,
                    bytes: self.layout.description(),
                    reply: None,
                });
            }
            Request::Farewell(_) => return,
            Request::Sample(_) => {}
        }
        // Three in sequence, which a controller would take for a new count.
        if self.sent.len() == REMEMBERED && self.happens("old runs", 0.3) {
            let old = self.sent.iter().skip(self.rng.usize(..REMEMBERED / 2)).take(3);
            self.to_server.extend(old.map(|bytes| InFlight { due: 0, bytes: bytes.clone(), reply: None }));
        }
        self.sent.push_back(bytes.to_vec());
        self.sent.drain(..self.sent.len().saturating_sub(REMEMBERED));
        let carried = self.carry(bytes, None);
        self.to_server.extend(carried);
        if self.stopped_for == 0 {
            self.serve();
        } else if self.port.is_none() {
            self.to_server.clear();
        }
    }

    fn receive(&mut self, seconds: f64) -> Option<Vec<u8>> {
        let Some(first) = self.to_rig.iter().position(|datagram| datagram.due <= self.number) else {
            self.seconds += seconds;
            return None;
        };
        let InFlight { bytes, reply, .. } = self.to_rig.remove(first)?;
        if let Some(reply) = reply {
            self.note_delivery(reply);
        }
        Some(bytes)
    }

    fn now(&mut self) -> f64 {
        self.seconds
    }
}
