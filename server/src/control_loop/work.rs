//! A loop's session and its samples, on whichever thread works on them.

use super::prepare::{Preparation, Preparer};
use super::transport::{End, Received, Transport, failed};
use crate::telemetry::Series;
use fbrs_control::{Deadline, Session};
use fbrs_proto::recording::v1::Step;
use fbrs_proto::v1;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};
use tokio::runtime::Handle;
use tonic::Status;

/// What a step works on, together so that it can move to another thread.
pub(super) struct Work {
    pub session: Box<Session>,
    /// In the order of their arrival, but with the newest last.
    pub samples: Vec<v1::Sample>,
    pub deadline: Deadline,
    pub preparation: Preparation,
    /// In the work between samples.
    pub has_crashed: bool,
}

impl Work {
    pub fn new(session: Session) -> Self {
        Self {
            session: Box::new(session),
            samples: Vec::new(),
            deadline: Deadline::never(),
            preparation: Preparation::default(),
            has_crashed: false,
        }
    }

    /// Waits for samples, and meanwhile goes on with any solve that the last deadline cut off.
    pub async fn receive(
        mut self,
        transport: &mut impl Transport,
        series: &Series,
        threads: Option<Handle>,
        fifo_allowance: Option<Duration>,
    ) -> Result<(Self, Received), Status> {
        let receiving = transport.receive(&mut self.samples, series);
        let received;
        if self.session.has_unfinished_solve() {
            let preparer;
            (preparer, received) =
                Preparer::new(self.session, fifo_allowance).work_during(receiving, threads).await?;
            self.session = preparer.session;
            self.preparation = preparer.done;
            self.has_crashed = preparer.has_crashed;
        } else {
            received = receiving.await;
            self.preparation = Preparation::default();
        }
        // The crash must be told of, whatever has become of the stream.
        let ended = Received { arrival: Instant::now(), end: Some(End::Abandoned) };
        let received = if self.has_crashed { ended } else { received? };
        Ok((self, received))
    }

    /// A repeated or stale sample must not displace the newest. Of equals, the first to arrive counts.
    pub fn put_newest_last(&mut self) {
        if let Some(newest) = (0..self.samples.len()).rev().max_by_key(|&i| self.samples[i].step) {
            self.samples[newest..].rotate_left(1);
        }
    }

    /// `None` if the controller has crashed.
    fn answer(&mut self) -> Option<v1::Reply> {
        let (newest, skipped) = self.samples.split_last()?;
        catch_unwind(AssertUnwindSafe(|| self.session.answer(skipped, newest, &mut self.deadline))).ok()
    }

    pub fn into_crash(self) -> Step {
        Step {
            samples: self.samples,
            reply: None,
            out_of_time_at: self.deadline.passed_at_reading().unwrap_or(0),
            continuations: self.preparation.continuations,
        }
    }

    /// Answers on one of `threads`' blocking threads, or else on this one.
    pub async fn answer_on(mut self, threads: Option<Handle>) -> Result<(Self, Option<v1::Reply>), Status> {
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
