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
/// A count may come back from this many wild numbers in a row, to at most so many periods after it left.
pub(crate) const MOST_WILD: usize = 4;
const LONGEST_ABSENCE: u64 = 100;
/// A number that is too high by one looks just like a lost sample and a repeated one, so a leap skips at least two.
const LEAST_SKIPPED: u64 = 2;

/// How a sample follows the present step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    First,
    Later {
        now: u64,
    },
    /// The present step again, with a good sample in place of a refused one.
    Retry,
    /// By a new count, after these periods.
    Recount {
        now: u64,
        periods: u64,
    },
    /// By the count that a leap left at the step `from`. So the leap was a wild number, and no gap.
    Return {
        now: u64,
        from: u64,
        periods: u64,
    },
}

/// A gap that no sample has borne out yet.
#[derive(Clone, Copy)]
pub(crate) struct Leap {
    /// The last step before it.
    pub from: u64,
    /// The samples that have been taken since, none of which followed on from the one before.
    pub samples: usize,
}

impl Place {
    /// The periods that have passed since the present step, if `step` has this place.
    #[inline]
    pub fn periods_to(self, step: u64) -> u64 {
        match self {
            Self::Later { now } => step - now,
            Self::Retry => 0,
            Self::Recount { periods, .. } | Self::Return { periods, .. } => periods,
            Self::First => 1,
        }
    }
}

/// The stale numbers since the present step, as far as they could be a count of their own.
#[derive(Clone, Copy, Default)]
struct StaleRun {
    last: u64,
    score: u32,
    /// Each sample that followed closely on the one before took a period, though it was refused.
    periods: u64,
    /// How many at the end came in sequence.
    in_sequence: u64,
}

impl StaleRun {
    /// The run if `step` comes next.
    fn with(self, step: u64) -> Self {
        if self.score == 0 || step <= self.last {
            return Self { last: step, score: 1, periods: 1, in_sequence: 1 };
        }
        let rise = step - self.last;
        let is_next = rise == 1;
        Self {
            last: step,
            score: self.score.saturating_add(if is_next { SCORE_IN_SEQUENCE } else { 1 }),
            periods: if rise <= MOST_REORDERED { self.periods + 1 } else { 1 },
            in_sequence: if is_next { self.in_sequence + 1 } else { 1 },
        }
    }
}

#[derive(Default)]
pub(crate) struct Timeline {
    now: Option<u64>,
    may_retry: bool,
    /// From a restore until the first answer. The rig has then been through an outage of any length.
    pub is_resuming: bool,
    stale: StaleRun,
    leap: Option<Leap>,
}

impl Timeline {
    /// One whose present step has had its answer.
    pub fn at(step: u64) -> Self {
        Self { now: Some(step), ..Self::default() }
    }

    pub fn now(&self) -> Option<u64> {
        self.now
    }

    pub fn leap(&self) -> Option<Leap> {
        self.leap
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
            return Some(self.place_in_same_count(now, step));
        }
        if step == now && self.may_retry && is_good {
            return Some(Place::Retry);
        }
        let is_far_off = distance > MOST_BEHIND && is_good;
        let insists = distance > MOST_REORDERED && self.stale.with(step).score >= SCORE_TO_RECOUNT;
        (is_far_off || insists).then(|| self.place_in_other_count(now, step))
    }

    /// A rig that has gone through a short gap number by number, up to the present step, never left one.
    #[inline]
    fn place_in_same_count(&self, now: u64, step: u64) -> Place {
        if let Some(Leap { from, .. }) = self.leap
            && self.stale.last == now
            && step == now + 1
            && now > from + LEAST_SKIPPED
            && self.stale.in_sequence >= now - from - 1
        {
            return Place::Return { now, from, periods: self.stale.with(step).periods };
        }
        Place::Later { now }
    }

    fn place_in_other_count(&self, now: u64, step: u64) -> Place {
        let periods = self.stale.with(step).periods;
        match self.leap {
            Some(Leap { from, .. }) if step > from && step - from <= LONGEST_ABSENCE => {
                Place::Return { now, from, periods }
            }
            _ => Place::Recount { now, periods },
        }
    }

    fn leap_with(&self, step: u64, place: Place) -> Option<Leap> {
        let open = self.leap.filter(|leap| leap.samples < MOST_WILD);
        let longer = open.map(|leap| Leap { samples: leap.samples + 1, ..leap });
        match place {
            Place::Later { now } if step - now > LEAST_SKIPPED => {
                longer.or(Some(Leap { from: now, samples: 1 }))
            }
            Place::Recount { .. } => longer,
            Place::Retry => self.leap,
            Place::First | Place::Later { .. } | Place::Return { .. } => None,
        }
    }

    /// Makes `step` the present one, unless it is stale.
    #[inline]
    pub fn enter(&mut self, step: u64, is_good: bool) -> Result<Place, Error> {
        match self.place(step, is_good) {
            Some(place) => {
                let leap = self.leap_with(step, place);
                *self = Self { is_resuming: self.is_resuming, leap, ..Self::at(step) };
                Ok(place)
            }
            None => {
                self.stale = self.stale.with(step);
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
