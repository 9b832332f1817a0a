//! Where a sample's step number stands among those before it.

use crate::{Error, ErrorKind};

/// Step numbers stay exact as floating-point numbers up to here.
const MAX_STEP: u64 = 1 << 53;
/// A number further ahead than this says nothing of the time that has passed. Nor does one of a bad sample, which may
/// be as wrong as the rest of it, beyond the second.
const LONGEST_GAP: u64 = 100_000;
const LONGEST_GAP_BEFORE_BAD: u64 = 100;
/// No sample is held up for this many periods, so one that is further behind belongs to a new count.
const MOST_BEHIND: u64 = 1000;
/// A rig that is no further behind than this soon catches up by itself, and may only have mixed up its samples.
const MOST_REORDERED: u64 = 8;
/// One that is further off has begun to count again once a run of rising stale numbers scores this. Each scores one,
/// or more if it is the next in sequence: so three in sequence, or seven of any kind.
const SCORE_TO_RECOUNT: u32 = 7;
const SCORE_IN_SEQUENCE: u32 = 3;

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

impl Place {
    /// The periods that have passed since the present step, if `step` has this place.
    #[inline]
    pub fn periods_to(self, step: u64) -> u64 {
        match self {
            Self::Later { now } => step - now,
            Self::Retry => 0,
            Self::First | Self::Recount { .. } => 1,
        }
    }
}

#[derive(Default)]
pub(crate) struct Timeline {
    now: Option<u64>,
    may_retry: bool,
    /// From a restore until the first answer. The rig has then been through an outage of any length.
    pub is_resuming: bool,
    /// The last stale number, and the score of the run that it ends.
    last_stale: u64,
    score: u32,
}

impl Timeline {
    /// One whose present step has had its answer.
    pub fn at(step: u64) -> Self {
        Self { now: Some(step), ..Self::default() }
    }

    pub fn now(&self) -> Option<u64> {
        self.now
    }

    /// `None` for a stale sample.
    #[inline]
    pub fn place(&self, step: u64, is_good: bool) -> Option<Place> {
        if step >= MAX_STEP {
            return None;
        }
        let Some(now) = self.now else { return Some(Place::First) };
        let distance = step.abs_diff(now);
        let longest_gap = if is_good { LONGEST_GAP } else { LONGEST_GAP_BEFORE_BAD };
        if step > now && (distance <= longest_gap || self.is_resuming) {
            return Some(Place::Later { now });
        }
        if step == now && self.may_retry && is_good {
            return Some(Place::Retry);
        }
        let is_far_off = distance > MOST_BEHIND && is_good;
        let insists = distance > MOST_REORDERED && self.score_with(step) >= SCORE_TO_RECOUNT;
        (is_far_off || insists).then_some(Place::Recount { now })
    }

    fn score_with(&self, step: u64) -> u32 {
        if self.score == 0 || step <= self.last_stale {
            return 1;
        }
        self.score.saturating_add(if step == self.last_stale + 1 { SCORE_IN_SEQUENCE } else { 1 })
    }

    /// Makes `step` the present one, unless it is stale.
    #[inline]
    pub fn enter(&mut self, step: u64, is_good: bool) -> Result<Place, Error> {
        match self.place(step, is_good) {
            Some(place) => {
                *self = Self { is_resuming: self.is_resuming, ..Self::at(step) };
                Ok(place)
            }
            None => {
                self.score = self.score_with(step);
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
