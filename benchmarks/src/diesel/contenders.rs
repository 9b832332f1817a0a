//! The controllers that are compared, and the tuning of those that have knobs.

use super::engine::Engine;
use super::law::{Feedforward, Law};
use super::mpc::{self, Mpc};
use super::pi::{self, Pairing, Pi};
use super::score::Score;
use super::search::{Budget, Found, Knob, search};
use fbrs_plant_models::Demand;

/// The engine's error and the seed of its noise while tuning.
const TUNING_ERROR: f64 = 1.0;
const TUNING_SEED: u64 = 0;

/// The PI gets more trials, since they are cheap and it has no design to start from.
const PI_BUDGET: Budget = Budget { random: 120, in_all: 250 };
const MPC_BUDGET: Budget = Budget { random: 0, in_all: 20 };
const NO_SEARCH: Budget = Budget { random: 0, in_all: 1 };

/// Makes a controller from the values of its knobs.
type Build = fn(&[f64]) -> Box<dyn Law>;

pub struct Entry {
    name: &'static str,
    knobs: &'static [Knob],
    budget: Budget,
    build: Build,
}

pub struct Contender {
    pub name: &'static str,
    pub knobs: &'static [Knob],
    pub found: Found,
    build: Build,
}

impl Contender {
    pub fn law(&self) -> Box<dyn Law> {
        (self.build)(&self.found.values)
    }
}

impl Entry {
    pub fn tune(self, drive: &[Demand]) -> Contender {
        let Self { name, knobs, budget, build } = self;
        let cost_of = |values: &[f64]| {
            let engine = Engine::new(TUNING_ERROR, TUNING_SEED);
            Score::of(build(values).as_mut(), engine, drive).cost.total()
        };
        Contender { name, knobs, found: search(knobs, budget, &cost_of), build }
    }
}

/// Both pairings of the PI are kept, so that the scores show whether the tuning drive picks the better one.
pub fn entries() -> Vec<Entry> {
    vec![
        Entry { name: "Feedforward", knobs: &[], budget: NO_SEARCH, build: |_| Box::new(Feedforward) },
        Entry {
            name: "Feedforward + PI, EGR on x_egr",
            knobs: &pi::KNOBS,
            budget: PI_BUDGET,
            build: |values| Box::new(Pi::new(Pairing::Direct, values)),
        },
        Entry {
            name: "Feedforward + PI, EGR on p_i",
            knobs: &pi::KNOBS,
            budget: PI_BUDGET,
            build: |values| Box::new(Pi::new(Pairing::Crossed, values)),
        },
        Entry {
            name: "Built-in diesel",
            knobs: &[],
            budget: NO_SEARCH,
            build: |_| Box::new(Mpc::built_in()),
        },
        Entry {
            name: "Nonlinear MPC, built-in's weights",
            knobs: &[],
            budget: NO_SEARCH,
            build: |_| Box::new(Mpc::untuned()),
        },
        Entry {
            name: "Nonlinear MPC, tuned",
            knobs: &mpc::KNOBS[..mpc::KNOBS_WITHOUT_FILTER],
            budget: MPC_BUDGET,
            build: |values| Box::new(Mpc::tuned(values)),
        },
        Entry {
            name: "Nonlinear MPC + Kalman filter, tuned",
            knobs: &mpc::KNOBS,
            budget: MPC_BUDGET,
            build: |values| Box::new(Mpc::tuned(values)),
        },
    ]
}
