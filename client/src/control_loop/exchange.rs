//! One step's traffic: send, wait until the deadline, and mend the connection meanwhile.

use crate::carry::Carry;
use crate::link::{Address, Link, within};
use crate::ride::Ride;
use crate::{Description, Error, Refusal, Step};
use fbrs_proto::v1::{self, run_request, run_response};
use std::time::{Duration, Instant};
use tokio::task::JoinHandle;
use tokio::time::{sleep_until, timeout};

/// The pause after every server has failed once. It doubles with each round, up to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// Each round waits longer for a server to open the loop, up to this many times the first.
const MOST_PATIENCE: usize = 8;
/// Tokio's timer can wake this late, so the last stretch before a deadline is polled instead.
const TIMER_SLACK: Duration = Duration::from_millis(2);
const CLOSING: Duration = Duration::from_millis(200);

enum State {
    Up(Box<Link>),
    Connecting(JoinHandle<Result<(Link, v1::Opened), Error>>),
    Pausing(Instant),
}

pub(super) struct Exchange {
    pub description: Description,
    pub ride: Ride,
    pub reconnections: u64,
    addresses: Vec<Address>,
    current: usize,
    open: v1::Open,
    state: State,
    carry: Carry,
    /// The first step that the present server has not been given.
    unsent: u64,
    /// Since when a reply has been owed with none coming.
    silent_since: Option<Instant>,
    patience: Duration,
    attempt_limit: Duration,
    /// Failures since the last reply, and the latest.
    failures: usize,
    outage: Option<Error>,
    refusals: Vec<Refusal>,
}

async fn passing(deadline: Instant) {
    if let Some(early) = deadline.checked_sub(TIMER_SLACK).filter(|&early| early > Instant::now()) {
        sleep_until(early.into()).await;
    }
    while Instant::now() < deadline {
        // The server may be waiting for this core.
        std::thread::yield_now();
        tokio::task::yield_now().await;
    }
}

impl Exchange {
    /// `set_up` is how long the first opening took.
    pub fn new(
        addresses: Vec<Address>,
        (current, link): (usize, Link),
        open: v1::Open,
        description: Description,
        ride: Ride,
        patience: Duration,
        set_up: Duration,
    ) -> Self {
        Self {
            carry: Carry::new(description.tuning.clone()),
            description,
            ride,
            reconnections: 0,
            addresses,
            current,
            open,
            state: State::Up(Box::new(link)),

            unsent: 0,
            silent_since: None,
            patience,
            attempt_limit: patience.max(LONGEST_PAUSE).saturating_add(3 * set_up),
            failures: 0,
            outage: None,
            refusals: Vec::new(),
        }
    }

    pub fn url(&self) -> &str {
        &self.addresses[self.current].url
    }

    pub async fn step(&mut self, sample: v1::Sample, started: Instant, deadline: Instant) -> Step {
        let number = sample.step;
        self.carry.push(sample, started);
        let reply = tokio::select! {
            biased;
            reply = self.reply_to(number) => Some(reply),
            () = passing(deadline) => None,
        };
        let now = Instant::now();
        let mut step = match reply.as_ref().filter(|_| now <= deadline) {
            Some(reply) => {
                self.ride.move_to(&reply.input, &self.description);
                Step::from(reply)
            }
            None => {
                self.carry.feedback.missed = self.carry.feedback.missed.saturating_add(1);
                if matches!(self.state, State::Up(_))
                    && self.silent_since.is_some_and(|since| now - since > self.patience)
                {
                    self.fail(Error::unreachable(
                        self.url(),
                        format!("it has been silent for {:.0?}", self.patience),
                    ));
                }
                let source = self.ride.follow_plan(number, &self.description);
                for change in self.carry.unanswered.iter().filter_map(|entry| entry.sample.change.as_ref()) {
                    self.ride.heed(change, &self.description);
                }
                Step { number, late: true, status: "none", source, ..Step::default() }
            }
        };
        reply.into_iter().for_each(|reply| self.ride.adopt(reply));
        step.input.clone_from(&self.ride.input);
        Step {
            round_trip: now - started,
            refusals: std::mem::take(&mut self.refusals),
            outage: self.outage.clone(),
            ..step
        }
    }

