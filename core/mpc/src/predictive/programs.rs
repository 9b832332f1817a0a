//! Soft limits are first held as hard ones, and give way one priority at a time only if that fails.

use crate::qp::{Layout, Parameters, Program, SoftLimits, prefers_riccati};
use crate::tuning::Tuned;
use crate::{Deadline, Design, Error, Report, Status};

pub(super) struct Programs {
    pub strict: Program,
    /// Only where there are soft limits.
    relaxed: Option<Program>,
    /// Whether the last step needed the relaxed QP.
    relaxed_last: bool,
}

impl Programs {
    /// `varying` says that the matrices change from step to step.
    pub fn new(parameters: &mut Parameters<'_>, varying: bool) -> Result<Self, Error> {
        let strict = program(parameters, SoftLimits::Held, varying)?;
        let relaxed = if strict.builder.layout.may_relax {
            Some(program(parameters, SoftLimits::Relaxed, varying)?)
        } else {
            None
        };
        Ok(Self { strict, relaxed, relaxed_last: false })
    }

    /// Lays the QPs out afresh, or leaves them as they are if that fails.
    pub fn rebuild(&mut self, parameters: &mut Parameters<'_>, varying: bool) -> Result<(), Error> {
        *self = Self { relaxed_last: self.relaxed_last, ..Self::new(parameters, varying)? };
        Ok(())
    }

    /// Whether this tuning needs the same variables and rows.
    pub fn fit(&self, design: &Design, tuned: &Tuned) -> bool {
        let fits = |program: &Program, soft_limits| {
            program.builder.layout == Layout::new(design, tuned, soft_limits)
        };
        fits(&self.strict, SoftLimits::Held)
            && self.relaxed.as_ref().is_none_or(|relaxed| fits(relaxed, SoftLimits::Relaxed))
    }

    /// Has the matrices built again before the next solve.
    #[inline]
    pub fn mark_stale(&mut self) {
        self.strict.stale = true;
        if let Some(relaxed) = &mut self.relaxed {
            relaxed.stale = true;
        }
    }

    /// Says whether the answer of the [last](Programs::last) QP may drive the plant.
    #[inline]
    pub fn solve(
        &mut self,
        step: u64,
        parameters: &mut Parameters<'_>,
        deadline: &mut Deadline,
        report: &mut Report,
    ) -> Result<bool, Error> {
        self.relaxed_last = false;
        if self.strict.solve(step, parameters, deadline, report)? {
            return Ok(true);
        }
        let Some(relaxed) = &mut self.relaxed else {
            return Ok(false);
        };
        for priority in relaxed.builder.layout.priorities() {
            if report.status == Some(Status::TimeLimit) {
                break;
            }
            self.relaxed_last = true;
            parameters.relaxed_priority = priority;
            if relaxed.solve(step, parameters, deadline, report)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The QP that was solved last.
    #[inline]
    pub fn last(&self) -> &Program {
        match &self.relaxed {
            Some(relaxed) if self.relaxed_last => relaxed,
            _ => &self.strict,
        }
    }
}

fn program(
    parameters: &mut Parameters<'_>,
    soft_limits: SoftLimits,
    varying: bool,
) -> Result<Program, Error> {
    let layout = Layout::new(parameters.design, parameters.tuned, soft_limits);
    let riccati = prefers_riccati(parameters.design, &layout, parameters.prediction, varying);
    Program::new(layout, riccati, parameters)
}
