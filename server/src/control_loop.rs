//! One open loop: wait for a sample, answer it, and only then do the bookkeeping.

use crate::admission::Ticket;
use crate::realtime::fit_slice;
use crate::recording::Recording;
use crate::server::Shared;
use crate::session::{MAX_BACKLOG, Session};
use crate::telemetry::Series;
use crate::waiting::Waiting;
use fbrs_mpc::Deadline;
use fbrs_proto::v1::{self, run_request, run_response};
use prost::Message;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_stream::Stream;
use tonic::{Status, Streaming};

/// How long a rig may take to send Open, and to make room for a reply.
const PATIENCE: Duration = Duration::from_secs(5);
/// A loop whose steps take longer is solved at background priority, so that it cannot hold up a fast one.
const HEAVY_STEP: Duration = Duration::from_millis(1);
/// An Open beyond this size waits its turn, since reading it takes many times as much memory.
const LARGE_OPEN_BYTES: usize = 64 << 10;
/// The most bytes of backlog that are taken in at once.
const MAX_BACKLOG_BYTES: usize = 8 << 20;
/// The share of the budget kept back for an iteration under way and for the way to the rig.
const RESERVE: f64 = 0.1;
/// Steps over which the load is averaged.
const LOAD_STEPS: u32 = 32;
const LOGGED_REFUSALS: usize = 10;

pub(crate) type Outbound = mpsc::Sender<Result<v1::RunResponse, Status>>;

/// What a step works on, together so that it can move to another thread.
struct Work {
    session: Session,
    samples: Vec<v1::Sample>,
    deadline: Deadline,
}

impl Work {
    fn answer(&mut self) -> v1::Reply {
        let (skipped, newest) = self.samples.split_at(self.samples.len() - 1);
        self.session.answer(skipped, &newest[0], &mut self.deadline)
    }
}

/// The accounts of an open loop.
struct Books {
    name: String,
    ticket: Ticket,
    interval: f64,
    series: Series,
    recording: Option<Recording>,
    steps: u64,
    refusals: usize,
    busy: Duration,
    heavy: bool,
}

impl Books {
    fn note(&mut self, work: &mut Work, reply: v1::Reply, waited: Duration, budget: Duration) {
        self.series.step(&reply, waited, budget);
        work.samples
            .iter()
            .filter_map(|sample| sample.feedback.as_ref())
            .for_each(|feedback| self.series.feedback(feedback));
        for refusal in reply.refusals.iter().take(LOGGED_REFUSALS.saturating_sub(self.refusals)) {
            tracing::warn!(controller = ?self.name, step = refusal.step, "refused {}: {}", refusal.field, refusal.cause);
        }
        self.refusals += reply.refusals.len();
        self.steps += 1;
        // Capped, so that one stall of the machine does not pass for load.
        self.busy +=
            Duration::from_secs_f64(reply.turnaround_seconds).min(50 * work.session.step_cost + HEAVY_STEP);
        if self.steps.is_multiple_of(LOAD_STEPS.into()) {
            let mean = std::mem::take(&mut self.busy) / LOAD_STEPS;
            self.ticket.revise_load(mean, self.interval);
            self.heavy = mean > HEAVY_STEP;
        }
        match &mut self.recording {
            Some(recording) => {
                recording.step(std::mem::take(&mut work.samples), reply, work.deadline.passed_at_reading())
            }
            None => work.samples.clear(),
        }
    }
}

impl Drop for Books {
    fn drop(&mut self) {
        self.series.open.decrement(1);
        tracing::info!(controller = ?self.name, steps = self.steps, refused = self.refusals, "loop closed");
    }
}

pub(crate) fn failed(_: tokio::task::JoinError) -> Status {
    Status::internal("the controller failed, and this loop alone has ended")
}

async fn send(outbound: &Outbound, kind: run_response::Kind) -> Result<(), Status> {
    let unread = |_| Status::resource_exhausted("the rig has stopped reading its replies");
    match outbound.try_send(Ok(v1::RunResponse { kind: Some(kind) })) {
        Ok(()) => Ok(()),
        Err(full) => outbound.send_timeout(full.into_inner(), PATIENCE).await.map_err(unread),
    }
}

