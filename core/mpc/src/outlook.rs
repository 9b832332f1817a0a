//! The limits, weights and prices that hold at each stage of one step's horizon.
//!
//! What concerns an input holds when it is sent. What concerns an output or a mixed row holds when the plant has it, so
//! it is read past the delay.

use crate::range::{Interval, Range};
use crate::series::ahead;
use crate::tuning::Tuned;
use crate::{Design, Varied};

/// The share of a move by which a later stage may lag behind a limit that it cannot reach. A choice.
const ROOM: f64 = 1e-5;

#[derive(Clone, Copy)]
pub(crate) struct Outlook<'a> {
    pub design: &'a Design,
    pub tuned: &'a Tuned,
    pub step: u64,
}

/// The start of stage `k`, or the end of the last.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub k: usize,
    /// From the start of the first stage.
    pub periods: usize,
}

impl Moment {
    pub const FIRST: Self = Self { k: 0, periods: 0 };

    /// All N + 1 of them.
    pub fn all(design: &Design) -> impl Iterator<Item = Self> {
        let next =
            |last: &Self| Some(Self { k: last.k + 1, periods: last.periods + design.stage_length(last.k) });
        std::iter::successors(Some(Self::FIRST), next).take(design.horizon + 1)
    }
}

impl<'a> Outlook<'a> {
    #[inline]
    pub fn varies(&self, kinds: &[Varied]) -> bool {
        self.tuned.previews.vary(kinds)
    }

    #[inline]
    pub fn limits_inputs(&self) -> bool {
        self.varies(&[Varied::InputMin, Varied::InputMax])
    }

    /// Whether the limits of any output or mixed row vary.
    #[inline]
    pub fn limits_signals(&self) -> bool {
        self.varies(&[Varied::OutputMin, Varied::OutputMax, Varied::RowMin, Varied::RowMax])
    }

    #[inline]
    pub fn has_costs(&self) -> bool {
        self.tuned.has_costs
    }

    /// `None` where the tuning's constant holds.
    #[inline]
    pub fn row(&self, varied: Varied, stage: usize, periods: usize) -> Option<&'a [f64]> {
        if !self.varies(&[varied]) {
            return None;
        }
        let previews = &self.tuned.previews;
        let step = self.step.saturating_add(periods as u64);
        match previews.series(varied) {
            [] => self.design.courses.row(varied, stage, step, self.design.period),
            series => {
                let since_sample = step.saturating_sub(previews.first_step(varied)).min(series.len() as u64);
                Some(ahead(series, varied.width(self.design.sizes()), since_sample as usize))
            }
        }
    }

    #[inline]
    pub fn of_inputs(&self, varied: Varied, moment: Moment) -> Option<&'a [f64]> {
        self.row(varied, moment.k, moment.periods)
    }

    #[inline]
    pub fn of_output(&self, varied: Varied, output: usize, moment: Moment) -> Option<f64> {
        let stage = self.design.stage_of_output(output, moment.k).unwrap_or(0);
        Some(self.row(varied, stage, self.design.delay + moment.periods)?[output])
    }

    /// Inside the tuning's, which are the actuator's own.
    pub fn input_limits(&self, input: usize, moment: Moment) -> Interval {
        let side = |varied| self.of_inputs(varied, moment).map(|row| row[input]);
        let hard = self.tuned.input.interval(input);
        hard.narrowed_to(with_sides(&self.tuned.input, input, side(Varied::InputMin), side(Varied::InputMax)))
    }

    /// Those of an output or, counting on from these, of a mixed row. The terminal limits are left out.
    #[inline]
    pub fn signal_limits(&self, signal: usize, moment: Moment) -> Interval {
        let constant = &self.tuned.constant;
        let Some(row) = signal.checked_sub(constant.output.min.len()) else {
            let side = |varied| self.of_output(varied, signal, moment);
            return with_sides(&constant.output, signal, side(Varied::OutputMin), side(Varied::OutputMax));
        };
        if !self.limits_signals() {
            return constant.rows.interval(row);
        }
        let stage = self.design.stage_of_row(row, moment.k).unwrap_or(0);
        let side =
            |varied| self.row(varied, stage, self.design.delay + moment.periods).map(|sides| sides[row]);
        with_sides(&constant.rows, row, side(Varied::RowMin), side(Varied::RowMax))
    }

    /// With the terminal limits at its last stage. Where the two disagree, the others win.
    #[inline]
    pub fn output_limits(&self, output: usize, moment: Moment) -> Interval {
        let limits = self.signal_limits(output, moment);
        if self.design.is_last_of_output(output, moment.k) {
            return limits.narrowed_to(self.tuned.terminal.interval(output));
        }
        limits
    }

    /// The slope of half the cost along an input. The last moment has no input.
    pub fn input_slope(&self, input: usize, moment: Moment) -> f64 {
        let costs = self.of_inputs(Varied::InputCost, moment).unwrap_or(&self.tuned.constant.input_cost);
        0.5 * self.design.weight_scale(moment.k) * costs[input]
    }

    /// The same along an output.
    pub fn output_slope(&self, output: usize, moment: Moment) -> f64 {
        let Some(stage) = self.design.stage_of_output(output, moment.k) else { return 0.0 };
        let cost = self.of_output(Varied::OutputCost, output, moment);
        0.5 * self.design.weight_scale(stage) * cost.unwrap_or(self.tuned.constant.output_cost[output])
    }

    /// Gives the bounds of an input in each stage that starts a block. They give way to the move limits, so that the
    /// input can always keep them, and within a block the earlier limits win.
    pub fn bound_input(&self, input: usize, last: f64, mut bound: impl FnMut(usize, Interval)) {
        let moves = self.tuned.moves.interval(input);
        let mut moments = Moment::all(self.design);
        let mut reachable = self.tuned.allowed(input, last);
        let mut k = 0;
        for &stages in &self.design.blocks {
            let mut limits = self.tuned.input.interval(input);
            for moment in moments.by_ref().take(stages) {
                limits = limits.narrowed_to(self.input_limits(input, moment));
            }
            let taken = reachable.narrowed_to(limits);
            // A limit that only the fastest moves can keep would leave the QP a single point, on which it can stall.
            let room = ROOM * (reachable.max - reachable.min).min(self.tuned.moves.span(input));
            let widened = Interval {
                min: limits.min.min(reachable.max - room),
                max: limits.max.max(reachable.min + room),
            };
            bound(k, if k == 0 { taken } else { widened });
            let taken = if k == 0 { taken } else { reachable.narrowed_to(widened) };
            reachable = Interval { min: taken.min + moves.min, max: taken.max + moves.max };
            k += stages;
        }
    }

    /// Moves `input` to `wanted`, or holds it, inside this step's input limits as far as the hard ones allow.
    #[inline]
    pub fn move_input(&self, wanted: Option<&[f64]>, input: &mut [f64]) {
        if !self.limits_inputs() {
            self.tuned.move_within_limits(wanted, input);
            return;
        }
        for (i, input) in input.iter_mut().enumerate() {
            let allowed = self.tuned.allowed(i, *input).narrowed_to(self.input_limits(i, Moment::FIRST));
            *input = wanted.map_or(*input, |wanted| wanted[i]).clamp(allowed.min, allowed.max);
        }
    }
}

/// The sides come from different places, so they can cross. The maximum then wins.
#[inline]
fn with_sides(constant: &Range, i: usize, min: Option<f64>, max: Option<f64>) -> Interval {
    let max = max.unwrap_or(constant.max[i]);
    Interval { min: min.unwrap_or(constant.min[i]).min(max), max }
}
