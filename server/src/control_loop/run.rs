//! Wait for a sample, answer it, and only then do the bookkeeping and any work that the deadline cut off.

use super::load::LoadMeter;
use super::monitor::{Answered, Monitor};
use super::transport::{End, Transport, crashed};
use super::waiting::Waiting;
use super::work::Work;
use crate::realtime::fit_slice;
use crate::shared::Shared;
use fbrs_control::{Deadline, Session};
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

/// Runs a loop to its end. `shares_thread` says whether other loops are served on this thread too.
pub(crate) async fn run(
    shared: &Shared,
    session: Session,
    mut monitor: Monitor,
    load: &mut LoadMeter,
    transport: &mut impl Transport,
    shares_thread: impl Fn() -> bool,
) -> Result<(), Status> {
    fit_slice(session.step_cost());
    let threads = |load: &LoadMeter| {
        if load.is_heavy { Some(shared.background.clone()) } else { shares_thread().then(Handle::current) }
    };
    let is_fifo = shared.is_real_time();
    let mut work = Work::new(session);
    let mut waiting = Waiting::new(Instant::now());
    // There is nothing to prepare before the first step, even if the rehearsal was cut off.
    let mut received = transport.receive(&mut work.samples, &monitor.series).await?;
    // A wait for spare capacity is not taken from the next step's budget, or it would cost that step its optimum.
    let mut paused = Duration::ZERO;
    loop {
        let arrival = received.arrival;
        work.put_newest_last();
        if work.has_crashed {
            return Err(end_in_crash(monitor, work));
        }
        if received.end == Some(End::Closed) {
            monitor.note_closing();
        }
        let Some(newest) = work.samples.last() else { return Ok(()) };

        let waited = waiting.of(newest.sent_seconds, arrival).saturating_sub(paused);
        let budget = work.session.budget(newest);
        let left = budget.mul_f64(1.0 - RESERVE).saturating_sub(waited);
        waiting.note(left.is_zero() && work.samples.len() == 1);
        work.deadline = Deadline::at(arrival + left);

        let answer;
        (work, answer) = work.answer_on(threads(load)).await?;
        let Some(mut reply) = answer else {
            return Err(end_in_crash(monitor, work));
        };
        reply.prepare_seconds = work.preparation.time.as_secs_f64();
        let turnaround = arrival.elapsed();
        reply.turnaround_seconds = turnaround.as_secs_f64();
        let sent = transport.send(&mut reply).await;

        if work.samples.iter().any(|sample| sample.change.is_some() || sample.model.is_some()) {
            load.ticket.revise_memory(work.session.controller().design().memory_bytes());
        }
        let fifo_seconds = MOST_FIFO_SHARE * load.interval - reply.turnaround_seconds;
        let answered = Answered {
            samples: &mut work.samples,
            reply,
            arrival,
            waited,
            budget,
            out_of_time_at: work.deadline.passed_at_reading(),
            preparation: work.preparation,
        };
        monitor.note(answered, &work.session);
        let pause = load.add(turnaround, work.preparation, Instant::now());
        if !pause.is_zero() {
            monitor.note_throttling();
        }
        sent?;
        if received.end.is_some() {
            return Ok(());
        }
        paused = sleep_for(pause).await;
        let allowance =
            is_fifo.then(|| Duration::try_from_secs_f64(fifo_seconds.max(0.0)).unwrap_or(Duration::MAX));
        (work, received) = work.receive(transport, &monitor.series, threads(load), allowance).await?;
    }
}
