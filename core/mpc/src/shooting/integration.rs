//! A scheme, and how many steps it takes.

use crate::Design;
use fbrs_equations::{Scheme, Span};

#[derive(Clone, Copy)]
pub(super) struct Integration {
    pub scheme: Scheme,
    pub steps: Steps,
}

#[derive(Clone, Copy)]
pub(super) enum Steps {
    PerPeriod(usize),
    /// The lanes work side by side, so a short stage gains nothing from fewer steps than the longest takes.
    PerStage(usize),
}

impl Integration {
    /// The span of a stage, or of a single period, which takes steps no longer than the longest stage's.
    pub fn span(self, design: &Design, periods: usize) -> Span {
        let steps = match self.steps {
            Steps::PerPeriod(steps) => steps * periods,
            Steps::PerStage(steps) if periods == 1 => steps.div_ceil(design.longest_stage()),
            Steps::PerStage(steps) => steps,
        };
        Span { seconds: design.period * periods as f64, steps }
    }
}
