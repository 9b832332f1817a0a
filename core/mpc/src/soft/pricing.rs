//! Turns each soft limit's stance into its price, and keeps the priorities in order.

use super::contact::Contact;
use super::relief::Relief;
use super::rest::{Conditions, Place, Rest};
use super::spending::typical_spending;
use super::survey::{Character, Survey};
use super::watch::{Reading, Stance, Watch};
use crate::model::Prediction;
use crate::outlook::Moment;
use crate::qp::{Parameters, SoftRow, Weights};
use crate::range::Interval;
use crate::series::ahead;
use crate::tuning::Tuned;
use crate::{Design, Error, Softness};
use fbrs_solver::Price;

/// A firm limit that is crossed by its span costs this many times a tracking error of that order. More keeps the
/// limit against stronger pulls, and leaves fewer digits for the tracking while it is crossed. Empirical.
const FIRM: f64 = 1e5;
/// Each rank of priority costs this many times the one below, or less if all ranks would span more than the next.
const RANK: f64 = 1e3;
const ALL_RANKS: f64 = 1e6;
/// No signal adds more to the typical cost than this many times the least that a soft limit adds. One with very wide
/// limits would raise every price, and leave no digits for the tracking.
const WIDEST_COSTS: f64 = 1e6;
/// The firm price follows the tracking cost in steps of this factor, so that it seldom upsets a warm start.
const COST_STEP: f64 = 16.0;
/// An eased limit costs at least this many times one of lower priority.
const EASED_RANK: f64 = 10.0;
/// The share of its eased price that a waived limit keeps, since a price cannot be zero.
const WAIVED: f64 = 1e-6;
/// Against linear prices alone, an eased limit is crossed by about this share of its span.
const CROSSED_FOR_PRICES: f64 = 0.005;
/// A signal is outside once it is this share of its span past the limit. Less may be the solver's tolerance.
const OUTSIDE: f64 = 1e-5;

struct SoftLimit {
    /// Among the outputs and then the mixed rows.
    signal: usize,
    priority: u8,
    /// Whether it limits only the end of the horizon. It then gives way before the others of its priority.
    is_only_terminal: bool,
    /// As they are in this step.
    limits: Interval,
    span: f64,
    /// The factor on its firm price.
    rank: f64,
    /// The user's price: zero if there is none, and infinite if it is never to be eased.
    given_price: f64,
    character: Character,
    /// Whether, in this step, it has next to no price for the sake of a limit of higher priority.
    yields: bool,
}

pub(crate) struct Pricing {
    /// Highest priority first.
    limits: Vec<SoftLimit>,
    survey: Survey,
    /// These two have an entry for every signal, so that they outlast a change of limits.
    watches: Vec<Watch>,
    pub prices: Vec<Price>,
    /// The cost of a stage in which every limited signal is off by its span.
    typical_cost: f64,
    relief: Relief,
    rest: Rest,
    /// The reference of each stage, if it has given way. Otherwise empty.
    pub steered: Vec<f64>,
    trial_reference: Vec<f64>,
    /// Once it is known in a step: the least priority whose limits the plant can rest inside, or above all if none.
    kept_priority: Option<u16>,
    has_begun: bool,
    limits_varied: bool,
    is_economic: bool,
    pub model_varies: bool,
}

