//! A port's thread: it waits for a rig, runs its loop, and waits again.

use super::drops::Drops;
use super::early_wake::EarlyWake;
use super::rehearsal::Rehearsal;
use super::sorter::Sorter;
use super::standby::{Ready, Standby};
use super::wire::Wire;
use crate::admission::Ticket;
use crate::config::Udp;
use crate::control_loop::{self, LoadMeter, Monitor};
use crate::shared::Shared;
use crate::standing::Favour;
use fbrs_control::{Error, Rejection, RejectionKind, Session};
use fbrs_proto::v1;
use std::net::{SocketAddr, UdpSocket};
use std::num::NonZeroU16;
use std::sync::{Arc, mpsc};

/// A port that is bound and admitted.
pub(crate) struct UdpPort {
    shared: Arc<Shared>,
    socket: UdpSocket,
    address: SocketAddr,
    reply_port: Option<NonZeroU16>,
    standby: Standby,
    ticket: Ticket,
    drops: Drops,
}

fn take_memory(ticket: &mut Ticket, session: &Session) -> Result<(), Rejection> {
    // One serves the rig, one stands by, and one may rehearse.
    let copies = 2 + usize::from(Rehearsal::suits(session));
    ticket.take_memory(copies * session.controller().design().memory_bytes())
}

fn bind(address: SocketAddr) -> std::io::Result<(UdpSocket, SocketAddr)> {
    let socket = UdpSocket::bind(address)?;
    socket.set_nonblocking(true)?;
    let bound = socket.local_addr()?;
    Ok((socket, bound))
}

impl UdpPort {
    pub fn open(shared: &Arc<Shared>, udp: &Udp) -> Result<Self, Error> {
        let admit = |session: &Session| {
            let design = session.controller().design();
            let mut ticket = shared.admission.enter()?;
            take_memory(&mut ticket, session)?;
            ticket.take_load(session.step_cost(), design.period)?;
            // So that a scrape sees the series at zero before the rig's first step.
            shared.telemetry.series(&design.name, true);
            Ok((ticket, Drops::new(&shared.telemetry, &design.name)))
        };
        let refused = |Rejection { kind, message }| {
            let hint =
                if kind == RejectionKind::NotFound { ", or give the path of a .toml file" } else { "" };
            Error::Setting(format!("cannot serve {:?} over UDP: {message}{hint}", udp.controller))
        };
        let (standby, (ticket, drops)) =
            Standby::new(shared.clone(), &udp.controller, admit).map_err(refused)?;
        let (socket, address) = bind(udp.address)
            .map_err(|error| Error::system(format!("listen on {} over UDP", udp.address), error))?;
        Ok(Self {
            shared: shared.clone(),
            socket,
            address,
            reply_port: udp.reply_port,
            standby,
            ticket,
            drops,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Returns once its thread is waiting for a rig. That ends when the server stops.
    pub fn start(self) -> Result<(), Error> {
        let (started, outcome) = mpsc::channel();
        let work = move || {
            if let Err(error) = self.run(&started) {
                _ = started.send(Err(error));
            }
        };
        std::thread::Builder::new().name("fbrs-udp".into()).spawn(work).map_err(cannot_start)?;
        outcome.recv().map_err(cannot_start)?
    }

    fn run(self, started: &mpsc::Sender<Result<(), Error>>) -> Result<(), Error> {
        let Self { shared, socket, reply_port, standby, ticket, drops, address } = self;
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(cannot_start)?;
        runtime.block_on(async {
            let socket = tokio::net::UdpSocket::from_std(socket).map_err(cannot_start)?;
            // Or the first replies would be dropped, since the runtime would not know that there is room.
            socket.writable().await.map_err(cannot_start)?;
            let early_wake = EarlyWake::new(&shared, standby.rehearsal().map_err(cannot_start)?);
            let sorter = Sorter::new(shared.clone(), socket, reply_port, standby, drops);
            let wire = Wire::new(shared.clone(), sorter, early_wake);
            let _favour = Favour::take(shared.clone())?;
            // A task of its own, so that the wait for a stop is not polled with every sample.
            let serving = tokio::spawn(serve(shared.clone(), wire, ticket));
            _ = started.send(Ok(()));
            tokio::select! {
                () = shared.stopping() => {}
                Err(error) = serving => {
                    tracing::error!(%error, %address, "this UDP port has failed, and is closed");
                }
            }
            Ok(())
        })
    }
}

fn cannot_start(error: impl ToString) -> Error {
    Error::system("start a UDP port", error)
}

async fn serve(shared: Arc<Shared>, mut wire: Wire, mut ticket: Ticket) {
    loop {
        wire.wait_for_rig().await;
        let Ready { session, open, .. } = match open_loop(&mut wire.sorter, &mut ticket) {
            Ok(ready) => *ready,
            Err(rejection) => {
                wire.refuse(&rejection.message);
                continue;
            }
        };
        let design = session.controller().design();
        let monitor = Monitor::new(&shared, shared.telemetry.series(&design.name, true), &session, open);
        let mut load = LoadMeter::new(ticket, design.period, session.step_cost());
        // A crash has been logged and recorded. The rig's next sample resumes its loop.
        _ = control_loop::run(&shared, session, monitor, &mut load, &mut wire, || false).await;
        ticket = load.ticket;
    }
}

fn open_loop(sorter: &mut Sorter, ticket: &mut Ticket) -> Result<Box<Ready>, Rejection> {
    let mut ready = sorter.standby.take().ok_or_else(|| Rejection::exhausted("no controller is ready"))?;
    take_memory(ticket, &ready.session)?;
    if let Some(memory) = sorter.memory.clone() {
        let resume = v1::Resume { memory: Some(memory), ..Default::default() };
        match ready.session.resume(&resume) {
            Ok(()) => ready.open.resume = Some(resume),
            Err(error) => {
                tracing::warn!(%error, "the controller's file has changed, so its loop begins afresh")
            }
        }
    }
    Ok(ready)
}
