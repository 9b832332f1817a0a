//! A loop whose controller runs in the caller's own thread.

use crate::controller::Controller;
use crate::error::Error;
use crate::follower::Follower;
use crate::step::{Refusal, Step};
use fbrs_control::{Catalog, Deadline, Session};
use fbrs_proto::v1::{self, open};
use std::time::{Duration, Instant};

pub(crate) struct Local {
    pub follower: Follower,
    session: Session,
}

impl Local {
    pub fn open(controller: Controller) -> Result<Self, Error> {
        // No reply can be lost, so there is no use for a plan.
        let mut open = v1::Open { plan_length: Some(0), ..controller.into_open() };
        let catalog = Catalog::built_in();
        if let Some(open::Controller::Name(name)) = &open.controller
            && !catalog.coded_names().any(|known| known == name)
        {
            let known = catalog.coded_names().collect::<Vec<_>>().join(", ");
            return Err(Error::invalid(format!(
                "there is no built-in controller {name:?}: expected {known}"
            )));
        }
        let (session, opened) =
            Session::open(&catalog, &mut open, |_| Ok(())).map_err(Error::from_rejection)?;
        Ok(Self { follower: Follower::new(opened), session })
    }

    pub fn step(&mut self, sample: &v1::Sample, started: Instant, budget: Option<Duration>) -> Step {
        let mut deadline = budget.map_or_else(Deadline::never, |budget| Deadline::at(started + budget));
        let reply = self.session.answer(&[], sample, &mut deadline);
        let elapsed = started.elapsed();
        self.follower.description.follow(&reply);
        let mut step = self.follower.obey(&reply);
        step.late = budget.is_some_and(|budget| elapsed > budget);
        step.turnaround = elapsed;
        step.round_trip = elapsed;
        step.refusals = reply.refusals.iter().map(Refusal::from).collect();
        step
    }
}
