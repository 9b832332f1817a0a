//! How the loop responds to a price on each soft limit, from its model at the operating point.
//!
//! A limit that is crossed all along the horizon adds ½ price·signal² to each stage. With no other limit in play the
//! controller is then linear, and its closed loop has a spectral radius. If that stays within 1 however high the
//! price, the limit is *holdable*. An output with an inverse response is not, since holding it cancels its zero.
//!
//! Prices are counted in the signal's *stiffness*: the slope of the cost that moves it by 1 on average over the
//! horizon. For a tracked output that is about its weight, and an output with no weight has one too.

use crate::Design;
use crate::model::Prediction;
use crate::qp::{LinearLoop, Weights};
use crate::systems::spectral_radius;
use crate::tuning::Tuned;
use nalgebra::DMatrix;

/// The price, in stiffnesses, that stands for holding a limit exactly. More would be lost in rounding.
const HOLDING: f64 = 1e8;
/// The prices that an eased limit may get, in stiffnesses. The first leaves about 1 % of the crossing that the loop
/// with no limit would make. It and the steps between them are choices.
const EASED: [f64; 7] = [100.0, 30.0, 10.0, 3.0, 1.0, 0.3, 0.1];
/// An eased loop must decay at this share of the rate of the loop with no limit.
const KEPT_DECAY: f64 = 0.5;
/// Growth of this share over the horizon is put down to rounding in a mode that neither grows nor decays.
const MARGINAL_GROWTH: f64 = 0.01;
/// The least patience in periods, and the most in horizons. Between them it is the loop's time constant.
const LEAST_PATIENCE: f64 = 10.0;
const MOST_PATIENCE: f64 = 4.0;
/// Multiply-adds beyond which the closed loops are not worked out, about a second's worth. Limits then count as
/// holdable, and are eased only once they have been seen to fail.
const MOST_WORK: usize = 10_000_000_000;

/// What is known of one limit before it is ever crossed.
#[derive(Clone, Copy, Default)]
pub(super) struct Character {
    pub holdable: bool,
    /// Whether the loop is stable at the eased price and at none. If not, the limit may be all that holds the plant.
    pub is_safe_eased: bool,
    /// Whether the loop with no limit may come back inside. A cost that is not one of tracking drives it away.
    pub may_be_waived: bool,
    /// Zero if the cost does not tell.
    pub stiffness: f64,
    pub eased_price: f64,
    /// The periods after which a limit that is still outside should show progress.
    pub patience: u32,
}

/// The characters, and what they were worked out for.
#[derive(Clone)]
pub(super) struct Survey {
    pub characters: Vec<Character>,
    /// Counting the outputs and then the mixed rows.
    signals: Vec<usize>,
    weights: [DMatrix<f64>; 3],
}

impl Survey {
    pub fn new(
        design: &Design,
        tuned: &Tuned,
        weights: &Weights,
        prediction: &Prediction,
        signals: Vec<usize>,
    ) -> Self {
        let characters = characters(design, tuned, weights, prediction, &signals);
        Self { characters, signals, weights: stage_weights(tuned).map(DMatrix::clone) }
    }

    /// A change that only moves limits or prices needs no new survey, which would take many steps' time.
    pub fn holds_for(&self, tuned: &Tuned, signals: &[usize]) -> bool {
        self.signals == signals && self.weights.each_ref() == stage_weights(tuned)
    }
}

fn stage_weights(tuned: &Tuned) -> [&DMatrix<f64>; 3] {
    [&tuned.output_weight, &tuned.input_weight, &tuned.move_weight]
}

fn characters(
    design: &Design,
    tuned: &Tuned,
    weights: &Weights,
    prediction: &Prediction,
    signals: &[usize],
) -> Vec<Character> {
    let mut linear = LinearLoop::new(design, tuned, weights, prediction);
    let periods = design.horizon_periods() as f64;
    let is_affordable = linear.work() * signals.len() * EASED.len() <= MOST_WORK;
    let decay = |linear: &mut LinearLoop, signal: usize, price: f64| {
        if is_affordable { -spectral_radius(&linear.closed_loop(signal, price)).ln() } else { 0.0 }
    };
    let own_decay = decay(&mut linear, 0, 0.0);
    let marginal = own_decay.min(0.0) - MARGINAL_GROWTH / periods;
    let enough = if own_decay > -marginal { KEPT_DECAY * own_decay.min(1.0) } else { marginal };
    let is_stable = |decay: f64| decay >= -MARGINAL_GROWTH / periods;
    let time_constant = own_decay.max(0.0).recip().min(MOST_PATIENCE * periods);

    let mut characters = Vec::with_capacity(signals.len());
    for &signal in signals {
        let stiffness = Some(linear.stiffness(signal)).filter(|&s| s.is_normal() && s > 0.0).unwrap_or(0.0);
        let held = decay(&mut linear, signal, HOLDING * stiffness);
        // A cost that is only linear has no linear loop to go by.
        let holdable = held >= marginal || (held.is_nan() && tuned.has_costs);
        let is_safe = |share: &f64| holdable || decay(&mut linear, signal, share * stiffness) >= enough;
        let share = EASED.into_iter().find(is_safe).unwrap_or(EASED[EASED.len() - 1]);
        let patience = time_constant.max(LEAST_PATIENCE) as u32 + design.longest_input_lag as u32;
        let eased_price = share * stiffness;
        let is_safe_eased = is_stable(own_decay) && is_stable(decay(&mut linear, signal, eased_price));
        characters.push(Character {
            holdable,
            is_safe_eased,
            may_be_waived: true,
            stiffness,
            eased_price,
            patience,
        });
    }
    characters
}
