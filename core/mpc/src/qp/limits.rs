//! Which signals are limited, and how each limit gives way.

use crate::range::Range;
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
    #[inline]
    pub fn range(self, tuned: &Tuned) -> (&Range, usize) {
        match self {
            Self::Output(i) => (&tuned.output, i),
            Self::Mixed(i) => (&tuned.rows, i),
            Self::Move(i) => (&tuned.moves, i),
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
        if range.is_limited(i) {
            constraints.push(Constraint { limit, softness });
        }
    }
    constraints
}
