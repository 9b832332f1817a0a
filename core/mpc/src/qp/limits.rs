//! Which signals are limited, and how each limit gives way.

use crate::outlook::{Moment, Outlook};
use crate::range::{Interval, Range};
use crate::tuning::Tuned;
use crate::{Design, Softness};

/// A limited signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Limit {
    Output(usize),
    Mixed(usize),
    Move(usize),
}

impl Limit {
    /// The limits of this kind of signal, and this one's index among them.
    pub fn range(self, tuned: &Tuned) -> (&Range, usize) {
        match self {
            Self::Output(i) => (&tuned.output, i),
            Self::Mixed(i) => (&tuned.rows, i),
            Self::Move(i) => (&tuned.moves, i),
        }
    }

    /// The values that it may take at a moment.
    #[inline]
    pub fn at(self, outlook: &Outlook<'_>, moment: Moment) -> Interval {
        match self {
            Self::Output(i) => outlook.output_limits(i, moment),
            Self::Mixed(i) => outlook.signal_limits(outlook.design.signals.outputs.len() + i, moment),
            Self::Move(i) => outlook.tuned.moves.interval(i),
        }
    }

    /// Limits that are finite on each side that can be where stage `k` starts, terminal ones included.
    pub fn sides(self, design: &Design, tuned: &Tuned, k: usize) -> Interval {
        let (range, i) = self.range(tuned);
        match self {
            Self::Output(_) if design.is_last_of_output(i, k) => {
                range.interval(i).narrowed_to(tuned.terminal.interval(i))
            }
            _ => range.interval(i),
        }
    }
}

pub(crate) struct Constraint {
    pub limit: Limit,
    pub softness: Softness,
}

/// The limits that are set, apart from those on the inputs, which are bounds.
pub(crate) fn constraints(design: &Design, tuned: &Tuned) -> Vec<Constraint> {
    let sizes = design.sizes();
    let signals = (0..sizes.ny).map(Limit::Output).chain((0..sizes.mixed_rows).map(Limit::Mixed));
    let moves = (0..sizes.nu).map(|i| (Limit::Move(i), Softness::Hard));
    let mut constraints = Vec::new();
    for (limit, softness) in signals.zip(design.softness()).chain(moves) {
        let (range, i) = limit.range(tuned);
        if range.is_limited(i) || (matches!(limit, Limit::Output(_)) && tuned.terminal.is_limited(i)) {
            constraints.push(Constraint { limit, softness });
        }
    }
    constraints
}
