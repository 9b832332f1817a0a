//! Wait for a sample, answer it, and only then do the bookkeeping and any work that the deadline cut off.

use super::monitor::{Answered, Monitor};
use super::opening::{Admitted, admit};
use super::stream::{Inbound, Outbound, crashed, receive_samples, send};
use super::waiting::Waiting;
use super::work::Work;
use crate::admission::Transit;
use crate::realtime::fit_slice;
use crate::standing::Standing;
use fbrs_control::Deadline;
use fbrs_proto::v1::{self, run_response};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::runtime::Handle;
use tonic::Status;

/// The share of the budget kept back for an iteration under way and for the way to the rig.
const RESERVE: f64 = 0.1;
/// The share of each interval that a loop may fill under SCHED_FIFO. From 95 % on, Linux stops it for 50 ms at a time.
const MOST_FIFO_SHARE: f64 = 0.9;

/// Returns the time that it took, which the timer rounds up.
async fn sleep_for(pause: Duration) -> Duration {
    if pause.is_zero() {
        return pause;
    }
    let started = Instant::now();
    tokio::time::sleep(pause).await;
    started.elapsed()
}

fn end_in_crash(mut monitor: Monitor, work: Work) -> Status {
    monitor.note_crash(work.into_crash());
    crashed()
}

/// Runs a loop to its end.
pub(crate) async fn run(
    standing: Arc<Standing>,
    mut inbound: Inbound,
    transit: Option<Arc<Transit>>,
    outbound: Outbound,
) -> Result<(), Status> {
    let shared = &standing.shared;
    let admitted = admit(shared, &mut inbound).await;
    if let Some(transit) = transit {
        transit.end();
    }
    let Admitted { session, mut monitor, opened } = match admitted {
        Ok(admitted) => admitted,
        Err(status) => {
            shared.telemetry.count_refusal(status.code());
            tracing::warn!(reason = ?status.message(), "loop refused");
            return Err(status);
        }
    };
    let _favour = standing.favour().map_err(|error| Status::unavailable(error.to_string()))?;
    fit_slice(session.step_cost());
    send(&outbound, run_response::Kind::Opened(opened)).await?;

    let threads = |monitor: &Monitor| {
        if monitor.load.is_heavy {
            Some(shared.background.clone())
        } else {
            standing.is_shared().then(Handle::current)
        }
    };
    let is_fifo = shared.is_real_time();
    let mut work = Work::new(session);
    let mut waiting = Waiting::new(Instant::now());
    // There is nothing to prepare before the first step, even if the rehearsal was cut off.
    let mut received = receive_samples(&mut inbound, &mut work.samples, &monitor.series).await?;
    // A wait for spare capacity is not taken from the next step's budget, or it would cost that step its optimum.
    let mut paused = Duration::ZERO;
    loop {
        let arrival = received.arrival;
        work.put_newest_last();
        if work.has_crashed {
            return Err(end_in_crash(monitor, work));
        }
        let Some(newest) = work.samples.last() else { return Ok(()) };

        let waited = waiting.of(newest.sent_seconds, arrival).saturating_sub(paused);
        let budget = work.session.budget(newest);
        let left = budget.mul_f64(1.0 - RESERVE).saturating_sub(waited);
        waiting.note(left.is_zero() && work.samples.len() == 1);
        work.deadline = Deadline::at(arrival + left);

        let answer;
        (work, answer) = work.answer_on(threads(&monitor)).await?;
        let Some(mut reply) = answer else {
            return Err(end_in_crash(monitor, work));
        };
        reply.prepare_seconds = work.preparation.time.as_secs_f64();
        reply.turnaround_seconds = arrival.elapsed().as_secs_f64();
        let plan = std::mem::take(&mut reply.plan);
        let insight = reply.insight.take();
        let whole = v1::Reply { plan, insight, ..reply.clone() };
        let sent = send(&outbound, run_response::Kind::Reply(whole)).await;
        // The connection's own tasks run now, and put the reply on the wire.
        tokio::task::yield_now().await;

        let fifo_seconds = MOST_FIFO_SHARE * monitor.load.interval - reply.turnaround_seconds;
        let answered = Answered {
            samples: &mut work.samples,
            reply,
            waited,
            budget,
            out_of_time_at: work.deadline.passed_at_reading(),
            preparation: work.preparation,
        };
        let pause = monitor.note(answered, &work.session);
        sent?;
        if !received.goes_on {
            return Ok(());
        }
        paused = sleep_for(pause).await;
        let allowance =
            is_fifo.then(|| Duration::try_from_secs_f64(fifo_seconds.max(0.0)).unwrap_or(Duration::MAX));
        (work, received) = work.receive(&mut inbound, &monitor.series, threads(&monitor), allowance).await?;
    }
}
