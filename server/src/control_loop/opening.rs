//! Admits a loop and sets up its controller, away from the threads that serve samples.

use super::load::LoadMeter;
use super::monitor::Monitor;
use super::stream::{Inbound, receive_open};
use super::transport::failed;
use crate::admission::{SMALL_OPEN_BYTES, Ticket};
use crate::shared::Shared;
use fbrs_control::{Rejection, RejectionKind, Session};
use fbrs_proto::v1;
use prost::Message;
use std::sync::Arc;
use tonic::{Code, Status};

pub(super) struct Admitted {
    pub session: Session,
    pub monitor: Monitor,
    pub load: LoadMeter,
    pub opened: v1::Opened,
}

fn status(rejection: Rejection) -> Status {
    let code = match rejection.kind {
        RejectionKind::NotFound => Code::NotFound,
        RejectionKind::Invalid => Code::InvalidArgument,
        RejectionKind::Exhausted => Code::ResourceExhausted,
    };
    Status::new(code, rejection.message)
}

pub(super) async fn admit(shared: &Arc<Shared>, inbound: &mut Inbound) -> Result<Admitted, Status> {
    let ticket = shared.admission.enter().map_err(status)?;
    let open = receive_open(inbound).await?;
    // A large one waits its turn, since reading it takes many times as much memory.
    let is_large = open.encoded_len() > SMALL_OPEN_BYTES;
    let turn = if is_large { shared.large_opens.clone().acquire_owned().await.ok() } else { None };
    let for_thread = shared.clone();
    let work = move || {
        let _turn = turn;
        set_up(&for_thread, ticket, open)
    };
    shared.background.spawn_blocking(work).await.map_err(failed)?.map_err(status)
}

fn set_up(shared: &Arc<Shared>, mut ticket: Ticket, mut open: v1::Open) -> Result<Admitted, Rejection> {
    let is_own = matches!(open.controller, Some(v1::open::Controller::Name(_)));
    let (session, opened) = Session::open(&shared.catalog, &mut open, |bytes| ticket.take_memory(bytes))?;
    let design = session.controller().design();
    ticket.take_memory(design.memory_bytes())?;
    let interval = if open.interval_seconds > 0.0 { open.interval_seconds } else { design.period };
    ticket.take_load(session.step_cost(), interval)?;

    let series = shared.telemetry.series(&design.name, is_own);
    let load = LoadMeter::new(ticket, interval, session.step_cost());
    let monitor = Monitor::new(shared, series, &session, open);
    Ok(Admitted { session, monitor, load, opened })
}
