//! A port's socket: whose datagram each is, and what becomes of it.

use super::drops::{Drops, Reason};
use super::early_wake::EarlyWake;
use super::standby::Standby;
use crate::control_loop::{Received, Transport};
use crate::shared::Shared;
use crate::telemetry::Series;
use fbrs_control::MAX_BACKLOG;
use fbrs_control::udp::{self, Heard, Layout, Request, Tenant};
use fbrs_proto::v1;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::num::NonZeroU16;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Instant;
use tokio::net::UdpSocket;
use tokio::time::{Sleep, sleep_until};
use tonic::Status;

/// No datagram is longer, so none is cut to a length that would pass.
const BUFFER_BYTES: usize = 1 << 16;

/// A datagram in the buffer.
#[derive(Clone, Copy)]
struct Datagram {
    from: SocketAddr,
    size: usize,
    arrival: Instant,
}

enum Event {
    /// From the rig that holds the port.
    Sample(Box<v1::Sample>),
    /// A new run has the port, and this is its first.
    FirstSample(Box<v1::Sample>),
    /// The last sample has come again.
    Repeat,
    Farewell(v1::Feedback),
}

pub(super) struct Wire {
    shared: Arc<Shared>,
    socket: UdpSocket,
    reply_port: Option<NonZeroU16>,
    buffer: Vec<u8>,
    pub standby: Standby,
    drops: Drops,
    tenant: Option<Tenant>,
    /// Of the tenant's last reply, for when it comes back after its loop has closed.
    pub memory: Option<v1::Memory>,
    /// The sample that a loop opens for. Its budget runs from then, or a wait for the set-up could trip it.
    first: Option<Box<v1::Sample>>,
    /// When to look again whether the tenant has gone silent.
    silence: Pin<Box<Sleep>>,
    early_wake: EarlyWake,
}

impl Wire {
    pub fn new(
        shared: Arc<Shared>,
        socket: UdpSocket,
        reply_port: Option<NonZeroU16>,
        standby: Standby,
        drops: Drops,
        early_wake: EarlyWake,
    ) -> Self {
        let buffer = vec![0; BUFFER_BYTES];
        let silence = Box::pin(sleep_until(Instant::now().into()));
        Self {
            shared,
            socket,
            reply_port,
            buffer,
            standby,
            drops,
            tenant: None,
            memory: None,
            first: None,
            silence,
            early_wake,
        }
    }

    /// Returns once there is a sample that the standby can answer.
    pub async fn wait_for_rig(&mut self) {
        while self.first.is_none() {
            // An error is the system's word on an earlier reply, whose rig had gone.
            let Ok((size, from)) = self.socket.recv_from(&mut self.buffer).await else { continue };
            let arrival = Instant::now();
            let resumed = match self.sort(Datagram { from, size, arrival }).await {
                Some(Event::FirstSample(sample)) => {
                    self.first = Some(sample);
                    return;
                }
                Some(Event::Sample(sample)) => Some(sample),
                // Its loop was refused, or crashed.
                Some(Event::Repeat) => self
                    .tenant
                    .as_ref()
                    .filter(|tenant| tenant.reply().is_none())
                    .and_then(Tenant::last_sample),
                Some(Event::Farewell(_)) | None => None,
            };
            if resumed.is_some() && self.can_resume(from).await {
                self.first = resumed;
            }
        }
    }

    /// The controller's file may have changed while the tenant was silent.
    async fn can_resume(&mut self, from: SocketAddr) -> bool {
        let Some(layout) = self.standby_layout(from).await else { return false };
        self.tenant.take_if(|tenant| !tenant.fits(&layout));
        self.tenant.is_some()
    }

    async fn standby_layout(&mut self, from: SocketAddr) -> Option<Arc<Layout>> {
        let layout = self.standby.layout().await;
        layout.inspect_err(|rejection| self.drops.note(Reason::Refused, from, rejection)).ok()
    }

    /// Drops the sample that a loop was to open for.
    pub fn refuse(&mut self, cause: &str) {
        self.first = None;
        if let Some(tenant) = &self.tenant {
            self.drops.note(Reason::Refused, tenant.address(), cause);
        }
    }

    async fn sort(&mut self, datagram: Datagram) -> Option<Event> {
        let Datagram { from, size, arrival } = datagram;
        if !self.shared.access.allows_datagram(from) {
            self.drops.note(Reason::Stranger, from, "its address is not among --udp-peers");
            return None;
        }
        let Some(tenant) = self.tenant.as_mut().filter(|tenant| tenant.address() == from) else {
            return self.meet(datagram).await;
        };
        match tenant.receive(&self.buffer[..size], arrival) {
            Heard::Sample(sample) => return Some(Event::Sample(sample)),
            Heard::Farewell(feedback) => return Some(Event::Farewell(feedback)),
            Heard::Repeat => {
                self.send_reply();
                return Some(Event::Repeat);
            }
            Heard::Stale => self.drops.note(Reason::Stale, from, "its step does not come after the last"),
            Heard::Malformed(cause) if !tenant.gives_way_to(from, arrival) => {
                self.drops.note(Reason::Malformed, from, cause);
            }
            // One that does not fit may be for a file that has been edited since.
            Heard::Newcomer | Heard::Malformed(_) => return self.meet(datagram).await,
        }
        None
    }

