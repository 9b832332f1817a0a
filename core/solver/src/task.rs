//! One solve, as the warm path and the Newton loop both see it.

use crate::data::Data;
use crate::{Deadline, Settings, Solution, Status};

/// The user's problem, the limits on work, and the place for the answer.
pub(crate) struct Task<'a> {
    pub qp: &'a Data,
    pub settings: &'a Settings,
    pub budget: Budget<'a>,
    pub out: &'a mut Solution,
}

/// The iterations and time that one solve has.
pub(crate) struct Budget<'a> {
    pub used: u32,
    pub limit: u32,
    pub deadline: &'a mut Deadline,
}

impl Budget<'_> {
    /// Takes one iteration, or says which limit forbids it.
    #[inline]
    pub fn spend(&mut self) -> Result<(), Status> {
        if self.used >= self.limit {
            return Err(Status::IterationLimit);
        }
        if self.deadline.has_passed() {
            return Err(Status::TimeLimit);
        }
        self.used += 1;
        Ok(())
    }
}
