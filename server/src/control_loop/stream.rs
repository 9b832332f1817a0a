//! Reading a loop's requests and writing its responses.

use super::transport::{End, Received, Transport};
use crate::telemetry::Series;
use fbrs_control::MAX_BACKLOG;
use fbrs_proto::v1::{self, run_request, run_response};
use prost::Message;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};
use tokio::sync::mpsc;
use tokio::time::timeout;
use tokio_stream::Stream;
use tonic::{Status, Streaming};

/// How long a rig may take to send Open, and to make room for a reply.
const PATIENCE: Duration = Duration::from_secs(5);
/// The most bytes of backlog that are taken in at once.
const MAX_BACKLOG_BYTES: usize = 8 << 20;

pub(super) type Inbound = Streaming<v1::RunRequest>;
pub(super) type Outbound = mpsc::Sender<Result<v1::RunResponse, Status>>;

pub(super) async fn send(outbound: &Outbound, kind: run_response::Kind) -> Result<(), Status> {
    // There is nearly always room, and then no timer need be set.
    let Err(full) = outbound.try_send(Ok(v1::RunResponse { kind: Some(kind) })) else { return Ok(()) };
    let sent = outbound.send_timeout(full.into_inner(), PATIENCE).await;
    sent.map_err(|_| Status::resource_exhausted("the rig has stopped reading its replies"))
}

pub(super) async fn receive_open(inbound: &mut Inbound) -> Result<v1::Open, Status> {
    let Ok(first) = timeout(PATIENCE, inbound.message()).await else {
        return Err(Status::deadline_exceeded("no Open arrived"));
    };
    match first?.and_then(|request| request.kind) {
        Some(run_request::Kind::Open(open)) => Ok(open),
        _ => Err(Status::invalid_argument("the first message must be Open")),
    }
}

/// The two halves of a call of Run, once its loop is open.
pub(super) struct RunStream {
    pub inbound: Inbound,
    pub outbound: Outbound,
}

impl Transport for RunStream {
    async fn receive(&mut self, samples: &mut Vec<v1::Sample>, series: &Series) -> Result<Received, Status> {
        let mut bytes = 0;
        while samples.len() < MAX_BACKLOG && bytes < MAX_BACKLOG_BYTES {
            let request = if samples.is_empty() {
                self.inbound.message().await?
            } else {
                match Pin::new(&mut self.inbound).poll_next(&mut Context::from_waker(Waker::noop())) {
                    Poll::Ready(request) => request.transpose()?,
                    Poll::Pending => break,
                }
            };
            let Some(request) = request else {
                return Ok(Received { arrival: Instant::now(), end: Some(End::Closed) });
            };
            bytes += request.encoded_len();
            match request.kind {
                Some(run_request::Kind::Sample(sample)) => samples.push(sample),
                Some(run_request::Kind::Feedback(feedback)) => series.feedback(&feedback),
                Some(run_request::Kind::Open(_)) => {
                    return Err(Status::invalid_argument("Open may be sent only once"));
                }
                // From a newer client.
                None => {}
            }
        }
        Ok(Received { arrival: Instant::now(), end: None })
    }

    async fn send(&mut self, reply: &mut v1::Reply) -> Result<(), Status> {
        let plan = std::mem::take(&mut reply.plan);
        let insight = reply.insight.take();
        let whole = v1::Reply { plan, insight, ..reply.clone() };
        let sent = send(&self.outbound, run_response::Kind::Reply(whole)).await;
        // The connection's own tasks run now, and put the reply on the wire.
        tokio::task::yield_now().await;
        sent
    }
}
