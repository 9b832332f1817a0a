//! The order of the interior path's steps. The constants are empirical.

use super::answer::{self, Candidate};
use super::follow::{Follower, Stride};
use super::judge::{self, Judge};
use super::model::Model;
use super::progress::{Progress, Verdict};
use super::settle::{Review, Settler};
use super::spread::Spread;
use super::system::System;
use crate::data::Data;
use crate::task::Task;
use crate::{Error, Solution, Stage, Status};

/// The most settling steps from a guess, and from a point on the path. Each costs about half a step on the path.
const STEPS_FROM_GUESS: u32 = 6;
const STEPS_FROM_PATH: u32 = 4;
/// The same once the path can go no further.
const LAST_STEPS: u32 = 40;
/// Settling is given up at a step that changes more states than this, or more than the step before.
const MOST_CHANGES: usize = 20;

/// Where a solve begins.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Begin {
    Cold,
    /// At the point in the solution.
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

pub(crate) struct InteriorPath {
    model: Model,
    spread: Spread,
    system: System,
    settler: Settler,
    follower: Follower,
    judge: Judge,
    phase: Phase,
    progress: Progress,
    latest: Latest,
    matrices_loaded: bool,
    /// A guess makes do with the spread of earlier matrices.
    spread_is_known: bool,
    spread_is_current: bool,
}

impl InteriorPath {
    /// Returns `None` if the problem is too large for it.
    pub fn new(qp: &Data, stages: &[Stage]) -> Result<Option<Self>, Error> {
        let dense = [Stage { inputs: qp.n, states: 0 }];
        let Some(model) = Model::new(qp, if stages.is_empty() { &dense } else { stages })? else {
            return Ok(None);
        };
        Ok(Some(Self {
            spread: Spread::new(&model),
            system: System::new(&model.stages),
            settler: Settler::new(&model),
            follower: Follower::new(&model),
            judge: Judge::new(qp, &model),
            model,
            phase: Phase::Unconstrained,
            progress: Progress::new(1.0),
            latest: Latest::Nothing,
            matrices_loaded: false,
            spread_is_known: false,
            spread_is_current: false,
        }))
    }

    /// Notes that H or A has new values.
    pub fn matrices_changed(&mut self) {
        self.matrices_loaded = false;
        self.spread_is_current = false;
        self.system.is_factored = false;
    }

    /// Notes an update of any kind.
    pub fn data_changed(&mut self) {
        self.progress.data_changed = true;
    }

    pub fn applies(&self, qp: &Data) -> bool {
        self.model.holds(qp)
    }

    pub fn solve(&mut self, task: &mut Task<'_>, begin: Begin) -> Status {
        self.begin(task, begin);
        loop {
            if let Err(limit) = task.budget.spend() {
                self.write_iterate(task);
                return limit;
            }
            self.phase = match self.phase {
                Phase::Settle(attempt) => self.settle(task, attempt),
                Phase::Follow => self.follow(task),
                _ => self.unconstrained(task),
            };
            match self.phase {
                Phase::Solved => return Status::Solved,
                Phase::Stalled => return Status::Stalled,
                _ => {}
            }
        }
    }

    fn begin(&mut self, task: &Task<'_>, begin: Begin) {
        if !self.matrices_loaded {
            self.model.load_matrices(task.qp);
            self.matrices_loaded = true;
        }
        self.model.load_vectors(task.qp);
        self.latest = Latest::Nothing;
        self.judge.forget();
        self.phase = match (begin, self.phase) {
            (Begin::Guess, _) if self.spread_is_known => {
                answer::read(task.out, &self.model, &mut self.settler);
                Phase::settle_from(Origin::Guess)
            }
            (Begin::Resume, Phase::Settle(Attempt { origin: Origin::Guess, .. })) => self.phase,
            (Begin::Resume, Phase::Follow | Phase::Settle(_)) if self.follower.resume(&self.model) => {
                self.phase
            }
            _ => Phase::Unconstrained,
        };
    }

    fn unconstrained(&mut self, task: &mut Task<'_>) -> Phase {
        self.system.factor_unconstrained(&mut self.model.stages);
        if !self.spread_is_current {
            self.spread.fit(&mut self.model, &mut self.system);
            self.judge.answer.take_spread(task.qp, &self.model, &self.spread);
            self.spread_is_current = true;
            self.spread_is_known = true;
        }
        let point = &mut self.follower.point;
        point.z.set(&[]);
        point.evaluate(&self.model);
        self.system.solve(&mut self.model.stages, point);
        point.advance(&self.model.stages, 1.0, &self.system);

        let review = self.settler.take_unconstrained(point, &self.model, &self.spread);
        if self.is_solved(task, review) {
            return Phase::Solved;
        }
        let violation = self.follower.begin(&self.model, &self.spread);
        self.progress = Progress::new(violation);
        Phase::Follow
    }

    fn follow(&mut self, task: &mut Task<'_>) -> Phase {
        let stride = self.follower.step(&mut self.model, &mut self.system);
        self.latest = Latest::Followed(stride);
        // Where limits nearly depend on each other, settling never gets as close as the path itself.
        if self.progress.has_tried_settling() && stride.mu < self.progress.tiny_mu {
            let review = self.complete_step(stride, task.settings.tolerance);
            if self.is_solved(task, review) {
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
        let negligible =
            judge::NEGLIGIBLE_MULTIPLIER * tolerance * self.spread.size_of(&self.settler.point.z);
        self.settler.review(&self.model, &self.spread, negligible)
    }

    fn settle(&mut self, task: &mut Task<'_>, attempt: Attempt) -> Phase {
        if attempt.steps == 0 && attempt.origin != Origin::Guess {
            self.follower.hand_over(&self.spread, attempt.origin == Origin::EndOfPath, &mut self.settler);
        }
        let review = self.settler.step(&mut self.model, &self.spread, &mut self.system);
        if self.is_solved(task, review) {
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

    /// Measures the settler's point on the user's data, if it has a chance.
    fn is_solved(&mut self, task: &mut Task<'_>, review: Review) -> bool {
        self.latest = Latest::Settled(review);
        let point = Candidate {
            model: &self.model,
            spread: &self.spread,
            settler: &self.settler,
            system: &self.system,
        };
        self.judge.accepts(task, point, review, self.phase == Phase::Follow)
    }

    fn write_iterate(&mut self, task: &mut Task<'_>) {
        let review = match self.latest {
            Latest::Nothing => None,
            Latest::Settled(review) => Some(review),
            Latest::Followed(stride) => Some(self.complete_step(stride, task.settings.tolerance)),
        };
        let point = Candidate {
            model: &self.model,
            spread: &self.spread,
            settler: &self.settler,
            system: &self.system,
        };
        self.judge.write_iterate(task, point, review);
    }

    /// After a stall, writes a point that only rounding kept from being solved, if there was one.
    pub fn take_near_miss(&self, out: &mut Solution) -> bool {
        self.judge.take_near_miss(out)
    }
}