async fn open(
    shared: &Arc<Shared>,
    inbound: &mut Streaming<v1::RunRequest>,
) -> Result<(Session, Books, v1::Opened), Status> {
    let mut ticket = shared.admission.enter()?;
    let first = tokio::time::timeout(PATIENCE, inbound.message())
        .await
        .map_err(|_| Status::deadline_exceeded("no Open arrived"))??;
    let Some(run_request::Kind::Open(mut open)) = first.and_then(|request| request.kind) else {
        return Err(Status::invalid_argument("the first message must be Open"));
    };
    let turn = if open.encoded_len() > LARGE_OPEN_BYTES {
        shared.large_opens.clone().acquire_owned().await.ok()
    } else {
        None
    };
    let (background, shared) = (shared.background.clone(), shared.clone());
    let set_up = move || {
        let (_turn, named) = (turn, matches!(open.controller, Some(v1::open::Controller::Name(_))));
        let (session, opened) = Session::open(&shared.catalog, &mut open, |bytes| ticket.take_memory(bytes))?;
        let design = session.controller.design();
        let interval = if open.interval_seconds > 0.0 { open.interval_seconds } else { design.period };
        ticket.take_load(session.step_cost, interval)?;
        tracing::info!(controller = ?design.name, resumed = open.resume.is_some(), "loop opened");
        let series = shared.telemetry.series(&design.name, named);
        series.open.increment(1);
        let recording = shared.recorder.as_ref().map(|recorder| recorder.start(&design.name, open));
        let (name, heavy) = (design.name.clone(), session.step_cost > HEAVY_STEP);
        Ok((
            session,
            Books {
                name,
                ticket,
                interval,
                series,
                recording,
                steps: 0,
                refusals: 0,
                busy: Duration::ZERO,
                heavy,
            },
            opened,
        ))
    };
    background.spawn_blocking(set_up).await.map_err(failed)?
}

/// Waits for a sample, and takes all that have come since. Returns whether the stream goes on.
async fn receive(
    inbound: &mut Streaming<v1::RunRequest>,
    samples: &mut Vec<v1::Sample>,
    series: &Series,
) -> Result<bool, Status> {
    let mut bytes = 0;
    while samples.len() < MAX_BACKLOG && bytes < MAX_BACKLOG_BYTES {
        let request = if samples.is_empty() {
            inbound.message().await?
        } else {
            match std::pin::Pin::new(&mut *inbound).poll_next(&mut Context::from_waker(Waker::noop())) {
                Poll::Ready(request) => request.transpose()?,
                Poll::Pending => break,
            }
        };
        let Some(request) = request else { return Ok(false) };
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
    Ok(true)
}

/// Runs a loop to its end. `shares_connection` says whether this thread has other loops to serve.
pub(crate) async fn run(
    shared: Arc<Shared>,
    mut inbound: Streaming<v1::RunRequest>,
    outbound: Outbound,
    shares_connection: impl Fn() -> bool,
) -> Result<(), Status> {
    let (session, mut books, opened) = open(&shared, &mut inbound).await.inspect_err(|status| {
        shared.telemetry.count_refusal(status.code());
        tracing::warn!(reason = ?status.message(), "loop refused");
    })?;
    fit_slice(session.step_cost);
    send(&outbound, run_response::Kind::Opened(opened)).await?;
    let mut work = Box::new(Work { session, samples: Vec::new(), deadline: Deadline::never() });
    let (mut waiting, mut goes_on) = (Waiting::new(Instant::now()), true);
    while goes_on {
        goes_on = receive(&mut inbound, &mut work.samples, &books.series).await?;
        let arrival = Instant::now();
        // A repeated or stale sample must not displace the newest.
        let newest = (0..work.samples.len()).rev().max_by_key(|&i| work.samples[i].step);
        let Some(newest) = newest else { break };
        work.samples[newest..].rotate_left(1);
        let sample = &work.samples[work.samples.len() - 1];
        let (waited, budget) = (waiting.of(sample.sent_seconds, arrival), work.session.budget(sample));
        let left = budget.mul_f64(1.0 - RESERVE).saturating_sub(waited);
        waiting.note(left.is_zero() && work.samples.len() == 1);
        work.deadline = Deadline::at(arrival + left);

        let mut reply;
        if books.heavy || shares_connection() {
            let threads = if books.heavy { shared.background.clone() } else { Handle::current() };
            (reply, work) = threads.spawn_blocking(move || (work.answer(), work)).await.map_err(failed)?;
        } else {
            reply = work.answer();
        }
        reply.turnaround_seconds = arrival.elapsed().as_secs_f64();
        let plan = std::mem::take(&mut reply.plan);
        send(&outbound, run_response::Kind::Reply(v1::Reply { plan, ..reply.clone() })).await?;
        // The connection's own tasks run now, and put the reply on the wire.
        tokio::task::yield_now().await;
        books.note(&mut work, reply, waited, budget);
    }
    Ok(())
}