impl Pricing {
    /// Returns `None` if no limit is soft. `last` is the pricing that this one replaces.
    pub fn new(
        design: &Design,
        tuned: &Tuned,
        weights: &Weights,
        prediction: &Prediction,
        last: Option<&Self>,
    ) -> Result<Option<Self>, Error> {
        let mut limits = soft_limits(design, tuned);
        if limits.is_empty() {
            return Ok(None);
        }
        let signals: Vec<usize> = limits.iter().map(|limit| limit.signal).collect();
        let survey = match last {
            Some(last) if last.survey.holds_for(tuned, &signals) => last.survey.clone(),
            _ => Survey::new(design, tuned, weights, prediction, signals),
        };
        for (limit, &character) in limits.iter_mut().zip(&survey.characters) {
            limit.character = character;
        }
        let spending = typical_spending(design, tuned, prediction);
        let typical_cost = typical_cost(tuned, weights.stage_cost + spending, &limits);
        let is_economic = weights.stage_cost + spending > 0.0;
        let tracks = tuned.output_weight.amax() > 0.0;
        for limit in &mut limits {
            limit.complete_price(typical_cost, spending);
            // With nothing to track, the loop goes to its operating point.
            let is_left_outside =
                design.operating_point.output.get(limit.signal).is_some_and(|&y| limit.crossing(y) > 0.0);
            limit.character.may_be_waived = !is_economic && (tracks || !is_left_outside);
        }
        let count = design.softness().count();
        let mut watches = vec![Watch::default(); count];
        if let Some(last) = last {
            for limit in limits.iter().filter(|limit| limit.given_price.is_finite()) {
                watches[limit.signal] = last.watches[limit.signal];
            }
        }
        let mut firm = vec![Price::HARD; count];
        for limit in &limits {
            firm[limit.signal] = limit.firm_price(FIRM * limit.rank * typical_cost, 1.0);
        }
        let has_ranks = limits[0].priority > limits[limits.len() - 1].priority;
        let mut pricing = Self {
            limits,
            survey,
            watches,
            prices: vec![Price::HARD; count],
            typical_cost,
            relief: last.map_or_else(Relief::default, |last| last.relief),
            rest: Rest::new(design, tuned, prediction, has_ranks.then_some(&firm))?,
            steered: Vec::with_capacity((design.horizon + 1) * design.sizes().nr),
            trial_reference: vec![0.0; design.sizes().nr],
            kept_priority: None,
            has_begun: last.is_some_and(|last| last.has_begun),
            is_economic,
            // The stand-ins may be for limits that no longer hold.
            limits_varied: tuned.output != tuned.constant.output || tuned.rows != tuned.constant.rows,
            model_varies: !prediction.linear || last.is_some_and(|last| last.model_varies),
        };
        pricing.set_prices(design, 0.0);
        Ok(Some(pricing))
    }

    /// Has some limits eased only once they are seen to fail, whatever the survey says, unless they have the user's price.
    pub fn presume_holdable(&mut self, is_presumed: impl Fn(usize) -> bool) {
        for limit in
            self.limits.iter_mut().filter(|limit| limit.given_price == 0.0 && is_presumed(limit.signal))
        {
            limit.character.holdable = true;
        }
    }

    /// Sets the prices, and the references if they must give way, for the step that has these parameters.
    pub fn before_solve(&mut self, parameters: &Parameters<'_>) {
        self.kept_priority = None;
        let tracking_cost = parameters.tracking_cost().min(crate::checks::HUGE / 2.0);
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        self.follow_limits(parameters);
        for index in 0..self.limits.len() {
            self.limits[index].yields = self.must_yield(index, parameters);
            let limit = &self.limits[index];
            let SoftLimit { signal, priority, character, .. } = *limit;
            if limit.given_price.is_infinite() || limit.yields {
                continue;
            }
            let crossing = limit.crossing(parameters.signal(signal));
            let is_unavoidable = is_first && crossing > 0.0 && limit.excludes(parameters.next_signal(signal));
            let mut watch = self.watches[signal];
            watch.observe(&character, Reading { crossing, is_unavoidable, is_first, tracking_cost }, || {
                self.can_rest(priority, parameters)
            });
            self.watches[signal] = watch;
        }
        for limit in &self.limits {
            self.rest.set_margin(limit.signal, self.watches[limit.signal].margin);
        }
        self.steer(parameters);
        if self.steered.is_empty() {
            for watch in &mut self.watches {
                watch.steers &= watch.stance != Stance::Firm;
            }
        }
        self.set_prices(parameters.design, tracking_cost);
    }