    /// May be dropped at any await, and taken up again by the next step.
    async fn reply_to(&mut self, number: u64) -> v1::Reply {
        loop {
            match &mut self.state {
                State::Pausing(until) => {
                    if *until > Instant::now() {
                        sleep_until((*until).into()).await;
                    }
                    let patience = (1 + self.failures / self.addresses.len()).min(MOST_PATIENCE) as u32;
                    let (address, limit) =
                        (self.addresses[self.current].clone(), self.attempt_limit.saturating_mul(patience));
                    let open = v1::Open { resume: Some(self.carry.resume(number)), ..self.open.clone() };
                    self.state = State::Connecting(tokio::spawn(async move {
                        within(&address.url, limit, address.open(open)).await
                    }));
                    self.unsent = number;
                }
                State::Connecting(attempt) => match attempt
                    .await
                    .unwrap_or_else(|error| Err(Error::unreachable(&self.addresses[self.current].url, error)))
                {
                    Ok((link, opened)) => self.resumed(link, opened),
                    Err(error) => self.fail(error),
                },
                State::Up(link) => {
                    let unsent = self.unsent;
                    for entry in self.carry.unanswered.iter_mut().filter(|entry| entry.sample.step >= unsent)
                    {
                        let Ok(room) = link.requests.try_reserve() else { break };
                        entry.missed = self.carry.feedback.missed;
                        let sample = v1::Sample {
                            feedback: Some(std::mem::take(&mut self.carry.feedback)),
                            ..entry.sample.clone()
                        };
                        self.unsent = sample.step + 1;
                        room.send(v1::RunRequest { kind: Some(run_request::Kind::Sample(sample)) });
                    }
                    self.silent_since.get_or_insert_with(Instant::now);
                    match link
                        .responses
                        .message()
                        .await
                        .map(|response| response.map(|response| response.kind))
                    {
                        Ok(Some(Some(run_response::Kind::Reply(mut reply))))
                            if self.ride.is_input(&reply.input) =>
                        {
                            self.take_reply(&mut reply);
                            if reply.step == number {
                                return reply;
                            }
                            // The input of a late reply is dropped, but its plan is the freshest there is.
                            self.ride.adopt(reply);
                        }
                        // A kind of message that only a newer client knows.
                        Ok(Some(None)) => {}
                        Ok(Some(Some(_))) => {
                            self.fail(Error::unreachable(self.url(), "its reply has no usable input"))
                        }
                        Ok(None) => self.fail(Error::unreachable(self.url(), "it ended the loop")),
                        Err(status) => self.fail(Error::from_status(self.url(), &status)),
                    }
                }
            }
        }
    }

    fn take_reply(&mut self, reply: &mut v1::Reply) {
        self.carry.take_reply(reply, Instant::now());
        (self.silent_since, self.failures, self.outage) = (None, 0, None);
        reply.tuning.as_ref().inspect(|tuning| self.description.set_tuning(tuning));
        self.refusals.extend(reply.refusals.iter().map(Refusal::from));
    }

    fn resumed(&mut self, link: Link, opened: v1::Opened) {
        self.carry.take_resumed(&opened);
        self.refusals.extend(opened.refusals.iter().map(Refusal::from));
        let (theirs, ours) = (Description::from(opened.controller.unwrap_or_default()), &self.description);
        if (theirs.period, &theirs.measurements, &theirs.references, &theirs.disturbances, &theirs.inputs)
            != (ours.period, &ours.measurements, &ours.references, &ours.disturbances, &ours.inputs)
        {
            return self.fail(Error::invalid(format!(
                "{} has another controller under the name {:?}",
                self.url(),
                ours.name
            )));
        }
        self.description = theirs;
        (self.state, self.silent_since) = (State::Up(Box::new(link)), None);
        self.reconnections += 1;
    }

    /// Turns to the next server, after a pause if all have been tried.
    fn fail(&mut self, error: Error) {
        self.carry.recall_misses();
        let (rounds, tried) = (self.failures / self.addresses.len(), self.failures % self.addresses.len());
        let pause = if rounds > 0 && tried == 0 {
            (FIRST_PAUSE * (1 << (rounds - 1).min(10))).min(LONGEST_PAUSE)
        } else {
            Duration::ZERO
        };
        self.current = (self.current + 1) % self.addresses.len();
        (self.state, self.failures, self.outage) =
            (State::Pausing(Instant::now() + pause), self.failures + 1, Some(error));
    }

    /// Reports the last steps, and lets the server end the stream.
    pub async fn close(&mut self) {
        let State::Up(link) = std::mem::replace(&mut self.state, State::Pausing(Instant::now())) else {
            return;
        };
        let Link { requests, mut responses } = *link;
        _ = requests.try_send(v1::RunRequest {
            kind: Some(run_request::Kind::Feedback(std::mem::take(&mut self.carry.feedback))),
        });
        drop(requests);
        _ = timeout(CLOSING, async { while let Ok(Some(_)) = responses.message().await {} }).await;
    }
}
