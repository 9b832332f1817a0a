//! Wait for a sample, answer it, and only then do the bookkeeping.

use super::monitor::Answered;
use super::opening::{Admitted, admit};
use super::stream::{Inbound, Outbound, failed, receive_samples, send};
use super::waiting::Waiting;
use crate::realtime::fit_slice;
use crate::shared::Shared;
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
    session: Session,
    /// In the order of their arrival, but with the newest last.
    samples: Vec<v1::Sample>,
    deadline: Deadline,
}

impl Work {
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
    async fn answer_on(
        mut self: Box<Self>,
        threads: Option<Handle>,
    ) -> Result<(Box<Self>, v1::Reply), Status> {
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
    shares_connection: impl Fn() -> bool,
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

    let mut work = Box::new(Work { session, samples: Vec::new(), deadline: Deadline::never() });
    let mut waiting = Waiting::new(Instant::now());
    let mut goes_on = true;
    while goes_on {
        goes_on = receive_samples(&mut inbound, &mut work.samples, &monitor.series).await?;
        let arrival = Instant::now();
        work.put_newest_last();
        let Some(newest) = work.samples.last() else { break };

        let waited = waiting.of(newest.sent_seconds, arrival);
        let budget = work.session.budget(newest);
        let left = budget.mul_f64(1.0 - RESERVE).saturating_sub(waited);
        waiting.note(left.is_zero() && work.samples.len() == 1);
        work.deadline = Deadline::at(arrival + left);

        let threads = if monitor.is_heavy() {
            Some(shared.background.clone())
        } else {
            shares_connection().then(Handle::current)
        };
        let mut reply;
        (work, reply) = work.answer_on(threads).await?;
        reply.turnaround_seconds = arrival.elapsed().as_secs_f64();
        let plan = std::mem::take(&mut reply.plan);
        send(&outbound, run_response::Kind::Reply(v1::Reply { plan, ..reply.clone() })).await?;
        // The connection's own tasks run now, and put the reply on the wire.
        tokio::task::yield_now().await;

        let out_of_time_at = work.deadline.passed_at_reading();
        monitor.note(Answered { samples: &mut work.samples, reply, waited, budget, out_of_time_at });
    }
    Ok(())
}
