//! A loop's traffic: send the samples, take the replies, and fail over when the server has gone.

use super::handover::Handover;
use super::link::{Link, within};
use super::rotation::Rotation;
use crate::description::Description;
use crate::error::Error;
use crate::follower::Follower;
use crate::step::{Refusal, Step};
use fbrs_proto::v1::{self, run_request, run_response};
use std::time::{Duration, Instant};
use tokio::task::JoinHandle;
use tokio::time::{sleep_until, timeout};

/// How long a server has to end the stream of a loop that closes.
const CLOSING: Duration = Duration::from_millis(200);

enum State {
    Up(Box<Link>),
    Connecting(JoinHandle<Result<(Link, v1::Opened), Error>>),
    PausingUntil(Instant),
}

pub(crate) struct Exchange {
    pub follower: Follower,
    pub reconnections: u64,
    rotation: Rotation,
    open: v1::Open,
    state: State,
    handover: Handover,
    /// The first step that the present server has not been given.
    unsent: u64,
    /// Since when a reply has been owed with none coming.
    silent_since: Option<Instant>,
    patience: Duration,
    /// The latest failure since the last reply.
    outage: Option<Error>,
    /// Since the last step.
    refusals: Vec<Refusal>,
}

impl Exchange {
    pub(super) fn new(
        rotation: Rotation,
        link: Link,
        open: v1::Open,
        follower: Follower,
        patience: Duration,
    ) -> Self {
        Self {
            handover: Handover::new(follower.description.tuning.clone()),
            follower,
            reconnections: 0,
            rotation,
            open,
            state: State::Up(Box::new(link)),
            unsent: 0,
            silent_since: None,
            patience,
            outage: None,
            refusals: Vec::new(),
        }
    }

    pub fn url(&self) -> &str {
        &self.rotation.current().url
    }

    pub(super) fn queue(&mut self, sample: v1::Sample, since: Instant) {
        self.handover.push(sample, since);
    }

    /// The step for a reply that came in time.
    pub(super) fn apply(&mut self, reply: v1::Reply) -> Step {
        let step = Step::from(&reply);
        self.follower.move_to(&reply.input);
        self.follower.adopt_plan(reply);
        self.complete(step)
    }

    /// The step for a reply that has not come, or has come too late.
    pub(super) fn fall_back(&mut self, number: u64, late_reply: Option<v1::Reply>, now: Instant) -> Step {
        self.handover.count_miss();
        let is_silent = self.silent_since.is_some_and(|since| now - since > self.patience);
        if is_silent && matches!(self.state, State::Up(_)) {
            self.fail_because(format!("it has been silent for {:.0?}", self.patience));
        }
        let source = self.follower.follow_plan(number);
        for change in self.handover.pending_changes() {
            self.follower.keep_pending_limits(change);
        }
        if let Some(reply) = late_reply {
            self.follower.adopt_plan(reply);
        }
        self.complete(Step { number, late: true, status: "none", source, ..Step::default() })
    }

    fn complete(&mut self, mut step: Step) -> Step {
        self.follower.input().clone_into(&mut step.input);
        step.refusals = std::mem::take(&mut self.refusals);
        step.outage.clone_from(&self.outage);
        step
    }

    /// May be dropped at any await, and taken up again later.
    pub(super) async fn reply_to(&mut self, number: u64) -> v1::Reply {
        loop {
            match &mut self.state {
                State::PausingUntil(until) => {
                    // Even a timer that is already due would wait for the next millisecond.
                    if *until > Instant::now() {
                        sleep_until((*until).into()).await;
                    }
                    self.connect(number);
                }
                State::Connecting(attempt) => match attempt.await {
                    Ok(Ok((link, opened))) => self.resume(link, opened),
                    Ok(Err(error)) => self.fail(error),
                    Err(panic) => self.fail_because(panic),
                },
                State::Up(link) => {
                    while let Ok(room) = link.requests.try_reserve()
                        && let Some(sample) = self.handover.next_to_send(self.unsent)
                    {
                        self.unsent = sample.step + 1;
                        room.send(v1::RunRequest { kind: Some(run_request::Kind::Sample(sample)) });
                    }
                    self.silent_since.get_or_insert_with(Instant::now);
                    let response = link.responses.message().await;
                    match self.receive(response) {
                        Some(reply) if reply.step == number => return reply,
                        // The input of a late reply is dropped, but its plan is the freshest there is.
                        Some(reply) => self.follower.adopt_plan(reply),
                        None => {}
                    }
                }
            }
        }
    }

