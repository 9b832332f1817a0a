//! One run of one rig, from its first sample until the port is another's.

use super::layout::Layout;
use super::order::Order;
use super::request::{Malformed, Report, Request, Sample};
use crate::message::is_to_a_stale_sample;
use fbrs_messages::v1;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A rig keeps its port through a silence of this many of its intervals, and at least this long.
const SILENT_INTERVALS: u32 = 3;
const LEAST_SILENCE: Duration = Duration::from_secs(1);
/// A rig that starts counts from 0 or 1.
const LAST_FIRST_STEP: u64 = 1;
/// One that has counted for longer than both of these, in steps and in seconds, was running before it was heard.
const MOST_STEPS_UNHEARD: u64 = 8;
const LONGEST_UNHEARD: f64 = 5.0;

/// What a datagram from the tenant's address is.
pub enum Heard {
    /// A sample for the controller.
    Sample(Box<v1::Sample>),
    /// The last sample again, whose reply may have been lost.
    Repeat,
    /// An old sample, or one of a run that has ended.
    Stale,
    /// The run's end, and how its last steps went.
    Farewell(v1::Feedback),
    /// A greeting, or a sample of a new run.
    Newcomer,
    #[allow(missing_docs)]
    Malformed(Malformed),
}

/// The rig that holds a port.
pub struct Tenant {
    layout: Arc<Layout>,
    address: SocketAddr,
    run: u64,
    order: Order,
    /// When the last sample that counted came, and its bytes.
    heard_at: Instant,
    last_sample: Vec<u8>,
    is_full: bool,
    /// Empty until that sample has been answered.
    last_reply: Vec<u8>,
    /// Since when only old numbers have come, the first of them a start or far behind.
    behind_since: Option<Instant>,
    /// Since the last sample that counted.
    has_greeted: bool,
    missed: u64,
    has_left: bool,
    /// Until the first reply.
    begins_tripped: bool,
}

/// A rig that cannot say whether it had tripped may have, under an earlier server. A latch must outlast that.
fn may_have_latched(layout: &Layout, sample: &Sample) -> bool {
    let v1::Description { safety, period_seconds, .. } = &layout.controller;
    let step = sample.message.step;
    let was_running = step > MOST_STEPS_UNHEARD && step as f64 * period_seconds > LONGEST_UNHEARD;
    was_running && sample.report.is_none() && safety.as_ref().is_some_and(|safety| safety.latch)
}

impl Tenant {
    /// Begins a run with its first sample, which was read from `bytes`, and hands that on for the controller.
    pub fn begin(
        layout: Arc<Layout>,
        address: SocketAddr,
        sample: Sample,
        bytes: &[u8],
        now: Instant,
    ) -> (Self, v1::Sample) {
        let mut tenant = Self {
            order: Order::new(layout.controller.period_seconds, sample.message.step, sample.is_signed, now),
            begins_tripped: may_have_latched(&layout, &sample),
            layout,
            address,
            run: sample.report.unwrap_or_default().run,
            heard_at: now,
            last_sample: Vec::new(),
            is_full: false,
            last_reply: Vec::new(),
            behind_since: None,
            has_greeted: false,
            missed: 0,
            has_left: false,
        };
        let message = tenant.take(sample, 0, bytes, now);
        (tenant, message)
    }

    /// Where its datagrams come from, and its replies go.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Whether a controller with this layout can go on with its run.
    pub fn fits(&self, layout: &Layout) -> bool {
        self.layout.signature == layout.signature
    }

    /// Whether its loop begins with a latched trip, because it was already running.
    pub fn begins_tripped(&self) -> bool {
        self.begins_tripped
    }

    /// Its controller's.
    pub fn period(&self) -> Duration {
        Duration::try_from_secs_f64(self.layout.controller.period_seconds).unwrap_or(Duration::MAX)
    }

    /// When its last sample came.
    pub fn heard_at(&self) -> Instant {
        self.heard_at
    }

    /// For how long it may be silent before another rig can have the port.
    pub fn patience(&self) -> Duration {
        self.order.interval().saturating_mul(SILENT_INTERVALS).max(LEAST_SILENCE)
    }

    /// A rig that has restarted at the same address waits half as long as another, since it displaces no one.
    fn patience_with(&self, address: SocketAddr) -> Duration {
        if address == self.address { self.patience() / 2 } else { self.patience() }
    }

