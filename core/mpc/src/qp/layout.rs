//! Which variables and rows each stage has.
//!
//! A stage's vector holds its states and then its free variables. The states are x, the input carried from
//! the stage before if it is needed, and any slacks that the whole horizon shares. The free variables are a
//! new input where a block starts, and this stage's slacks.

use crate::tuning::{Range, Tuned};
use crate::{Design, Softness};

/// A limited signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Limit {
    Output(usize),
    Mixed(usize),
    Move(usize),
}

/// A limit that can give way takes a row for each side, since its slack enters them with opposite signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Both,
    Lower,
    Upper,
}

/// What a variable or a row stands for. The same role in the next stage is where a warm start comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    State(usize),
    Carried(usize),
    Input(usize),
    Slack(usize),
    SharedSlack(usize),
    Limit(Limit, Side),
}

#[derive(Clone, PartialEq)]
pub(super) struct RowLayout {
    pub role: Role,
    pub limit: Limit,
    pub side: Side,
    /// The place of its slack in the stage, and the slack's coefficient.
    pub slack: Option<(usize, f64)>,
}

#[derive(Clone, PartialEq)]
pub(super) struct SlackLayout {
    pub linear: f64,
    pub quadratic: f64,
    pub shared: bool,
    /// The furthest that one unit of it moves a limit.
    pub reach: f64,
    /// For a soft limit: its priority. Its prices are then relative to the tracking cost.
    pub priority: Option<u8>,
}

#[derive(Clone, PartialEq)]
pub(super) struct StageLayout {
    pub roles: Vec<Role>,
    pub states: usize,
    /// Whether a block starts here, and the places of the carried input and of the input in force.
    pub chooses: bool,
    pub carried: Option<usize>,
    pub input: Option<usize>,
    /// The place and the index of each slack that is a free variable here.
    pub slacks: Vec<(usize, usize)>,
    pub rows: Vec<RowLayout>,
    /// Periods from now to the start of this stage.
    pub start: usize,
}

impl StageLayout {
    pub fn free(&self) -> usize {
        self.roles.len() - self.states
    }

    pub fn place(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&own| own == role)
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Layout {
    /// N + 1 of them: the last has a state and no input.
    pub(super) stages: Vec<StageLayout>,
    pub(super) slacks: Vec<SlackLayout>,
    pub(super) inputs: usize,
    /// Whether all stages and blocks are one period long, so that a plan can be shifted.
    pub(super) even: bool,
    /// Whether any weight has an entry off its diagonal.
    pub(super) coupled: bool,
    /// Whether soft limits are held as hard here, so that a relaxed layout must stand behind this one.
    pub may_relax: bool,
}

impl Limit {
    pub fn range(self, tuned: &Tuned) -> (&Range, usize) {
        match self {
            Self::Output(i) => (&tuned.output, i),
            Self::Mixed(i) => (&tuned.rows, i),
            Self::Move(i) => (&tuned.moves, i),
        }
    }
}

/// A limit, and the index and scale of its slack.
type Limited = (Limit, Option<(usize, f64)>);

impl Layout {
    /// Soft limits get slacks only if `relaxed`.
    pub fn new(design: &Design, tuned: &Tuned, relaxed: bool) -> Self {
        let (nx, nu, _, _) = design.sizes();
        let priced = |slack: &crate::Slack| SlackLayout {
            linear: slack.linear,
            quadratic: slack.quadratic,
            shared: slack.shared,
            reach: 0.0,
            priority: None,
        };
        let (mut slacks, mut may_relax): (Vec<_>, _) = (design.slacks.iter().map(priced).collect(), false);
        let outputs =
            design.output_softness.iter().enumerate().map(|(i, &softness)| (Limit::Output(i), softness));
        let mixed = design.rows.iter().enumerate().map(|(i, row)| (Limit::Mixed(i), row.softness));
        let mut limits: Vec<Limited> = Vec::new();
        for (limit, softness) in outputs.chain(mixed).chain((0..nu).map(|i| (Limit::Move(i), Softness::Hard)))
        {
            let (range, i) = limit.range(tuned);
            let slack = match softness {
                _ if !range.is_limited(i) => continue,
                Softness::Priced { slack, scale } => Some((slack, scale)),
                Softness::Soft { priority } if relaxed => {
                    slacks.push(SlackLayout {
                        linear: 1.0,
                        quadratic: 1.0,
                        shared: false,
                        reach: 0.0,
                        priority: Some(priority),
                    });
                    Some((slacks.len() - 1, range.span(i)))
                }
                _ => None,
            };
            may_relax |= !relaxed && matches!(softness, Softness::Soft { .. });
            slack.inspect(|&(index, scale)| slacks[index].reach = slacks[index].reach.max(scale));
            limits.push((limit, slack));
        }

        let moves = tuned.move_weight.amax() > 0.0 || (0..nu).any(|i| tuned.moves.is_limited(i));
        let block_starts = design.blocks.iter().flat_map(|&stages| (0..stages).map(|k| k == 0));
        let even = design.blocks.len() == design.horizon && design.stage_lengths.is_empty();
        let weights = [&tuned.output_weight, &tuned.input_weight, &tuned.move_weight];
        let coupled =
            weights.iter().any(|weight| **weight != nalgebra::DMatrix::from_diagonal(&weight.diagonal()));
        let mut layout = Self { stages: Vec::new(), slacks, inputs: nu, even, coupled, may_relax };
        for (k, chooses) in block_starts.chain([false]).enumerate() {
            let carries = k < design.horizon && (moves || !chooses);
            let mut roles: Vec<_> = (0..nx).map(Role::State).collect();
            roles.extend((0..nu).filter(|_| carries).map(Role::Carried));
            roles.extend(layout.shared().filter(|_| k > 0).map(Role::SharedSlack));
            let (states, carried) = (roles.len(), carries.then_some(nx));
            roles.extend((0..nu).filter(|_| chooses).map(Role::Input));
            let start = layout.stages.last().map_or(0, |last| last.start + design.stage_length(k - 1));
            let input = if chooses { Some(states) } else { carried };
            let mut stage = StageLayout {
                roles,
                states,
                chooses,
                carried,
                input,
                slacks: Vec::new(),
                rows: Vec::new(),
                start,
            };
            layout.add_limits(design, tuned, &limits, k, &mut stage);
            layout.stages.push(stage);
        }
        layout
    }

