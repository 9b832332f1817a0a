//! A port's socket: whose datagram each is, and what becomes of it.

use super::drops::{Drops, Reason};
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
    Farewell(v1::Feedback),
}

/// The sample that a loop opens for.
struct First {
    sample: Box<v1::Sample>,
    arrival: Instant,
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
    first: Option<First>,
    /// When to look again whether the tenant has gone silent.
    silence: Pin<Box<Sleep>>,
}

impl Wire {
    pub fn new(
        shared: Arc<Shared>,
        socket: UdpSocket,
        reply_port: Option<NonZeroU16>,
        standby: Standby,
        drops: Drops,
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
        }
    }

    /// Returns once there is a sample that the standby can answer.
    pub async fn wait_for_rig(&mut self) {
        while self.first.is_none() {
            // An error is the system's word on an earlier reply, whose rig had gone.
            let Ok((size, from)) = self.socket.recv_from(&mut self.buffer).await else { continue };
            let arrival = Instant::now();
            let sample = match self.sort(Datagram { from, size, arrival }).await {
                Some(Event::FirstSample(sample)) => sample,
                Some(Event::Sample(sample)) if self.can_resume(from).await => sample,
                _ => continue,
            };
            self.first = Some(First { sample, arrival });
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
            Heard::Repeat => self.send_reply(),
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
                tracing::info!(controller = ?layout.controller().name, %from, "a rig has begun a run");
                let (tenant, sample) = Tenant::begin(layout, from, *sample, bytes, arrival);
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
    fn send_to(&self, bytes: &[u8], mut address: SocketAddr) {
        if let Some(port) = self.reply_port {
            address.set_port(port.get());
        }
        _ = self.socket.try_send_to(bytes, address);
    }

    fn send_reply(&self) {
        if let Some(tenant) = &self.tenant
            && let Some(reply) = tenant.reply()
        {
            self.send_to(reply, tenant.address());
        }
    }

    /// Waits for a datagram. Fails once the tenant has been silent for as long as a lost connection takes to end.
    async fn wait_for_datagram(&mut self) -> bool {
        loop {
            tokio::select! {
                biased;
                () = &mut self.silence => {}
                _ = self.socket.readable() => return true,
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
                    self.first = Some(First { sample, arrival });
                    return false;
                }
                Some(Event::Farewell(feedback)) => {
                    series.feedback(&feedback);
                    return false;
                }
                None => {}
            }
        }
        true
    }
}

impl Transport for Wire {
    async fn receive(&mut self, samples: &mut Vec<v1::Sample>, series: &Series) -> Result<Received, Status> {
        if let Some(First { sample, arrival }) = self.first.take() {
            samples.push(*sample);
            let goes_on = self.drain(samples, series).await;
            // If the set-up was waited for, newer samples may have come meanwhile.
            let arrival = if samples.len() > 1 { Instant::now() } else { arrival };
            return Ok(Received { arrival, goes_on });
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
        if reply.memory.is_some() {
            self.memory.clone_from(&reply.memory);
        }
        Ok(())
    }
}