    /// Whether a new run from `address` may have the port.
    pub fn gives_way_to(&self, address: SocketAddr, now: Instant) -> bool {
        self.has_left || now.saturating_duration_since(self.heard_at) >= self.patience_with(address)
    }

    /// Sorts a datagram from the tenant's address.
    pub fn receive(&mut self, bytes: &[u8], now: Instant) -> Heard {
        if bytes == self.last_sample && !self.has_left {
            return Heard::Repeat;
        }
        match Request::read(&self.layout, bytes) {
            Err(malformed) => Heard::Malformed(malformed),
            Ok(Request::Greeting) => {
                self.has_greeted = true;
                Heard::Newcomer
            }
            Ok(Request::Farewell(report)) if report.run == self.run && !self.has_left => {
                self.has_left = true;
                Heard::Farewell(self.feedback(report))
            }
            Ok(Request::Farewell(_)) => Heard::Stale,
            Ok(Request::Sample(sample)) => self.receive_sample(*sample, bytes, now),
        }
    }

    fn receive_sample(&mut self, sample: Sample, bytes: &[u8], now: Instant) -> Heard {
        if sample.report.unwrap_or_default().run != self.run {
            return Heard::Newcomer;
        }
        let step = sample.message.step;
        if !self.has_left
            && let Some(lost) = self.order.take(step, now)
        {
            return Heard::Sample(Box::new(self.take(sample, lost, bytes, now)));
        }
        // A client may give two runs the same name, but it greets before each.
        let may_restart = self.has_greeted || !sample.is_signed;
        if may_restart && self.has_restarted(step, now) { Heard::Newcomer } else { Heard::Stale }
    }

    /// Old samples that were held up come in a burst, or among new ones. Those of a new count keep coming.
    fn has_restarted(&mut self, step: u64, now: Instant) -> bool {
        let patience = self.patience_with(self.address);
        let is_first = step <= LAST_FIRST_STEP;
        if is_first || self.order.is_far_behind(step) {
            self.behind_since.get_or_insert(now);
        }
        let stays_behind =
            self.behind_since.is_some_and(|since| now.saturating_duration_since(since) >= patience);
        (is_first || stays_behind) && now.saturating_duration_since(self.heard_at) >= patience
    }

    fn take(&mut self, sample: Sample, lost: u64, bytes: &[u8], now: Instant) -> v1::Sample {
        self.heard_at = now;
        self.behind_since = None;
        self.has_greeted = false;
        self.is_full = sample.report.is_some();
        bytes.clone_into(&mut self.last_sample);
        self.last_reply.clear();
        // A rig that reports nothing has at least missed the steps whose samples never came.
        let report = sample.report.unwrap_or(Report { missed: self.missed + lost, ..Report::default() });
        v1::Sample { feedback: Some(self.feedback(report)), ..self.message(sample) }
    }

    fn message(&self, sample: Sample) -> v1::Sample {
        v1::Sample { tripped: sample.message.tripped || self.begins_tripped, ..sample.message }
    }

    /// The last sample that counted, without its feedback.
    pub fn last_sample(&self) -> Option<Box<v1::Sample>> {
        match Request::read(&self.layout, &self.last_sample) {
            Ok(Request::Sample(sample)) => Some(Box::new(self.message(*sample))),
            _ => None,
        }
    }

    fn feedback(&mut self, report: Report) -> v1::Feedback {
        let missed = report.missed.saturating_sub(self.missed);
        self.missed += missed;
        v1::Feedback {
            round_trip_seconds: if report.round_trip > 0.0 { vec![report.round_trip] } else { Vec::new() },
            missed: missed.try_into().unwrap_or(u32::MAX),
        }
    }

    /// Makes the datagram of a reply, unless its sample was stale after all.
    pub fn set_reply(&mut self, reply: &v1::Reply) {
        self.begins_tripped = false;
        self.last_reply.clear();
        if is_to_a_stale_sample(reply) {
            return;
        }
        Layout::write_bare(reply, &mut self.last_reply);
        if self.is_full {
            self.layout.write_rest(reply, self.run, &mut self.last_reply);
        }
    }

    /// The reply to the last sample, if it has one.
    pub fn reply(&self) -> Option<&[u8]> {
        (!self.last_reply.is_empty()).then_some(&self.last_reply)
    }
}
