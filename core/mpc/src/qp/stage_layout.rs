//! Which variables and rows one stage has.
//!
//! A stage's vector holds its states and then its free variables. The states are x, the input carried from
//! the stage before if it is needed, and any slacks that the whole horizon shares. The free variables are a
//! new input where a block starts, and this stage's slacks. A *place* is an index into that vector.

use super::limits::{Constraint, Limit};
use crate::outlook::{Moment, Outlook};
use crate::range::Interval;
use crate::tuning::Tuned;
use crate::{Design, Softness};

/// A limit that names a slack takes a row for each side, since the slack enters them with opposite signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Both,
    Lower,
    Upper,
}

/// What a variable or a row stands for. The same role in the next stage is where a warm start comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    State(usize),
    Carried(usize),
    Input(usize),
    Slack(usize),
    SharedSlack(usize),
    Limit(Limit, Side),
}

#[derive(Clone, PartialEq)]
pub(crate) struct RowLayout {
    pub limit: Limit,
    pub side: Side,
    pub slack: Option<SlackTerm>,
    /// For a soft limit, its index among the outputs and then the mixed rows.
    pub soft: Option<usize>,
}

impl RowLayout {
    /// The limits on its side at a moment.
    #[inline]
    pub fn limits(&self, outlook: &Outlook<'_>, moment: Moment) -> Interval {
        let limits = self.limit.at(outlook, moment);
        match self.side {
            Side::Both => limits,
            Side::Lower => Interval { max: f64::INFINITY, ..limits },
            Side::Upper => Interval { min: f64::NEG_INFINITY, ..limits },
        }
    }
}

/// How a slack enters a row.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct SlackTerm {
    pub place: usize,
    pub coefficient: f64,
}

/// A slack that is a free variable of a stage.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FreeSlack {
    pub place: usize,
    /// Among the design's slacks.
    pub index: usize,
}

/// Where a stage lies in the horizon, and what that means for its input.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub k: usize,
    /// Periods from now to the start of the stage.
    pub start: usize,
    pub starts_block: bool,
    pub carries_input: bool,
}

#[derive(Clone, PartialEq)]
pub(crate) struct StageLayout {
    pub roles: Vec<Role>,
    pub states: usize,
    /// Whether a new input is chosen here.
    pub starts_block: bool,
    /// The places of the carried input and of the input in force.
    pub carried: Option<usize>,
    pub input: Option<usize>,
    pub slacks: Vec<FreeSlack>,
    pub rows: Vec<RowLayout>,
    /// Periods from now to the start of this stage.
    pub start: usize,
}

impl StageLayout {
    pub fn new(design: &Design, tuned: &Tuned, constraints: &[Constraint], position: Position) -> Self {
        let mut stage = Self::without_rows(design, position);
        for constraint in constraints {
            let sides = constraint.limit.sides(design, tuned, position.k);
            if applies(design, constraint.limit, position) && (sides.min.is_finite() || sides.max.is_finite())
            {
                stage.add_rows(design, constraint, sides);
            }
        }
        stage
    }

    fn without_rows(design: &Design, position: Position) -> Self {
        let sizes = design.sizes();
        let shared_slacks = || (0..design.slacks.len()).filter(|&index| design.slacks[index].shared);
        let Position { k, start, starts_block, carries_input } = position;
        let mut roles: Vec<_> = (0..sizes.nx).map(Role::State).collect();
        if carries_input {
            roles.extend((0..sizes.nu).map(Role::Carried));
        }
        if k > 0 {
            roles.extend(shared_slacks().map(Role::SharedSlack));
        }
        let states = roles.len();
        if starts_block {
            roles.extend((0..sizes.nu).map(Role::Input));
        }
        let carried = carries_input.then_some(sizes.nx);
        let input = if starts_block { Some(states) } else { carried };
        let mut stage =
            Self { roles, states, starts_block, carried, input, slacks: Vec::new(), rows: Vec::new(), start };
        if k == 0 {
            // The first stage chooses the shared slacks, even those that none of its own rows uses.
            for index in shared_slacks() {
                stage.add_slack(Role::SharedSlack(index), index);
            }
        }
        stage
    }

    fn add_rows(&mut self, design: &Design, constraint: &Constraint, sides: Interval) {
        let limit = constraint.limit;
        let Softness::Priced { slack: index, scale } = constraint.softness else {
            let soft = match (constraint.softness, limit) {
                (Softness::Soft { .. }, Limit::Output(i)) => Some(i),
                (Softness::Soft { .. }, Limit::Mixed(i)) => Some(design.sizes().ny + i),
                _ => None,
            };
            self.rows.push(RowLayout { limit, side: Side::Both, slack: None, soft });
            return;
        };
        let role = if design.slacks[index].shared { Role::SharedSlack(index) } else { Role::Slack(index) };
        let place = match self.place(role) {
            Some(place) => place,
            None => self.add_slack(role, index),
        };
        if sides.min.is_finite() {
            let slack = Some(SlackTerm { place, coefficient: scale });
            self.rows.push(RowLayout { limit, side: Side::Lower, slack, soft: None });
        }
        if sides.max.is_finite() {
            let slack = Some(SlackTerm { place, coefficient: -scale });
            self.rows.push(RowLayout { limit, side: Side::Upper, slack, soft: None });
        }
    }

    /// Returns its place.
    fn add_slack(&mut self, role: Role, index: usize) -> usize {
        let place = self.roles.len();
        self.roles.push(role);
        self.slacks.push(FreeSlack { place, index });
        place
    }

    /// Where it starts, as stage `k`.
    #[inline]
    pub fn moment(&self, k: usize) -> Moment {
        Moment { k, periods: self.start }
    }

    /// The length of the stage's vector.
    #[inline]
    pub fn width(&self) -> usize {
        self.roles.len()
    }

    /// The number of free variables.
    #[inline]
    pub fn free(&self) -> usize {
        self.width() - self.states
    }

    pub fn place(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&own| own == role)
    }
}

fn applies(design: &Design, limit: Limit, position: Position) -> bool {
    let k = position.k;
    match limit {
        Limit::Output(i) => design.stage_of_output(i, k).is_some() && design.can_be_moved(i, position.start),
        Limit::Mixed(i) => design.stage_of_row(i, k).is_some(),
        // The first move is a bound on the first input.
        Limit::Move(_) => k > 0 && position.starts_block,
    }
}
