//! The order of the interior path's steps. The constants are empirical.

use super::answer::Candidate;
use super::follow::{Follower, Stride};
use super::model::Model;
use super::progress::{Progress, Verdict};
use super::settle::{Review, Settler};
use super::spread::Spread;
use super::system::System;
use crate::Status;
use crate::task::Budget;

/// The most settling steps from a guess, and from a point on the path. Each costs about half a step on the path.
const STEPS_FROM_GUESS: u32 = 6;
const STEPS_FROM_PATH: u32 = 4;
/// The same once the path can go no further.
const LAST_STEPS: u32 = 40;
/// Settling is given up at a step that changes more states than this, or more than the step before.
const MOST_CHANGES: usize = 20;
/// A point on the path loses the multipliers below this share of the tolerance. Larger ones would add up to it.
const NEGLIGIBLE_MULTIPLIER: f64 = 1e-3;

/// Where a solve begins.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Begin {
    Cold,
    /// At the settler's point.
    Guess,
    /// Where the last solve was interrupted.
    Resume,
}

/// The next step.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The optimum with no limits.
    Unconstrained,
    Follow,
    Settle(Attempt),
    Solved,
    Stalled,
}

/// A run of settling steps.
#[derive(Clone, Copy, PartialEq)]
struct Attempt {
    origin: Origin,
    steps: u32,
    /// The states that its last step changed.
    changes: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Guess,
    Path,
    EndOfPath,
}

impl Phase {
    fn settle_from(origin: Origin) -> Self {
        let changes = if origin == Origin::EndOfPath { usize::MAX } else { MOST_CHANGES };
        Self::Settle(Attempt { origin, steps: 0, changes })
    }
}

/// What the last step of this solve left.
#[derive(Clone, Copy)]
enum Latest {
    Nothing,
    Followed(Stride),
    Settled(Review),
}

