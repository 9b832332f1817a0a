//! Wait for a sample, answer it, and only then do the bookkeeping and any work that the deadline cut off.

use super::monitor::{Answered, Monitor};
use super::opening::{Admitted, admit};
use super::prepare::{Preparation, Preparer};
use super::stream::{Inbound, Outbound, Received, failed, receive_samples, send};
use super::waiting::Waiting;
use crate::realtime::fit_slice;
use crate::shared::Shared;
use crate::telemetry::Series;
use fbrs_control::{Deadline, Session};
use fbrs_proto::v1::{self, run_response};
use std::sync::Arc;
use std::time::Instant;
use tokio::runtime::Handle;
use tonic::Status;

/// The share of the budget kept back for an iteration under way and for the way to the rig.
const RESERVE: f64 = 0.1;

/// What a step works on, together so that it can move to another thread.
struct Work {
    session: Box<Session>,
    /// In the order of their arrival, but with the newest last.
    samples: Vec<v1::Sample>,
    deadline: Deadline,
    preparation: Preparation,
}

impl Work {
    fn new(session: Session) -> Self {
        Self {
            session: Box::new(session),
            samples: Vec::new(),
            deadline: Deadline::never(),
            preparation: Preparation::default(),
        }
    }

    /// Waits for samples, and meanwhile goes on with any solve that the last deadline cut off.
    async fn receive(
        mut self,
        inbound: &mut Inbound,
        series: &Series,
        threads: Option<Handle>,
        is_fifo: bool,
    ) -> Result<(Self, Received), Status> {
        let receiving = receive_samples(inbound, &mut self.samples, series);
        let received;
        if self.session.has_unfinished_solve() {
            let preparer;
            (preparer, received) =
                Preparer::new(self.session, is_fifo).work_during(receiving, threads).await?;
            self.session = preparer.session;
            self.preparation = preparer.done;
        } else {
            received = receiving.await;
            self.preparation = Preparation::default();
        }
        Ok((self, received?))
    }

    /// A repeated or stale sample must not displace the newest. Of equals, the first to arrive counts.
    fn put_newest_last(&mut self) {
        if let Some(newest) = (0..self.samples.len()).rev().max_by_key(|&i| self.samples[i].step) {
            self.samples[newest..].rotate_left(1);
        }
    }

    fn answer(&mut self) -> v1::Reply {
        let (skipped, newest) = self.samples.split_at(self.samples.len() - 1);
        self.session.answer(skipped, &newest[0], &mut self.deadline)
    }

    /// Answers on one of `threads`' blocking threads, or else on this one.
    async fn answer_on(mut self, threads: Option<Handle>) -> Result<(Self, v1::Reply), Status> {
        let answer = move || {
            let reply = self.answer();
            (self, reply)
        };
        match threads {
            Some(threads) => threads.spawn_blocking(answer).await.map_err(failed),
            None => Ok(answer()),
        }
    }
}

/// Runs a loop to its end. `shares_connection` says whether this thread has other loops to serve.
pub(crate) async fn run(
    shared: Arc<Shared>,
    mut inbound: Inbound,
    outbound: Outbound,
    shares_connection: impl Fn() -> bool + Sync,
) -> Result<(), Status> {
    let Admitted { session, mut monitor, opened } = match admit(&shared, &mut inbound).await {
        Ok(admitted) => admitted,
        Err(status) => {
            shared.telemetry.count_refusal(status.code());
            tracing::warn!(reason = ?status.message(), "loop refused");
            return Err(status);
        }
    };
    fit_slice(session.step_cost());
    send(&outbound, run_response::Kind::Opened(opened)).await?;

    let threads = |monitor: &Monitor| {
        if monitor.is_heavy() {
            Some(shared.background.clone())
        } else {
            shares_connection().then(Handle::current)
        }
    };
    let is_fifo = shared.real_time.priority.is_some();
    let mut work = Work::new(session);
    let mut waiting = Waiting::new(Instant::now());
    // There is nothing to prepare before the first step, even if the rehearsal was cut off.
    let mut received = receive_samples(&mut inbound, &mut work.samples, &monitor.series).await?;
    loop {
        let arrival = received.arrival;
        work.put_newest_last();
        let Some(newest) = work.samples.last() else { return Ok(()) };

        let waited = waiting.of(newest.sent_seconds, arrival);
        let budget = work.session.budget(newest);
        let left = budget.mul_f64(1.0 - RESERVE).saturating_sub(waited);
        waiting.note(left.is_zero() && work.samples.len() == 1);
        work.deadline = Deadline::at(arrival + left);

        let mut reply;
        (work, reply) = work.answer_on(threads(&monitor)).await?;
        reply.prepare_seconds = work.preparation.time.as_secs_f64();
        reply.turnaround_seconds = arrival.elapsed().as_secs_f64();
        let plan = std::mem::take(&mut reply.plan);
        send(&outbound, run_response::Kind::Reply(v1::Reply { plan, ..reply.clone() })).await?;
        // The connection's own tasks run now, and put the reply on the wire.
        tokio::task::yield_now().await;

        if work.samples.iter().any(|sample| sample.change.is_some() || sample.model.is_some()) {
            monitor.revise_memory(work.session.controller().design().memory_bytes());
        }
        monitor.note(Answered {
            samples: &mut work.samples,
            reply,
            waited,
            budget,
            out_of_time_at: work.deadline.passed_at_reading(),
            preparation: work.preparation,
        });
        if !received.goes_on {
            return Ok(());
        }
        (work, received) = work.receive(&mut inbound, &monitor.series, threads(&monitor), is_fifo).await?;
    }
}
