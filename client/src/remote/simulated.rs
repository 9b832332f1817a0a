//! The client's own riding and failover against a server in the caller's thread. No clock decides anything, so a run
//! can be repeated exactly.

use super::rider::Rider;
use crate::controller::Controller;
use crate::error::Error;
use crate::follower::Follower;
use crate::step::Step;
use fbrs_control::{Catalog, Deadline, Session};
use fbrs_proto::v1;
use std::time::{Duration, Instant};

/// What becomes of a sample and its reply. For the other fbrs crates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// The reply comes by the deadline.
    OnTime,
    /// It comes just after, so only its plan is of use.
    Late,
    /// It never comes.
    Lost,
    /// The server has gone, with all that it knew. The next sample that is delivered goes to a new one.
    NoServer,
}

/// The server's side of a step, whatever became of its reply. For the other fbrs crates.
#[derive(Clone, Copy)]
pub struct Served<'a> {
    /// All of the controller's work, also that which a real server would do between samples.
    pub time: Duration,
    /// Newton steps.
    pub iterations: u32,
    /// Whether a QP was solved.
    pub has_solved: bool,
    /// As the step left it.
    pub session: &'a Session,
}

struct Server {
    session: Session,
    /// Of the last step.
    time: Duration,
    iterations: u32,
    has_solved: bool,
}

impl Server {
    fn open(mut open: v1::Open) -> Result<(Self, v1::Opened), Error> {
        let (session, opened) =
            Session::open(&Catalog::built_in(), &mut open, |_| Ok(())).map_err(Error::from_rejection)?;
        Ok((Self { session, time: Duration::ZERO, iterations: 0, has_solved: false }, opened))
    }

    fn answer(&mut self, sample: &v1::Sample) -> v1::Reply {
        let started = Instant::now();
        let mut reply = self.session.answer(&[], sample, &mut Deadline::never());
        self.time = started.elapsed();
        self.iterations = reply.iterations;
        self.has_solved = reply.solve_seconds > 0.0;
        reply.turnaround_seconds = self.time.as_secs_f64();
        reply
    }
}

pub(crate) struct Simulated {
    pub rider: Rider,
    pub delivery: Delivery,
    pub reconnections: u64,
    open: v1::Open,
    server: Option<Server>,
}

impl Simulated {
    pub fn open(controller: Controller) -> Result<Self, Error> {
        let open = controller.into_open();
        let (server, opened) = Server::open(open.clone())?;
        let rider = Rider::new(Follower::new(opened));
        Ok(Self { rider, delivery: Delivery::OnTime, reconnections: 0, open, server: Some(server) })
    }

    pub fn served(&self) -> Option<Served<'_>> {
        let Server { session, time, iterations, has_solved } = self.server.as_ref()?;
        Some(Served { time: *time, iterations: *iterations, has_solved: *has_solved, session })
    }

    pub fn step(&mut self, sample: v1::Sample) -> Step {
        let number = sample.step;
        self.rider.queue(sample, Instant::now());
        let mut outage = None;
        if self.delivery == Delivery::NoServer {
            self.server = None;
        } else if self.server.is_none() {
            outage = self.fail_over(number).err();
        }
        match self.exchange(number) {
            Some(reply) if self.delivery == Delivery::OnTime => {
                let step = self.rider.apply(&reply);
                Step { round_trip: step.turnaround, ..step }
            }
            late => Step { outage, ..self.rider.fall_back(number, late) },
        }
    }

    fn fail_over(&mut self, number: u64) -> Result<(), Error> {
        let (server, opened) = Server::open(self.rider.reopen(&self.open, number))?;
        if !self.rider.take_opened(opened) {
            return Err(Error::invalid("the new server has another controller"));
        }
        self.server = Some(server);
        self.reconnections += 1;
        Ok(())
    }

    /// The reply for this step, if one reaches the rig.
    fn exchange(&mut self, number: u64) -> Option<v1::Reply> {
        let server = self.server.as_mut()?;
        let reply = server.answer(&self.rider.next_to_send()?);
        if self.delivery == Delivery::Lost {
            return None;
        }
        self.rider.receive(reply, number, Instant::now())
    }
}