    /// Takes the limits of the present, for as long as they vary and once after.
    #[inline]
    fn follow_limits(&mut self, parameters: &Parameters<'_>) {
        let outlook = &parameters.outlook;
        if std::mem::replace(&mut self.limits_varied, outlook.limits_signals()) || self.limits_varied {
            for limit in &mut self.limits {
                limit.limits = outlook.signal_limits(limit.signal, Moment::FIRST);
            }
            self.rest.follow(outlook, Moment::FIRST);
        }
    }

    fn conditions<'a>(&self, parameters: &Parameters<'a>, period: usize) -> Conditions<'a> {
        let disturbance = ahead(parameters.disturbance, parameters.design.sizes().nd, period);
        Conditions { disturbance, unmeasured: parameters.unmeasured, model_varies: self.model_varies }
    }

    /// Whether some reference lets the plant rest inside all limits of this priority and above.
    fn can_rest(&mut self, priority: u8, parameters: &Parameters<'_>) -> bool {
        let kept = self.kept_priority.unwrap_or_else(|| self.find_kept_priority(parameters));
        self.kept_priority = Some(kept);
        u16::from(priority) >= kept
    }

    fn find_kept_priority(&mut self, parameters: &Parameters<'_>) -> u16 {
        self.trial_reference.copy_from_slice(ahead(parameters.reference, parameters.design.sizes().nr, 0));
        let conditions = self.conditions(parameters, 0);
        match self.rest.steer(&mut self.trial_reference, conditions) {
            Place::Inside | Place::Moved => 0,
            Place::Compromise => {
                let conceded = self.limits.iter().find(|limit| self.rest.conceded[limit.signal]);
                conceded.map_or(0, |limit| u16::from(limit.priority) + 1)
            }
            Place::Outside => u16::MAX,
        }
    }

    /// A limit that is conceded would pull the plant outside a higher one that is eased, or against one that
    /// cannot be held. To press it would only make the plant swing. The steered reference does its work instead.
    fn must_yield(&mut self, index: usize, parameters: &Parameters<'_>) -> bool {
        let SoftLimit { signal, priority, .. } = self.limits[index];
        if self.is_economic {
            // No reference would stand in for it.
            return false;
        }
        let is_pressed = matches!(self.watches[signal].stance, Stance::Pressed | Stance::Steered);
        let is_in_the_way = |other: &&SoftLimit| {
            let watch = &self.watches[other.signal];
            other.priority > priority && (is_pressed || watch.steers || watch.stance != Stance::Firm)
        };
        let Some(above) = self.limits.iter().find(is_in_the_way).map(|other| other.priority) else {
            return false;
        };
        self.can_rest(above, parameters) && !self.can_rest(priority, parameters) && self.rest.conceded[signal]
    }

    /// Sets the references alone.
    pub fn steer(&mut self, parameters: &Parameters<'_>) {
        self.steered.clear();
        if !self.watches.iter().any(|watch| watch.steers) {
            return;
        }
        let design = parameters.design;
        let outlook = &parameters.outlook;
        let stages =
            if parameters.has_preview() || outlook.limits_signals() { design.horizon + 1 } else { 1 };
        let nr = design.sizes().nr;
        let mut has_moved = false;
        let mut last_asked = None;
        for moment in Moment::all(design).take(stages) {
            let first = self.steered.len();
            let reference = ahead(parameters.reference, nr, moment.periods);
            let conditions = self.conditions(parameters, moment.periods);
            let asked = Some((reference, conditions.disturbance));
            let has_new_limits = outlook.limits_signals() && self.rest.follow(outlook, moment);
            if asked == last_asked && !has_new_limits {
                // Most previews are flat between their steps, and each place of rest costs a QP.
                self.steered.extend_from_within(first - nr..);
            } else {
                self.steered.extend_from_slice(reference);
                let place = self.rest.steer(&mut self.steered[first..], conditions);
                has_moved |= matches!(place, Place::Moved | Place::Compromise);
            }
            last_asked = asked;
        }
        if outlook.limits_signals() {
            self.rest.follow(outlook, Moment::FIRST);
        }
        if !has_moved {
            self.steered.clear();
        }
    }

    fn set_prices(&mut self, design: &Design, tracking_cost: f64) {
        // A price keeps a limit only while it outweighs what crossing would gain, which grows with the error.
        let pull = 1.0 + design.horizon as f64 * tracking_cost / self.typical_cost;
        let mut steps = 1.0;
        while steps < pull.min(crate::checks::HUGE) {
            steps *= COST_STEP;
        }
        let stage_cost = self.typical_cost / design.least_weight_scale();
        for limit in &self.limits {
            let firm = limit.firm_price(self.relief.apply(FIRM * limit.rank) * stage_cost, steps);
            self.prices[limit.signal] = self.eased_price(limit, firm).unwrap_or(firm);
        }
    }

    /// The limits of higher priority have their prices already.
    fn eased_price(&self, limit: &SoftLimit, firm: Price) -> Option<Price> {
        let watch = &self.watches[limit.signal];
        let eased = limit.character.eased_price * watch.price_share();
        if limit.yields {
            return Some(Price::new(0.0, WAIVED * eased));
        }
        let mut price = match watch.stance {
            Stance::Firm => None,
            _ => Some(Price::new((eased * watch.pressure).min(firm.linear), eased)),
        };
        for other in self.limits.iter().take_while(|other| other.priority >= limit.priority) {
            let stance = self.watches[other.signal].stance;
            if stance == Stance::Waived && (limit.given_price.is_finite() || other.priority > limit.priority)
            {
                return Some(Price::new(0.0, WAIVED * eased));
            }
            if stance != Stance::Firm && other.priority > limit.priority {
                let most =
                    self.prices[other.signal].quadratic * (other.span / limit.span).powi(2) / EASED_RANK;
                price = Some(Price::new(0.0, price.map_or(eased, |price| price.quadratic).min(most)));
            }
        }
        price
    }

    /// Takes in a plan, by the multipliers of its soft rows and the prices that they had.
    pub fn after_solve(&mut self, parameters: &Parameters<'_>, rows: &[SoftRow], multipliers: &[f64]) {
        self.relief.note_solve();
        let is_touching = rows.iter().any(|row| multipliers[row.index] != 0.0);
        for index in 0..self.limits.len() {
            let SoftLimit { signal, priority, character, given_price, span, yields, .. } = self.limits[index];
            let mut contact = Contact::default();
            if is_touching {
                let own_rows = rows.iter().filter(|row| row.signal == signal);
                contact = Contact::new(own_rows, multipliers, &self.prices, OUTSIDE * span);
            }
            let mut watch = self.watches[signal];
            if given_price.is_finite() && !yields && (contact.touches || !watch.is_idle()) {
                watch.review(&character, contact, !self.steered.is_empty(), || {
                    self.can_rest(priority, parameters)
                });
                self.watches[signal] = watch;
            }
        }
    }

    pub fn after_stall(&mut self) {
        self.relief.note_stall();
    }

    /// Starts afresh, as if no step had been taken.
    pub fn forget(&mut self) {
        self.watches.fill(Watch::default());
        self.relief = Relief::default();
        self.has_begun = false;
    }

    /// Appends nothing while no limit has a past, so that most replies stay short.
    pub fn save(&self, memory: &mut Vec<f64>) {
        if !self.watches.iter().all(Watch::is_idle) {
            memory.extend(self.watches.iter().flat_map(Watch::save));
        }
    }

    /// The length of what [`Pricing::save`] appends, if it appends anything.
    pub fn saved_len(design: &Design) -> usize {
        Watch::NUMBERS * design.softness().count()
    }

    pub fn restore(&mut self, memory: &[f64]) {
        self.forget();
        self.has_begun = true;
        let (saved, _) = memory.as_chunks();
        for limit in self.limits.iter().filter(|limit| limit.given_price.is_finite()) {
            self.watches[limit.signal] =
                saved.get(limit.signal).copied().map_or_else(Watch::default, Watch::restore);
        }
    }
}