    /// For a datagram that is no part of the tenant's run.
    async fn meet(&mut self, Datagram { from, size, arrival }: Datagram) -> Option<Event> {
        if let Some(tenant) = self.tenant.as_ref().filter(|tenant| !tenant.gives_way_to(from, arrival)) {
            if udp::is_greeting(&self.buffer[..size]) {
                self.send_to(&udp::busy(), from);
            }
            let (holder, patience) = (tenant.address(), tenant.patience());
            let cause = format_args!("{holder} holds the port until it has been silent for {patience:.1?}");
            self.drops.note(Reason::Busy, from, cause);
            return None;
        }
        let layout = self.standby_layout(from).await?;
        let bytes = &self.buffer[..size];
        match Request::read(&layout, bytes) {
            Ok(Request::Sample(sample)) => {
                let (tenant, sample) = Tenant::begin(layout, from, *sample, bytes, arrival);
                tracing::info!(%from, step = sample.step, "a rig has begun a run");
                if tenant.begins_tripped() {
                    tracing::warn!(%from, "it was already running and may have tripped, so it is latched until it restarts");
                }
                self.tenant = Some(tenant);
                self.memory = None;
                return Some(Event::FirstSample(Box::new(sample)));
            }
            Ok(Request::Greeting) => self.send_to(&layout.description(), from),
            Ok(Request::Farewell(_)) => {}
            Err(cause) => self.drops.note(Reason::Malformed, from, cause),
        }
        None
    }

    /// A datagram that the system will not take is as good as lost, which a rig must bear anyway.
    fn send_to(&self, bytes: &[u8], address: SocketAddr) {
        _ = self.socket.try_send_to(bytes, address);
    }

    fn send_reply(&self) {
        if let Some(tenant) = &self.tenant
            && let Some(reply) = tenant.reply()
        {
            let mut address = tenant.address();
            if let Some(port) = self.reply_port {
                address.set_port(port.get());
            }
            self.send_to(reply, address);
        }
    }

    /// Waits for a datagram. Says that there is none once the tenant has been silent
    /// for as long as a lost connection takes to end.
    async fn wait_for_datagram(&mut self) -> bool {
        loop {
            tokio::select! {
                biased;
                () = &mut self.silence => {}
                _ = self.socket.readable() => return true,
                () = self.early_wake.poll_when_due() => continue,
            }
            let Some(tenant) = &self.tenant else { return false };
            let patience = tenant.patience().max(self.shared.keepalive.saturating_mul(2));
            if tenant.heard_at().elapsed() >= patience {
                return false;
            }
            // The patience shortens once the rig's pace is known.
            let pause = patience.saturating_sub(tenant.heard_at().elapsed()).min(self.shared.keepalive);
            self.silence.set(tokio::time::sleep(pause));
        }
    }

    /// Takes the datagrams that are waiting, and says whether the run goes on.
    async fn drain(&mut self, samples: &mut Vec<v1::Sample>, series: &Series) -> bool {
        for _ in 0..MAX_BACKLOG {
            let (size, from) = match self.socket.try_recv_from(&mut self.buffer) {
                Ok(received) => received,
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(_) => continue,
            };
            let arrival = Instant::now();
            match self.sort(Datagram { from, size, arrival }).await {
                Some(Event::Sample(sample)) => samples.push(*sample),
                Some(Event::FirstSample(sample)) => {
                    // They are the last rig's, and their reply would go to this one.
                    samples.clear();
                    self.first = Some(sample);
                    return false;
                }
                Some(Event::Farewell(feedback)) => {
                    series.feedback(&feedback);
                    return false;
                }
                Some(Event::Repeat) | None => {}
            }
        }
        true
    }
}

impl Transport for Wire {
    async fn receive(&mut self, samples: &mut Vec<v1::Sample>, series: &Series) -> Result<Received, Status> {
        if let Some(sample) = self.first.take() {
            let arrival = Instant::now();
            samples.push(*sample);
            return Ok(Received { arrival, goes_on: self.drain(samples, series).await });
        }
        loop {
            let has_datagram = self.wait_for_datagram().await;
            let arrival = Instant::now();
            let goes_on = has_datagram && self.drain(samples, series).await;
            if !goes_on || !samples.is_empty() {
                return Ok(Received { arrival, goes_on });
            }
        }
    }

    async fn send(&mut self, reply: &mut v1::Reply) -> Result<(), Status> {
        if let Some(tenant) = &mut self.tenant {
            tenant.set_reply(reply);
        }
        self.send_reply();
        reply.plan = Vec::new();
        if let Some(tenant) = &self.tenant {
            self.early_wake.expect_after(tenant, self.shared.admission.load());
        }
        if reply.memory.is_some() {
            self.memory.clone_from(&reply.memory);
        }
        Ok(())
    }
}
