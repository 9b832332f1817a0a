//! A port's socket: whose datagram each is, and what becomes of it.

use super::drops::{Drops, Reason};
use super::standby::Standby;
use crate::shared::Shared;
use fbrs_control::udp::{self, Heard, Layout, Request, Tenant};
use fbrs_proto::v1;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::num::NonZeroU16;
use std::sync::Arc;
use std::time::Instant;
use tokio::net::UdpSocket;

/// No datagram is longer, so none is cut to a length that would pass.
const BUFFER_BYTES: usize = 1 << 16;

/// A datagram in the buffer.
#[derive(Clone, Copy)]
struct Datagram {
    from: SocketAddr,
    size: usize,
    arrival: Instant,
}

pub(super) enum Event {
    /// From the rig that holds the port.
    Sample(Box<v1::Sample>),
    /// A new run has the port, and this is its first.
    FirstSample(Box<v1::Sample>),
    /// The last sample has come again.
    Repeat,
    Farewell(v1::Feedback),
}

pub(super) struct Sorter {
    shared: Arc<Shared>,
    pub socket: UdpSocket,
    reply_port: Option<NonZeroU16>,
    buffer: Vec<u8>,
    pub standby: Standby,
    drops: Drops,
    pub tenant: Option<Tenant>,
    /// Of the tenant's last reply, for when it comes back after its loop has closed.
    pub memory: Option<v1::Memory>,
}

impl Sorter {
    pub fn new(
        shared: Arc<Shared>,
        socket: UdpSocket,
        reply_port: Option<NonZeroU16>,
        standby: Standby,
        drops: Drops,
    ) -> Self {
        let buffer = vec![0; BUFFER_BYTES];
        Self { shared, socket, reply_port, buffer, standby, drops, tenant: None, memory: None }
    }

    /// Waits for a datagram, and sorts it.
    pub async fn next(&mut self) -> Option<Event> {
        // An error is the system's word on an earlier reply, whose rig had gone.
        let (size, from) = self.socket.recv_from(&mut self.buffer).await.ok()?;
        self.sort(Datagram { from, size, arrival: Instant::now() }).await
    }

    /// The same for one that has come already. Fails only if there is none.
    pub async fn next_waiting(&mut self) -> io::Result<Option<Event>> {
        match self.socket.try_recv_from(&mut self.buffer) {
            Ok((size, from)) => Ok(self.sort(Datagram { from, size, arrival: Instant::now() }).await),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Err(error),
            Err(_) => Ok(None),
        }
    }

    /// The controller's file may have changed while the tenant was silent.
    pub async fn can_resume(&mut self) -> bool {
        let Some(from) = self.tenant.as_ref().map(Tenant::address) else { return false };
        let Some(layout) = self.standby_layout(from).await else { return false };
        self.tenant.take_if(|tenant| !tenant.fits(&layout));
        self.tenant.is_some()
    }

    async fn standby_layout(&mut self, from: SocketAddr) -> Option<Arc<Layout>> {
        let layout = self.standby.layout().await;
        layout.inspect_err(|rejection| self.drops.note(Reason::Refused, from, rejection)).ok()
    }

    /// Counts the tenant's last sample as one that no loop could be opened for.
    pub fn refuse(&mut self, cause: &str) {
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

    pub fn send_reply(&self) {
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
}
