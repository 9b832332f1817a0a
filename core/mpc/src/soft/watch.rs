//! One soft limit's state from step to step. Its constants are choices, which `tests/recovery.rs` judges.
//!
//! ```text
//! Firm ──upsets the loop──▶ Eased ──stuck outside──▶ Waived ──still outside──▶ Pressed ──no use──▶ Steered
//!   ▲                         │                        │
//!   └───────back inside───────┴────────────────────────┘
//! ```
//!
//! `Waived` is the loop with no limit, so whatever brings that back brings this one back. The last two are for a
//! crossing that has a lasting cause, such as an offset. They last until the limit has been left alone.

use super::contact::Contact;
use super::survey::Character;

/// An eased limit makes progress if its crossing shrinks to this share within its patience.
const PROGRESS: f64 = 0.9;
/// A crossing that changes by less than this share within the patience is at rest.
const AT_REST: f64 = 0.02;
/// The plant is under way if the tracking cost falls by this share within the patience.
const UNDER_WAY: f64 = 1e-3;
/// The most spells of patience for which a limit is waived.
const LONGEST_WAIVER: u32 = 10;
/// Spells of patience clear of the limit after which its past is forgotten.
const CALM: u32 = 3;
/// Holding a limit cancels an inverse response if, for more than so many steps in a row, the plan is pinned or its
/// push grows by this factor.
const CANCELLING_STEPS: u32 = 3;
const PUSH_GROWTH: f64 = 1.001;
/// Each press multiplies the linear price by this, and adds as many times the slope of the quadratic one.
const PRESS: f64 = 2.0;
/// What is left of the eased price each time that waiving it brings the signal back, and the most such times.
const DISCOUNT: f64 = 0.1;
const MOST_DISCOUNTS: u32 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Stance {
    /// Kept exactly if it can be, and otherwise crossed as little as possible.
    #[default]
    Firm,
    /// A quadratic price at which the loop is stable.
    Eased,
    /// Next to no price, for this limit and for those that do not outrank it.
    Waived,
    /// Eased, with a linear price and a margin that grow until the limit is kept.
    Pressed,
    /// Eased, with the margin alone. The linear price did not help, and could upset the loop.
    Steered,
}

/// What a sample says about the limit.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// How far outside the signal is, or zero.
    pub crossing: f64,
    /// Whether it will be outside at the next step whatever the input.
    pub is_unavoidable: bool,
    pub is_first: bool,
    pub tracking_cost: f64,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Watch {
    pub stance: Stance,
    /// The linear price while it is pressed, as a crossing on which the quadratic price has that slope.
    pub pressure: f64,
    /// Whether the reference gives way so that the plant can rest inside, and how much further inside it aims.
    pub steers: bool,
    pub margin: f64,
    /// Since it was last calm: the times that it has been eased, and that a waiver has brought it back.
    easings: u32,
    discounts: u32,
    /// Likewise the steps in which it was firm and outside, and no nearer than the step before.
    strain: u32,
    /// Steps in a row outside since the stance was taken.
    outside: u32,
    /// The crossing and the tracking cost when progress was last judged.
    mark: f64,
    cost_mark: f64,
    /// The last plan's push, and the steps in a row that have looked like cancelling an inverse response.
    push: f64,
    cancelling: u32,
    /// Steps in a row in which the plan kept clear.
    calm: u32,
}

impl Watch {
    /// The length of [`Watch::save`].
    pub const NUMBERS: usize = crate::saved::WATCH_LEN;

    pub fn is_idle(&self) -> bool {
        *self == Self::default()
    }

    /// The share of the eased price that still holds.
    pub fn price_share(&self) -> f64 {
        DISCOUNT.powi(self.discounts.min(MOST_DISCOUNTS) as i32)
    }

    /// Whether a firm price is known to upset the loop, from the model or from having had to ease it twice.
    fn is_wary(&self, character: &Character) -> bool {
        !character.holdable || self.easings > 1
    }

    fn take(&mut self, stance: Stance) {
        self.easings += u32::from(self.stance == Stance::Firm);
        self.steers = true;
        self.stance = stance;
        self.outside = 0;
    }

    /// Before a solve. `can_rest` says whether the plant can come to rest inside all its limits.
    pub fn observe(&mut self, character: &Character, reading: Reading, mut can_rest: impl FnMut() -> bool) {
        if reading.crossing == 0.0 {
            self.come_inside(character);
            return;
        }
        self.calm = 0;
        if self.stance == Stance::Firm {
            if !self.gives_way(character, reading, &mut can_rest) {
                return;
            }
            self.take(Stance::Eased);
        }
        if self.outside.is_multiple_of(character.patience) {
            if self.outside > 0 {
                self.judge_progress(character, reading, can_rest);
            }
            self.mark = reading.crossing;
            self.cost_mark = reading.tracking_cost;
        }
        self.outside = self.outside.saturating_add(1);
    }

    fn come_inside(&mut self, character: &Character) {
        if self.stance == Stance::Waived {
            self.discounts += 1;
            self.stance = Stance::Eased;
        }
        // One that a firm price upsets stays eased until the plan is clear of it, or it could be pinned there.
        if self.outside > 0 && !self.is_wary(character) {
            self.release(character);
        }
        if self.stance == Stance::Firm {
            self.mark = 0.0;
        }
        self.outside = 0;
    }