    /// Takes in what the stream gave, and returns it if it is a usable reply.
    fn receive(&mut self, response: Result<Option<v1::RunResponse>, tonic::Status>) -> Option<v1::Reply> {
        match response {
            Ok(Some(v1::RunResponse { kind: Some(run_response::Kind::Reply(mut reply)) }))
                if self.follower.is_input(&reply.input) =>
            {
                self.take_reply(&mut reply);
                return Some(reply);
            }
            // A kind of message that only a newer client knows.
            Ok(Some(v1::RunResponse { kind: None })) => {}
            Ok(Some(_)) => self.fail_because("its reply has no usable input"),
            Ok(None) => self.fail_because("it ended the loop"),
            Err(status) => self.fail(Error::from_status(self.url(), &status)),
        }
        None
    }

    fn take_reply(&mut self, reply: &mut v1::Reply) {
        self.handover.take_reply(reply, Instant::now());
        self.rotation.succeed();
        self.silent_since = None;
        self.outage = None;
        if let Some(tuning) = &reply.tuning {
            self.follower.description.set_tuning(tuning);
        }
        self.refusals.extend(reply.refusals.iter().map(Refusal::from));
    }

    /// Starts to hand the loop over, up to step `number`. The attempt is a task, so that it outlasts this step.
    fn connect(&mut self, number: u64) {
        let address = self.rotation.current().clone();
        let limit = self.rotation.attempt_limit();
        let open = v1::Open { resume: Some(self.handover.resume(number)), ..self.open.clone() };
        let attempt = async move { within(&address.url, limit, address.open(open)).await };
        self.state = State::Connecting(tokio::spawn(attempt));
        self.unsent = number;
    }

    /// The samples that the new server has taken in are kept until it replies, in case it fails too.
    fn resume(&mut self, link: Link, opened: v1::Opened) {
        self.handover.forget_refused_models(&opened.refusals);
        self.refusals.extend(opened.refusals.iter().map(Refusal::from));
        let theirs = Description::from(opened.controller.unwrap_or_default());
        let ours = &self.follower.description;
        if !theirs.has_same_signals(ours) {
            let message = format!("{} has another controller under the name {:?}", self.url(), ours.name);
            self.fail(Error::invalid(message));
            return;
        }
        self.follower.description = theirs;
        self.state = State::Up(Box::new(link));
        self.silent_since = None;
        self.reconnections += 1;
    }

    fn fail_because(&mut self, cause: impl std::fmt::Display) {
        self.fail(Error::unreachable(self.url(), cause));
    }

    fn fail(&mut self, error: Error) {
        self.handover.recall_misses();
        self.state = State::PausingUntil(Instant::now() + self.rotation.fail());
        self.outage = Some(error);
    }

    /// Reports the last steps, and lets the server end the stream.
    pub(super) async fn close(&mut self) {
        let State::Up(link) = std::mem::replace(&mut self.state, State::PausingUntil(Instant::now())) else {
            return;
        };
        let Link { requests, mut responses } = *link;
        let feedback = run_request::Kind::Feedback(self.handover.take_feedback());
        _ = requests.try_send(v1::RunRequest { kind: Some(feedback) });
        drop(requests);
        _ = timeout(CLOSING, async { while let Ok(Some(_)) = responses.message().await {} }).await;
    }
}
