//! Mehrotra's predictor-corrector along the central path, where every pair has yv = μ:
//!
//! ```text
//! predict    the Newton step toward μ = 0, and the mean μₐ that its longest positive part reaches
//! correct    the step toward (μₐ/μ)³μ, with the predictor's second-order term
//! advance    by most of the way to where a y or v would reach zero
//! ```

use super::model::{Constraint, Model};
use super::pairs::{Outlook, Pack, Pair};
use super::settle::{Settler, State};
use super::spread::Spread;
use super::system::{Point, System};
use fbrs_kernels::{Lanes, vectorised};

/// A step goes between these shares of the way to the boundary, the more the further its predictor got. Empirical.
const LEAST_SHARE: f64 = 0.99;
const MOST_SHARE: f64 = 0.9999;
/// A step that is blocked this early is far from the path, so it keeps further from the boundary.
const SHORT_REACH: f64 = 0.5;
const CAUTIOUS_SHARE: f64 = 0.9;

pub(super) struct Follower {
    pub point: Point,
    packs: Vec<Pack>,
    pairs: f64,
}

/// How a step went.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    pub length: f64,
    /// μₐ/μ.
    pub predicted_fall: f64,
    pub mu: f64,
}

/// What a direction promises.
struct Reach {
    /// The length at which a y or v reaches zero.
    longest: f64,
    mu: f64,
    slope: f64,
    curvature: f64,
}

impl Reach {
    fn mu_at(&self, length: f64) -> f64 {
        self.mu + length * (self.slope + length * self.curvature)
    }
}

impl Follower {
    pub fn new(model: &Model) -> Self {
        let packs = vec![Pack::default(); model.constraints.len().div_ceil(Lanes::LEN)];
        Self { point: Point::new(&model.stages), packs, pairs: 0.0 }
    }

    /// Puts every pair on the path. Returns the point's worst violation in spreads, or 1 if it has none.
    pub fn begin(&mut self, model: &Model, spread: &Spread) -> f64 {
        self.packs.fill(Pack::resting());
        self.load_limits(model);
        let violation = self.worst_violation(model, spread);
        let mu = self.first_mu(model, spread, violation);
        self.pairs = 0.0;
        for (i, (constraint, &spread)) in model.constraints.iter().zip(&spread.constraints).enumerate() {
            let pack = &mut self.packs[i / Lanes::LEN];
            let lane = i % Lanes::LEN;
            let c = self.point.values[i];
            let Constraint { lower, upper, price, .. } = *constraint;
            let mut centre = |pair: &mut Pair, y: f64| {
                if pair.exists[lane] > 0.0 {
                    pair.y[lane] = y;
                    pair.v[lane] = mu / y;
                    self.pairs += 1.0;
                }
            };
            let mut s = 0.0;
            if price.is_soft() {
                s = (mu.sqrt() * spread).min(mu / price.linear).min((mu / price.quadratic).sqrt());
                centre(&mut pack.crossing, s);
            }
            // The solution lies within about the violation and between the limits, so the multipliers must make up
            // the rest of the product. Otherwise μ falls before they have reached the prices, and the path jams.
            let mut least = violation * spread;
            if lower < upper {
                least = least.max(s).min(0.5 * (upper - lower));
            }
            centre(&mut pack.upper, (upper - c + s).abs().max(least));
            centre(&mut pack.lower, (c - lower + s).abs().max(least));
        }
        violation
    }

    fn worst_violation(&self, model: &Model, spread: &Spread) -> f64 {
        let mut worst = 0f64;
        for ((constraint, spread), &c) in
            model.constraints.iter().zip(&spread.constraints).zip(&*self.point.values)
        {
            worst = worst.max(constraint.violation(c) / spread);
        }
        if worst > 0.0 { worst } else { 1.0 }
    }

    /// Too large a μ costs a step for each factor of a hundred, and too small a one jams the path. Any soft row may
    /// have to be crossed, so μ is at least what that would cost.
    fn first_mu(&self, model: &Model, spread: &Spread, violation: f64) -> f64 {
        let mut mu = violation * violation;
        for ((constraint, spread), &c) in
            model.constraints.iter().zip(&spread.constraints).zip(&*self.point.values)
        {
            if constraint.price.is_soft() {
                let likely = (violation * spread).min(constraint.upper - constraint.lower);
                mu = mu.max(constraint.price.cost(likely.max(constraint.violation(c))));
            }
        }
        mu
    }