/// Says whether a point ends the solve. A problem that came as sparse matrices is measured on those.
pub(super) trait Referee<'a> {
    fn budget(&mut self) -> &mut Budget<'a>;
    fn tolerance(&self) -> f64;
    fn take_spread(&mut self, model: &Model, spread: &Spread);
    fn accepts(&mut self, point: Candidate<'_>, review: Review, on_path: bool) -> bool;
    /// Takes the point at which a limit has stopped the solve. There is no `review` if it has taken no step.
    fn take_iterate(&mut self, point: Candidate<'_>, review: Option<Review>);
}

pub(super) struct Path {
    pub model: Model,
    pub settler: Settler,
    pub spread: Spread,
    system: System,
    follower: Follower,
    phase: Phase,
    progress: Progress,
    latest: Latest,
    /// A guess makes do with the spread of earlier matrices.
    pub spread_is_known: bool,
    spread_is_current: bool,
}

impl Path {
    pub fn new(model: Model) -> Self {
        Self {
            spread: Spread::new(&model),
            system: System::new(&model.stages),
            settler: Settler::new(&model),
            follower: Follower::new(&model),
            model,
            phase: Phase::Unconstrained,
            progress: Progress::new(1.0),
            latest: Latest::Nothing,
            spread_is_known: false,
            spread_is_current: false,
        }
    }

    /// Notes that the model's matrices have new values.
    pub fn matrices_changed(&mut self) {
        self.spread_is_current = false;
        self.system.is_factored = false;
    }

    /// Notes a change of any kind.
    pub fn data_changed(&mut self) {
        self.progress.data_changed = true;
    }

    pub fn solve<'a>(&mut self, referee: &mut impl Referee<'a>, begin: Begin) -> Status {
        self.begin(begin);
        loop {
            if let Err(limit) = referee.budget().spend() {
                self.give_iterate(referee);
                return limit;
            }
            self.phase = match self.phase {
                Phase::Settle(attempt) => self.settle(referee, attempt),
                Phase::Follow => self.follow(referee),
                _ => self.unconstrained(referee),
            };
            match self.phase {
                Phase::Solved => return Status::Solved,
                Phase::Stalled => return Status::Stalled,
                _ => {}
            }
        }
    }

    fn begin(&mut self, begin: Begin) {
        self.latest = Latest::Nothing;
        self.phase = match (begin, self.phase) {
            (Begin::Guess, _) if self.spread_is_known => Phase::settle_from(Origin::Guess),
            (Begin::Resume, Phase::Settle(Attempt { origin: Origin::Guess, .. })) => self.phase,
            // So that where a solve was interrupted leaves no trace in its answer.
            (Begin::Resume, Phase::Follow | Phase::Settle(_)) if !self.progress.data_changed => self.phase,
            (Begin::Resume, Phase::Follow | Phase::Settle(_)) if self.follower.resume(&self.model) => {
                self.phase
            }
            _ => Phase::Unconstrained,
        };
    }

    fn unconstrained<'a>(&mut self, referee: &mut impl Referee<'a>) -> Phase {
        self.system.factor_unconstrained(&mut self.model.stages);
        if !self.spread_is_current {
            self.spread.fit(&mut self.model, &mut self.system);
            referee.take_spread(&self.model, &self.spread);
            self.spread_is_current = true;
            self.spread_is_known = true;
        }
        let point = &mut self.follower.point;
        point.z.set(&self.model.start);
        point.evaluate(&self.model);
        self.system.solve(&mut self.model.stages, point);
        point.advance(&self.model.stages, 1.0, &self.system);
        let review = self.settler.take_unconstrained(point, &self.model, &self.spread);
        if self.is_solved(referee, review) {
            return Phase::Solved;
        }
        let violation = self.follower.begin(&self.model, &self.spread);
        self.progress = Progress::new(violation);
        Phase::Follow
    }

    fn follow<'a>(&mut self, referee: &mut impl Referee<'a>) -> Phase {
        let stride = self.follower.step(&mut self.model, &mut self.system);
        self.latest = Latest::Followed(stride);
        // Where limits nearly depend on each other, settling never gets as close as the path itself.
        if self.progress.has_tried_settling() && stride.mu < self.progress.tiny_mu {
            let review = self.complete_step(stride, referee.tolerance());
            if self.is_solved(referee, review) {
                return Phase::Solved;
            }
        }
        match self.progress.judge(stride, || self.follower.doubts(&self.spread)) {
            Verdict::GoOn => Phase::Follow,
            Verdict::HandOver => Phase::settle_from(Origin::Path),
            Verdict::End => Phase::settle_from(Origin::EndOfPath),
            Verdict::StartAgain => Phase::Unconstrained,
            Verdict::Fail => Phase::Stalled,
        }
    }

    fn complete_step(&mut self, stride: Stride, tolerance: f64) -> Review {
        self.settler.complete_step(&self.follower.point, stride.length, &self.system);
        let negligible = NEGLIGIBLE_MULTIPLIER * tolerance * self.spread.size_of(&self.settler.point.z);
        self.settler.review(&self.model, &self.spread, negligible)
    }

    fn settle<'a>(&mut self, referee: &mut impl Referee<'a>, attempt: Attempt) -> Phase {
        if attempt.steps == 0 && attempt.origin != Origin::Guess {
            self.follower.hand_over(&self.spread, attempt.origin == Origin::EndOfPath, &mut self.settler);
        }
        let review = self.settler.step(&mut self.model, &self.spread, &mut self.system);
        if self.is_solved(referee, review) {
            return Phase::Solved;
        }
        let steps = attempt.steps + 1;
        let is_hopeful = review.changes <= attempt.changes;
        match attempt.origin {
            Origin::Guess if !is_hopeful || steps >= STEPS_FROM_GUESS => Phase::Unconstrained,
            Origin::Path if !is_hopeful || steps >= STEPS_FROM_PATH => Phase::Follow,
            Origin::EndOfPath
                if review.changes > attempt.changes.max(MOST_CHANGES) || steps >= LAST_STEPS =>
            {
                if self.progress.data_changed { Phase::Unconstrained } else { Phase::Stalled }
            }
            origin => Phase::Settle(Attempt { origin, steps, changes: review.changes }),
        }
    }

    fn candidate(&self) -> Candidate<'_> {
        Candidate { model: &self.model, spread: &self.spread, settler: &self.settler, system: &self.system }
    }

    fn is_solved<'a>(&mut self, referee: &mut impl Referee<'a>, review: Review) -> bool {
        self.latest = Latest::Settled(review);
        referee.accepts(self.candidate(), review, self.phase == Phase::Follow)
    }

    fn give_iterate<'a>(&mut self, referee: &mut impl Referee<'a>) {
        let review = match self.latest {
            Latest::Nothing => None,
            Latest::Settled(review) => Some(review),
            Latest::Followed(stride) => Some(self.complete_step(stride, referee.tolerance())),
        };
        referee.take_iterate(self.candidate(), review);
    }
}
