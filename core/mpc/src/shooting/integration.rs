//! A scheme, and how many steps it takes.

use crate::{Design, Error};
use fbrs_equations::{Equations, Integrator, Order, Room, Scheme, Span};

/// It bounds how much longer than at the operating point a run can take.
const MOST_CHOSEN_STEPS: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Integration {
    pub scheme: Scheme,
    pub steps: Steps,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Steps {
    PerPeriod(usize),
    /// The lanes work side by side, so a short stage gains nothing from fewer steps than the longest takes.
    PerStage(usize),
    /// In each stage, and they follow the trajectory.
    Chosen(usize),
}

impl Integration {
    /// That of a stage of so many periods.
    pub fn span(self, design: &Design, periods: usize) -> Span {
        let steps = match self.steps {
            Steps::PerPeriod(steps) => steps * periods,
            Steps::PerStage(steps) | Steps::Chosen(steps) => steps,
        };
        Span { seconds: design.period * periods as f64, steps }
    }

    /// That of a single period, which takes steps no longer than the first stage's.
    pub fn period(self, design: &Design) -> Span {
        let periods = design.stage_length(0);
        Span { seconds: design.period, steps: self.span(design, periods).steps.div_ceil(periods) }
    }

    pub fn spans_of_stages(self, design: &Design) -> impl Iterator<Item = Span> {
        (0..design.horizon).map(move |k| self.span(design, design.stage_length(k)))
    }

    pub fn set_stages(self, design: &Design, integrator: &mut Integrator) {
        for (k, span) in self.spans_of_stages(design).enumerate() {
            integrator.set_span(k, span);
        }
    }

    /// The steps in a stage to leave room for.
    pub fn most_steps(self) -> usize {
        if matches!(self.steps, Steps::Chosen(_)) { MOST_CHOSEN_STEPS } else { 1 }
    }

    /// Over a single period, for so many runs in a row.
    pub fn of_period(
        self,
        design: &Design,
        equations: &Equations,
        order: Order,
        runs: usize,
    ) -> Result<Integrator, Error> {
        let room = Room { steps: self.most_steps().div_ceil(design.stage_length(0)), runs };
        Ok(Integrator::with_room(equations, self.scheme, order, &[self.period(design)], room)?)
    }
}
