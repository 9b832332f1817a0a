//! Which signals are limited, and which slack lets each limit give way.

use crate::range::Range;
use crate::tuning::Tuned;
use crate::{Design, Slack, Softness};

/// What a QP does with the soft limits.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SoftLimits {
    /// They count as hard.
    Held,
    /// Each gets a slack.
    Relaxed,
}

/// A limited signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Limit {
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

#[derive(Clone, PartialEq)]
pub(super) struct SlackLayout {
    pub linear: f64,
    pub quadratic: f64,
    pub shared: bool,
    /// The furthest that one unit of it moves a limit.
    pub largest_scale: f64,
    /// For a soft limit: its priority. Its prices are then relative to the tracking cost.
    pub priority: Option<u8>,
}

impl SlackLayout {
    fn priced(slack: &Slack) -> Self {
        let Slack { linear, quadratic, shared } = *slack;
        Self { linear, quadratic, shared, largest_scale: 0.0, priority: None }
    }

    fn soft(priority: u8) -> Self {
        Self { linear: 1.0, quadratic: 1.0, shared: false, largest_scale: 0.0, priority: Some(priority) }
    }
}

/// One unit of the slack with this index moves a limit by `scale`.
#[derive(Clone, Copy)]
pub(super) struct Softening {
    pub slack: usize,
    pub scale: f64,
}

pub(super) struct Constraint {
    pub limit: Limit,
    pub softening: Option<Softening>,
}

/// The limits that are set, apart from those on the inputs, which are bounds.
pub(super) struct Constraints {
    pub list: Vec<Constraint>,
    /// The design's priced slacks, and then one for each soft limit that is relaxed.
    pub slacks: Vec<SlackLayout>,
    pub holds_soft_limits: bool,
}

impl Constraints {
    pub fn new(design: &Design, tuned: &Tuned, soft_limits: SoftLimits) -> Self {
        let slacks = design.slacks.iter().map(SlackLayout::priced).collect();
        let mut constraints = Self { list: Vec::new(), slacks, holds_soft_limits: false };
        for (i, &softness) in design.output_softness.iter().enumerate() {
            constraints.add(tuned, Limit::Output(i), softness, soft_limits);
        }
        for (i, row) in design.rows.iter().enumerate() {
            constraints.add(tuned, Limit::Mixed(i), row.softness, soft_limits);
        }
        for i in 0..design.sizes().nu {
            constraints.add(tuned, Limit::Move(i), Softness::Hard, soft_limits);
        }
        constraints
    }

    fn add(&mut self, tuned: &Tuned, limit: Limit, softness: Softness, soft_limits: SoftLimits) {
        let (range, i) = limit.range(tuned);
        if !range.is_limited(i) {
            return;
        }
        let softening = match softness {
            Softness::Hard => None,
            Softness::Priced { slack, scale } => Some(Softening { slack, scale }),
            Softness::Soft { .. } if soft_limits == SoftLimits::Held => {
                self.holds_soft_limits = true;
                None
            }
            Softness::Soft { priority } => {
                self.slacks.push(SlackLayout::soft(priority));
                Some(Softening { slack: self.slacks.len() - 1, scale: range.span(i) })
            }
        };
        if let Some(Softening { slack, scale }) = softening {
            let slack = &mut self.slacks[slack];
            slack.largest_scale = slack.largest_scale.max(scale);
        }
        self.list.push(Constraint { limit, softening });
    }

    /// The indices of the slacks that the whole horizon shares.
    pub fn shared_slacks(&self) -> impl Iterator<Item = usize> {
        (0..self.slacks.len()).filter(|&index| self.slacks[index].shared)
    }
}