    /// For a firm limit that is crossed. Limits that can each be held alone may still upset the loop together.
    fn gives_way(
        &mut self,
        character: &Character,
        reading: Reading,
        can_rest: impl FnOnce() -> bool,
    ) -> bool {
        if self.is_wary(character) {
            return !reading.is_first || reading.is_unavoidable;
        }
        let least_gain = (1.0 - PROGRESS) * self.mark / f64::from(character.patience);
        self.strain = self.strain.saturating_add((reading.crossing > self.mark - least_gain).into());
        self.mark = reading.crossing;
        self.strain > character.patience && can_rest()
    }

    fn judge_progress(&mut self, character: &Character, reading: Reading, can_rest: impl FnOnce() -> bool) {
        let crossing = reading.crossing;
        let is_stuck = crossing > PROGRESS * self.mark;
        let is_at_rest = (crossing - self.mark).abs() <= AT_REST * self.mark;
        let is_under_way = reading.tracking_cost < (1.0 - UNDER_WAY) * self.cost_mark;
        let has_waited = self.outside >= LONGEST_WAIVER * character.patience;
        match self.stance {
            // A plant that is under way is pulled across by its reference, and a waiver would only let it go further.
            Stance::Eased if is_stuck && !is_under_way && character.may_be_waived && can_rest() => {
                self.take(Stance::Waived)
            }
            Stance::Eased if is_stuck => self.take(Stance::Pressed),
            Stance::Waived if is_at_rest || has_waited => self.take(Stance::Pressed),
            Stance::Pressed if self.pressure > 0.0 && crossing > (1.0 - AT_REST) * self.mark => {
                self.pressure = 0.0;
                self.take(Stance::Steered);
            }
            Stance::Pressed if is_stuck => {
                self.pressure = PRESS * (self.pressure + crossing);
                self.margin += crossing;
            }
            Stance::Steered if is_stuck => {
                self.margin += crossing;
                if self.outside >= CALM * character.patience {
                    self.take(Stance::Eased);
                }
            }
            _ => {}
        }
    }

    fn release(&mut self, character: &Character) {
        if self.margin > 0.0 {
            // What pushed it out is still there.
            self.easings += 1;
            return;
        }
        self.stance = Stance::Firm;
        self.steers &= self.is_wary(character);
    }

    /// After a solve. `is_steered` says that the reference has given way, without which the plan might not keep clear.
    pub fn review(
        &mut self,
        character: &Character,
        contact: Contact,
        is_steered: bool,
        can_rest: impl FnOnce() -> bool,
    ) {
        let is_wary = self.is_wary(character);
        self.steers |= is_wary && contact.touches_at_end;
        let is_clear = !contact.touches && self.outside == 0 && self.easings <= 1;
        if self.stance == Stance::Firm {
            if self.cancels_inverse_response(character, contact) {
                // That is as telling as having had to ease it before.
                self.easings += u32::from(!is_wary);
                self.take(Stance::Eased);
            } else if is_wary && contact.crosses {
                self.take(Stance::Eased);
            }
        } else if is_clear || (!is_wary && !can_rest()) {
            self.release(character);
        }
        let is_calm = !(contact.touches || is_steered || self.is_idle());
        self.calm = if is_calm { self.calm + 1 } else { 0 };
        if self.calm >= CALM * character.patience {
            *self = Self { steers: self.steers && is_wary, ..Self::default() };
        }
    }

    /// Either by inputs that grow without end, or by a way back that has ended on the limit and cannot leave it.
    fn cancels_inverse_response(&mut self, character: &Character, contact: Contact) -> bool {
        let is_wary = self.is_wary(character);
        let runs_away = is_wary && character.is_safe_eased && contact.push > PUSH_GROWTH * self.push;
        let is_caught = self.strain > 0 && contact.is_pinned;
        self.cancelling = if runs_away || is_caught { self.cancelling + 1 } else { 0 };
        self.push = if is_wary { contact.push.min(crate::checks::HUGE / 2.0) } else { 0.0 };
        self.cancelling > CANCELLING_STEPS
    }

    pub fn save(&self) -> [f64; Self::NUMBERS] {
        [
            f64::from(self.stance as u8),
            self.pressure,
            self.steers.into(),
            self.margin,
            self.easings.into(),
            self.discounts.into(),
            self.strain.into(),
            self.outside.into(),
            self.mark,
            self.cost_mark,
            self.push,
            self.cancelling.into(),
            self.calm.into(),
        ]
    }

    /// Any finite numbers give a state that can be worked with.
    pub fn restore(numbers: [f64; Self::NUMBERS]) -> Self {
        let [
            stance,
            pressure,
            steers,
            margin,
            easings,
            discounts,
            strain,
            outside,
            mark,
            cost_mark,
            push,
            cancelling,
            calm,
        ] = numbers;
        let stances = [Stance::Firm, Stance::Eased, Stance::Waived, Stance::Pressed, Stance::Steered];
        let count = |number: f64| (number as u32).min(u32::MAX / 2);
        Self {
            stance: stances.get(stance as usize).copied().unwrap_or_default(),
            pressure: pressure.max(0.0),
            steers: steers != 0.0,
            margin: margin.max(0.0),
            easings: count(easings),
            discounts: count(discounts),
            strain: count(strain),
            outside: count(outside),
            mark,
            cost_mark,
            push,
            cancelling: count(cancelling),
            calm: count(calm),
        }
    }
}
