//! One step's QP, in the one or two formulations that may solve it.
//!
//! The condensed QP's active-set method is quickest for a few changes, and slow for hundreds. Where it leads, its
//! work is capped, and the stage-wise QP stands behind it for such steps and for those that cross a soft limit.

use crate::built::Choice;
use crate::outline::Outline;
use crate::qp::{Layout, Parameters, Program, SoftTerms, Start, choose};
use crate::tuning::Tuned;
use crate::{Deadline, Design, Error, Report, SolverOptions, Status};

/// The readings of the deadline in one call between samples, the last of which ends it. Fewer keep a sample
/// waiting less, and spend more of the time on stopping and starting.
pub(super) const READINGS_BETWEEN_SAMPLES: u32 = 4;

/// The tolerance as a share of the least price, from the finest that rounding allows up to the solver's default.
const SHARE_OF_PRICE: f64 = 1e-2;
const TOLERANCES: std::ops::Range<f64> = 1e-11..1e-6;

pub(super) struct Programs {
    pub options: SolverOptions,
    pub choice: Choice,
    pub first: Program,
    second: Option<Program>,
    /// Which of them ran last, and how that ended.
    second_ran: bool,
    outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    /// There is nothing to start from.
    Nothing,
    /// With an answer for this step.
    Answered(u64),
    /// By the deadline or the limit on iterations.
    Interrupted,
    /// With an answer to a forecast for this step.
    Foreseen(u64),
}

impl Outcome {
    fn of_failure(status: Option<Status>) -> Self {
        match status {
            Some(Status::TimeLimit | Status::IterationLimit) => Self::Interrupted,
            _ => Self::Nothing,
        }
    }

    /// Where a program starts at `step`. `other` is the program that had this outcome, unless it is the same one.
    #[inline]
    fn start(self, step: u64, other: Option<&Program>) -> Start<'_> {
        match (self, other) {
            (Self::Answered(_), Some(other)) => Start::AnswerOf(other),
            (Self::Answered(at), None) if at.checked_add(1) == Some(step) => Start::OwnAnswer,
            (Self::Answered(_) | Self::Interrupted, None) => Start::Unmoved,
            (Self::Foreseen(_), None) => Start::Foreseen,
            _ => Start::Cold,
        }
    }
}

/// The design's. A price below the tolerance would pass for none, so the default is held well under the least.
pub(super) fn options(design: &Design, tuned: &Tuned) -> SolverOptions {
    let for_prices = tuned.least_cost().map(|cost| SHARE_OF_PRICE * cost * design.least_weight_scale());
    let for_prices = for_prices
        .filter(|&tolerance| tolerance < TOLERANCES.end)
        .map(|tolerance| tolerance.max(TOLERANCES.start));
    SolverOptions { tolerance: design.solver.tolerance.or(for_prices), ..design.solver }
}

impl Programs {
    /// `varying` says that the matrices change from step to step.
    pub fn new(parameters: &mut Parameters<'_>, soft: SoftTerms<'_>, varying: bool) -> Result<Self, Error> {
        let design = parameters.design;
        let layout = Layout::new(design, parameters.tuned);
        let choice =
            choose(design, Outline::new(design, &parameters.tuned.typical()), parameters.prediction, varying);
        let options = options(design, parameters.tuned);
        let settings = options.settings();
        let mut program =
            |riccati, settings| Program::new(layout.clone(), riccati, settings, parameters, soft);
        let (first, second) = match choice {
            Choice::Condensed => (program(false, settings)?, None),
            Choice::Stagewise => (program(true, settings)?, None),
            Choice::Both { steps } => {
                (program(false, settings.warm_path_only(steps))?, Some(program(true, settings)?))
            }
        };
        Ok(Self { options, choice, first, second, second_ran: false, outcome: Outcome::Nothing })
    }

    /// Has the matrices built again before the next solve.
    #[inline]
    pub fn mark_stale(&mut self) {
        self.first.stale = true;
        if let Some(second) = &mut self.second {
            second.stale = true;
        }
    }

    /// Says whether the answer of the [last](Programs::last) QP may drive the plant.
    #[inline]
    pub fn solve(
        &mut self,
        step: u64,
        parameters: &mut Parameters<'_>,
        soft: SoftTerms<'_>,
        deadline: &mut Deadline,
        report: &mut Report,
    ) -> Result<bool, Error> {
        let mut before = std::mem::replace(&mut self.outcome, Outcome::Nothing);
        if parameters.design.solver.warm_start == Some(false) {
            before = Outcome::Nothing;
        }
        let second_ran = self.second_ran;
        let skips_first = match before {
            Outcome::Nothing => false,
            Outcome::Answered(_) => self.second.is_some() && self.last().outbids(soft.prices),
            Outcome::Interrupted | Outcome::Foreseen(_) => second_ran,
        };

        let mut usable = false;
        if skips_first {
            self.first.refresh(parameters, soft)?;
        } else {
            let start = before.start(step, self.second.as_ref().filter(|_| second_ran));
            self.second_ran = false;
            usable = self.first.solve(start, parameters, soft, deadline, report)?;
        }
        if let Some(second) = &mut self.second
            && (skips_first || report.status == Some(Status::Stalled))
        {
            let start = before.start(step, (!second_ran).then_some(&self.first));
            self.second_ran = true;
            usable = second.solve(start, parameters, soft, deadline, report)?;
        }
        self.outcome = match before {
            _ if usable => Outcome::Answered(step),
            Outcome::Foreseen(at) if at > step => before,
            _ => Outcome::of_failure(report.status),
        };
        Ok(usable)
    }

    /// The program that can solve anything.
    pub fn general(&self) -> &Program {
        self.second.as_ref().unwrap_or(&self.first)
    }

    /// Gives a forecast's QP to that program.
    pub fn begin_forecast(
        &mut self,
        parameters: &mut Parameters<'_>,
        soft: SoftTerms<'_>,
    ) -> Result<(), Error> {
        let ran_last = self.second_ran == self.second.is_some();
        let before = std::mem::replace(&mut self.outcome, Outcome::Nothing);
        let start = if ran_last && before == Outcome::Interrupted { Start::Unmoved } else { Start::Cold };
        self.second_ran = self.second.is_some();
        self.last_mut().prepare(start, parameters, soft)
    }

    /// Works on that QP, which is for `step`.
    pub fn continue_forecast(&mut self, step: u64, deadline: &mut Deadline) -> Status {
        let status = self.last_mut().continue_solve(deadline);
        self.outcome = if status == Status::Solved {
            Outcome::Foreseen(step)
        } else {
            Outcome::of_failure(Some(status))
        };
        status
    }

    /// Has the second program map its memory and load its matrices, and then drops all that a solve could start from.
    pub fn finish_rehearsal(&mut self, parameters: &mut Parameters<'_>, soft: SoftTerms<'_>) {
        if let Some(second) = &mut self.second {
            let mut deadline = Deadline::at_reading(READINGS_BETWEEN_SAMPLES);
            // A fault here will show again in the first step that needs it, where it can be reported.
            _ = second.solve(Start::Cold, parameters, soft, &mut deadline, &mut Report::default());
        }
        self.outcome = Outcome::Nothing;
    }

    /// The QP that was solved last.
    #[inline]
    pub fn last(&self) -> &Program {
        match &self.second {
            Some(second) if self.second_ran => second,
            _ => &self.first,
        }
    }

    #[inline]
    pub fn last_mut(&mut self) -> &mut Program {
        match &mut self.second {
            Some(second) if self.second_ran => second,
            _ => &mut self.first,
        }
    }
}