impl SoftLimit {
    /// `cost` is that of a crossing by the span, and `pull` a further factor on the linear price.
    fn firm_price(&self, cost: f64, pull: f64) -> Price {
        let per_span = cost / self.span;
        Price::new(per_span * pull, per_span / self.span)
    }

    fn crossing(&self, value: f64) -> f64 {
        let crossing = (value - self.limits.max).max(self.limits.min - value);
        if crossing > OUTSIDE * self.span { crossing.min(crate::checks::HUGE / 2.0) } else { 0.0 }
    }

    fn excludes(&self, values: Interval) -> bool {
        values.min > self.limits.max || values.max < self.limits.min
    }

    fn complete_price(&mut self, typical_cost: f64, spending: f64) {
        if self.given_price > 0.0 && self.given_price.is_finite() {
            // The user's price holds for every crossing that cannot be helped.
            self.character.eased_price = self.given_price;
            self.character.holdable = false;
            return;
        }
        if self.character.eased_price == 0.0 {
            self.character.eased_price = typical_cost / self.span.powi(2);
        }
        let against_prices = 0.5 * spending / (CROSSED_FOR_PRICES * self.span.powi(2));
        self.character.eased_price = self.character.eased_price.max(against_prices);
    }
}

fn soft_limits(design: &Design, tuned: &Tuned) -> Vec<SoftLimit> {
    let mut limits = Vec::new();
    for (signal, softness) in design.softness().enumerate() {
        let (range, prices, i) = match signal.checked_sub(design.sizes().ny) {
            None => (&tuned.output, &tuned.output_price, signal),
            Some(row) => (&tuned.rows, &tuned.row_price, row),
        };
        // Only the end of a plan can cross a terminal limit, so the plant is never outside, and it is never eased.
        let is_only_terminal =
            signal < design.sizes().ny && !range.is_limited(i) && tuned.terminal.is_limited(i);
        if let Softness::Soft { priority } = softness
            && (range.is_limited(i) || is_only_terminal)
        {
            limits.push(SoftLimit {
                signal,
                priority,
                is_only_terminal,
                limits: range.interval(i),
                span: if is_only_terminal { tuned.output_span(i) } else { range.working_span(i) },
                rank: 1.0,
                given_price: if is_only_terminal { f64::INFINITY } else { prices[i] },
                character: Character::default(),
                yields: false,
            });
        }
    }
    let standing = |limit: &SoftLimit| (limit.priority, !limit.is_only_terminal);
    limits.sort_by_key(|limit| std::cmp::Reverse(standing(limit)));
    let ranks = limits.chunk_by(|a, b| standing(a) == standing(b)).count();
    let factor = RANK.min(ALL_RANKS.powf((ranks as f64 - 1.0).recip()));
    for (rank, equals) in limits.chunk_by_mut(|a, b| standing(a) == standing(b)).rev().enumerate() {
        for limit in equals {
            limit.rank = factor.powi(rank as i32);
        }
    }
    limits
}

/// `economic` is the size of the cost that is not one of tracking.
fn typical_cost(tuned: &Tuned, economic: f64, limits: &[SoftLimit]) -> f64 {
    let costs = limits.iter().map(|limit| limit.character.stiffness * limit.span.powi(2));
    let most = WIDEST_COSTS * costs.clone().filter(|&cost| cost > 0.0).fold(f64::INFINITY, f64::min);
    let mut cost = economic + costs.map(|cost| cost.min(most)).sum::<f64>();
    for i in (0..tuned.input.min.len()).filter(|&i| tuned.input.is_limited(i)) {
        let weight = tuned.input_weight[(i, i)] + tuned.move_weight[(i, i)];
        cost += (weight * tuned.input.working_span(i).powi(2)).min(most);
    }
    if cost.is_normal() { cost } else { 1.0 }
}
