//! Warms a core's caches for a step, by answering the last sample again on a copy of the controller. Nothing of that
//! reaches the loop, so the copy may as well be that of an earlier version of its file.

use fbrs_control::udp::Tenant;
use fbrs_control::{Deadline, Session};
use fbrs_proto::v1;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

/// Longer steps gain little, and on cold caches would not be done before the sample comes.
const LONGEST_STEP: Duration = Duration::from_micros(80);
/// A solve stops here, so that a hard one cannot hold up the next sample.
const BUDGET: Duration = Duration::from_micros(200);

#[derive(Default)]
pub(super) struct Rehearsal {
    copy: Option<Box<Session>>,
    steps: u64,
    sample: Option<Box<v1::Sample>>,
}

impl Rehearsal {
    pub fn suits(session: &Session) -> bool {
        session.step_cost() <= LONGEST_STEP
    }

    pub fn new(copy: Session) -> Self {
        Self { copy: Some(Box::new(copy)), ..Self::default() }
    }

    pub fn take_sample_of(&mut self, tenant: &Tenant) {
        if self.copy.is_some() {
            self.sample = tenant.last_sample();
        }
    }

    pub fn run(&mut self) {
        let (Some(copy), Some(mut sample)) = (&mut self.copy, self.sample.take()) else { return };
        sample.step = self.steps;
        self.steps += 1;
        let mut deadline = Deadline::at(Instant::now() + BUDGET);
        if catch_unwind(AssertUnwindSafe(|| copy.answer(&[], &sample, &mut deadline))).is_err() {
            self.copy = None;
        }
    }
}
