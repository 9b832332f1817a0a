//! Where a sample's step number stands among those before it.

use crate::{Error, ErrorKind};

/// Step numbers stay exact as floating-point numbers up to here.
const MAX_STEP: u64 = 1 << 53;
/// A number further off than this, either way, says nothing of the time that has passed. It also bounds the work of
/// moving the estimator across a gap.
const LONGEST_GAP: u64 = 1000;
/// A rig that is no further behind than this soon catches up by itself, and may only have mixed up its samples.
const MOST_REORDERED: u64 = 8;
/// One that is further behind has begun to count again once it has sent this many rising numbers in a row.
const RISING_TO_RECOUNT: u32 = 3;

/// How a sample follows the present step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    First,
    Later {
        now: u64,
    },
    /// The present step again, with a good sample in place of a refused one.
    Retry,
    /// One period later, by a new count.
    Recount {
        now: u64,
    },
}

#[derive(Default)]
pub(crate) struct Timeline {
    now: Option<u64>,
    may_retry: bool,
    /// The last stale number, and how many have come in a row that each rose.
    last_stale: u64,
    rising: u32,
}

impl Timeline {
    /// One whose present step has had its answer.
    pub fn at(step: u64) -> Self {
        Self { now: Some(step), ..Self::default() }
    }

    pub fn now(&self) -> Option<u64> {
        self.now
    }

    /// `None` for a stale sample. The number of one that is not `good` may be as wrong as the rest of it.
    #[inline]
    pub fn place(&self, step: u64, is_good: bool) -> Option<Place> {
        if step >= MAX_STEP {
            return None;
        }
        let Some(now) = self.now else { return Some(Place::First) };
        let distance = step.abs_diff(now);
        if step > now && distance <= LONGEST_GAP {
            return Some(Place::Later { now });
        }
        if step == now && self.may_retry && is_good {
            return Some(Place::Retry);
        }
        let is_far_off = distance > LONGEST_GAP && is_good;
        let insists = distance > MOST_REORDERED && self.rising_with(step) >= RISING_TO_RECOUNT;
        (is_far_off || insists).then_some(Place::Recount { now })
    }

    fn rising_with(&self, step: u64) -> u32 {
        if step > self.last_stale { self.rising.saturating_add(1) } else { 1 }
    }

    /// Makes `step` the present one, unless it is stale.
    #[inline]
    pub fn enter(&mut self, step: u64, is_good: bool) -> Result<Place, Error> {
        match self.place(step, is_good) {
            Some(place) => {
                *self = Self::at(step);
                Ok(place)
            }
            None => {
                self.rising = self.rising_with(step);
                self.last_stale = step;
                Err(self.refusal(step))
            }
        }
    }

    pub fn allow_retry(&mut self) {
        self.may_retry = true;
    }

    fn refusal(&self, step: u64) -> Error {
        match self.now {
            Some(now) if step < MAX_STEP => {
                let order = if step > now { "comes too long" } else { "does not come" };
                Error::new(ErrorKind::Order, "step", format!("{step} {order} after step {now}"))
            }
            _ => Error::value("step", format!("{step} is beyond the limit of {MAX_STEP}")),
        }
    }
}