    /// Takes the limits and prices, and says whether the same pairs exist as before.
    fn load_limits(&mut self, model: &Model) -> bool {
        let mut same = true;
        for (pack, constraints) in self.packs.iter_mut().zip(model.constraints.chunks(Lanes::LEN)) {
            for (lane, &Constraint { lower, upper, price, .. }) in constraints.iter().enumerate() {
                let mut load = |pair: &mut Pair, value: f64| {
                    let exists = f64::from(value.is_finite());
                    same &= pair.exists[lane] == exists;
                    pair.exists[lane] = exists;
                    if value.is_finite() { value } else { 0.0 }
                };
                pack.upper_limit[lane] = load(&mut pack.upper, upper);
                pack.lower_limit[lane] = load(&mut pack.lower, lower);
                pack.linear[lane] = load(&mut pack.crossing, price.linear);
                pack.quadratic[lane] = price.quadratic;
            }
        }
        same
    }

    /// Carries the iterate over to new data, if that has the same pairs.
    pub fn resume(&mut self, model: &Model) -> bool {
        self.point.evaluate(model);
        self.load_limits(model)
    }

    pub fn step(&mut self, model: &mut Model, system: &mut System) -> Stride {
        self.linearise(system);
        system.factor(&mut model.stages);
        let predictor = self.find_direction(model, system, 0.0);
        let predicted_fall = predictor.mu_at(predictor.longest.min(1.0)) / predictor.mu;
        let corrector = self.find_direction(model, system, predicted_fall.powi(3).min(1.0) * predictor.mu);
        let share = if corrector.longest < SHORT_REACH {
            CAUTIOUS_SHARE
        } else {
            (1.0 - predicted_fall).clamp(LEAST_SHARE, MOST_SHARE)
        };
        let length = (share * corrector.longest).min(1.0);
        self.advance(model, system, length);
        Stride { length, predicted_fall, mu: corrector.mu_at(length) }
    }

    fn linearise(&mut self, system: &mut System) {
        vectorised(
            #[inline(always)]
            || {
                for (pack, w) in self.packs.iter_mut().zip(system.w.lanes_mut()) {
                    *w = pack.linearise();
                }
            },
        );
    }

    fn find_direction(&mut self, model: &mut Model, system: &mut System, target: f64) -> Reach {
        let values = self.point.values.lanes();
        vectorised(
            #[inline(always)]
            || {
                for ((pack, g), &c) in self.packs.iter_mut().zip(system.g.lanes_mut()).zip(values) {
                    *g = pack.aim(Lanes::splat(target), c);
                }
            },
        );
        system.solve(&mut model.stages, &self.point);
        let outlook = vectorised(
            #[inline(always)]
            || {
                let mut outlook = Outlook::default();
                for ((pack, &dc), &c) in self.packs.iter_mut().zip(system.dc.lanes()).zip(values) {
                    pack.recover(c, dc, &mut outlook);
                }
                outlook
            },
        );
        Reach {
            longest: outlook.steepest.least().abs().recip(),
            mu: outlook.products.sum() / self.pairs,
            slope: outlook.slope.sum() / self.pairs,
            curvature: outlook.curvature.sum() / self.pairs,
        }
    }

    fn advance(&mut self, model: &Model, system: &System, length: f64) {
        self.point.advance(&model.stages, length, system);
        vectorised(
            #[inline(always)]
            || {
                for pack in &mut self.packs {
                    pack.advance(Lanes::splat(length));
                }
            },
        );
    }

    /// How many pairs are heading one way, though their weight says the other.
    pub fn doubts(&self, spread: &Spread) -> f64 {
        vectorised(
            #[inline(always)]
            || {
                let mut doubts = Lanes::default();
                for (pack, &stiffness) in self.packs.iter().zip(spread.stiffness.lanes()) {
                    doubts = doubts + pack.doubts(stiffness);
                }
                doubts.sum()
            },
        )
    }

    /// Gives the settler this point, with each constraint in the state that it is heading for. At the end of the
    /// path the last step tells nothing, so the weights decide.
    pub fn hand_over(&self, spread: &Spread, at_end: bool, settler: &mut Settler) {
        settler.point.z.copy_from_slice(&self.point.z);
        for (i, (state, v)) in settler.states.iter_mut().zip(&mut settler.multipliers).enumerate() {
            let pack = &self.packs[i / Lanes::LEN];
            let lane = i % Lanes::LEN;
            let closes = |pair: &Pair| {
                if at_end { pair.is_stiff(lane, spread.stiffness[i]) } else { pair.is_closing(lane) }
            };
            *v = pack.multiplier(lane);
            let sign = match (closes(&pack.upper), closes(&pack.lower)) {
                (false, false) => 0,
                (true, false) => 1,
                (false, true) => -1,
                (true, true) => v.signum() as i8,
            };
            *state = match sign {
                0 => State::Free,
                _ if pack.crossing.exists[lane] > 0.0 && !closes(&pack.crossing) => State::Crossed(sign),
                _ => State::Held(sign),
            };
        }
    }
}