    fn shared(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.slacks.len()).filter(|&index| self.slacks[index].shared)
    }

    fn add_limits(
        &self,
        design: &Design,
        tuned: &Tuned,
        limits: &[Limited],
        k: usize,
        stage: &mut StageLayout,
    ) {
        let place_of = |stage: &mut StageLayout, index: usize| {
            let role = if self.slacks[index].shared { Role::SharedSlack(index) } else { Role::Slack(index) };
            stage.place(role).unwrap_or_else(|| {
                stage.slacks.push((stage.roles.len(), index));
                stage.roles.push(role);
                stage.roles.len() - 1
            })
        };
        self.shared().for_each(|index| _ = place_of(stage, index));
        for &(limit, slack) in limits {
            let applies = match limit {
                Limit::Mixed(i) if design.rows[i].input.iter().any(|&entry| entry != 0.0) => {
                    k < design.horizon
                }
                // The present state is past changing, and the first move is a bound on the first input.
                Limit::Output(_) | Limit::Mixed(_) => k > 0,
                Limit::Move(_) => k > 0 && stage.chooses,
            };
            let (range, i) = limit.range(tuned);
            let sides = [
                (Side::Both, 0.0, slack.is_none()),
                (Side::Lower, 1.0, range.min[i].is_finite()),
                (Side::Upper, -1.0, range.max[i].is_finite()),
            ];
            for (side, sign, _) in
                sides.into_iter().filter(|side| applies && side.2).take(if slack.is_none() { 1 } else { 2 })
            {
                let slack = slack.map(|(index, scale)| (place_of(stage, index), sign * scale));
                stage.rows.push(RowLayout { role: Role::Limit(limit, side), limit, side, slack });
            }
        }
    }

    /// The free variables and the rows of all stages.
    pub fn size(&self) -> (usize, usize) {
        self.stages.iter().fold((0, 0), |(n, m), stage| (n + stage.free(), m + stage.rows.len()))
    }

    /// The priorities of the soft limits that have slacks, lowest first.
    pub fn priorities(&self) -> impl Iterator<Item = u8> + use<> {
        let used = self
            .slacks
            .iter()
            .filter_map(|slack| slack.priority)
            .fold(0u16, |used, priority| used | 1 << priority);
        (0..16).filter(move |priority| used >> priority & 1 == 1)
    }
}
