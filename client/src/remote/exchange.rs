//! A loop's traffic: send the samples, take the replies, and fail over when the server has gone.

use super::link::{Link, within};
use super::rider::Rider;
use super::rotation::Rotation;
use crate::error::Error;
use crate::follower::Follower;
use crate::step::Step;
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
    pub rider: Rider,
    pub reconnections: u64,
    rotation: Rotation,
    open: v1::Open,
    state: State,
    /// Since when a reply has been owed with none coming.
    silent_since: Option<Instant>,
    patience: Duration,
    /// The latest failure since the last reply.
    outage: Option<Error>,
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
            rider: Rider::new(follower),
            reconnections: 0,
            rotation,
            open,
            state: State::Up(Box::new(link)),
            silent_since: None,
            patience,
            outage: None,
        }
    }

    pub fn url(&self) -> &str {
        &self.rotation.current().url
    }

    /// The step for a reply that came in time.
    pub(super) fn apply(&mut self, reply: &v1::Reply) -> Step {
        Step { outage: self.outage.clone(), ..self.rider.apply(reply) }
    }

    /// The step for a reply that has not come, or has come too late.
    pub(super) fn fall_back(&mut self, number: u64, late_reply: Option<v1::Reply>, now: Instant) -> Step {
        let is_silent = self.silent_since.is_some_and(|since| now - since > self.patience);
        if is_silent && matches!(self.state, State::Up(_)) {
            self.fail_because(format!("it has been silent for {:.0?}", self.patience));
        }
        Step { outage: self.outage.clone(), ..self.rider.fall_back(number, late_reply) }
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
                        && let Some(sample) = self.rider.next_to_send()
                    {
                        room.send(v1::RunRequest { kind: Some(run_request::Kind::Sample(sample)) });
                    }
                    self.silent_since.get_or_insert_with(Instant::now);
                    let response = link.responses.message().await;
                    if let Some(reply) = self.receive(response)
                        && let Some(reply) = self.rider.receive(reply, number, Instant::now())
                    {
                        return reply;
                    }
                }
            }
        }
    }

    /// Takes in what the stream gave, and returns it if it is a usable reply.
    fn receive(&mut self, response: Result<Option<v1::RunResponse>, tonic::Status>) -> Option<v1::Reply> {
        match response {
            Ok(Some(v1::RunResponse { kind: Some(run_response::Kind::Reply(reply)) }))
                if self.rider.follower.is_input(&reply.input) =>
            {
                self.rotation.succeed();
                self.silent_since = None;
                self.outage = None;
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

    /// Starts to hand the loop over, up to step `number`. The attempt is a task, so that it outlasts this step.
    fn connect(&mut self, number: u64) {
        let address = self.rotation.current().clone();
        let limit = self.rotation.attempt_limit();
        let open = self.rider.reopen(&self.open, number);
        let attempt = async move { within(&address.url, limit, address.open(open)).await };
        self.state = State::Connecting(tokio::spawn(attempt));
    }

    fn resume(&mut self, link: Link, opened: v1::Opened) {
        if !self.rider.take_opened(opened) {
            let name = &self.rider.follower.description.name;
            self.fail(Error::invalid(format!(
                "{} has another controller under the name {name:?}",
                self.url()
            )));
            return;
        }
        self.state = State::Up(Box::new(link));
        self.silent_since = None;
        self.reconnections += 1;
    }

    fn fail_because(&mut self, cause: impl std::fmt::Display) {
        self.fail(Error::unreachable(self.url(), cause));
    }

    fn fail(&mut self, error: Error) {
        self.rider.handover.recall_misses();
        self.state = State::PausingUntil(Instant::now() + self.rotation.fail());
        self.outage = Some(error);
    }

    /// Reports the last steps, and lets the server end the stream.
    pub(super) async fn close(&mut self) {
        let State::Up(link) = std::mem::replace(&mut self.state, State::PausingUntil(Instant::now())) else {
            return;
        };
        let Link { requests, mut responses } = *link;
        let feedback = run_request::Kind::Feedback(self.rider.handover.take_feedback());
        _ = requests.try_send(v1::RunRequest { kind: Some(feedback) });
        drop(requests);
        _ = timeout(CLOSING, async { while let Ok(Some(_)) = responses.message().await {} }).await;
    }
}
