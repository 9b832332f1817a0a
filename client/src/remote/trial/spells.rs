//! The course of a trial: spells of faults, each followed by a calm one.

use super::tally::{Tally, count};
use crate::{Source, Step};
use fastrand::Rng;

const DEFAULT_STEPS: u64 = 40_000;
const STEPS_IN_CASE: u64 = 1000;
/// Once the faults stop, the optimum must be back within this many steps.
const STEPS_TO_RECOVER: u64 = 3;
/// Longer than the Rust client keeps samples for.
const LONG_OUTAGE: u64 = 600;

/// A client, a server and a plant.
pub trait Trial {
    fn new(seed: u64) -> Self;
    /// One period, in which each kind of fault has this chance.
    fn step(&mut self, chance: f64, tally: &mut Tally) -> Step;
    fn stop_server_for(&mut self, periods: u64);
    fn mend(&mut self);
    fn place(&self) -> String;
}

/// Returns the number of its last step.
fn run_spell(trial: &mut impl Trial, rng: &mut Rng, tally: &mut Tally) -> u64 {
    let chance = [0.02, 0.1, 0.3][rng.usize(..3)];
    for _ in 0..rng.u64(1..60) {
        trial.step(chance, tally);
    }
    if rng.f64() < 0.01 {
        count(tally, "long outages");
        trial.stop_server_for(LONG_OUTAGE);
        for _ in 0..LONG_OUTAGE {
            trial.step(0.9, tally);
        }
    }
    trial.mend();
    let mut number = 0;
    for calm in 0..STEPS_TO_RECOVER + rng.u64(1..10) {
        let step = trial.step(0.0, tally);
        let is_back = step.source == Source::Optimum && step.refusals.is_empty();
        assert!(is_back || calm < STEPS_TO_RECOVER, "{}: no optimum in {step:?}", trial.place());
        number = step.number;
    }
    number
}

/// `own_faults` are those that only this kind of trial must have met.
pub fn run<T: Trial>(own_faults: &[&str]) {
    let wanted = std::env::var("FBRS_TRIAL_STEPS").map_or(DEFAULT_STEPS, |steps| steps.parse().unwrap());
    let mut tally = Tally::new();
    let mut steps = 0;
    let mut seed = 0;
    while steps < wanted {
        let mut trial = T::new(seed);
        let mut rng = Rng::with_seed(!seed);
        let mut number = 0;
        while number < STEPS_IN_CASE {
            number = run_spell(&mut trial, &mut rng, &mut tally);
        }
        steps += number + 1;
        seed += 1;
    }
    println!("{steps} steps of {seed} controllers: {tally:#?}");
    for what in ["compared optima", "plans", "holds", "trips", "latched steps", "long outages"]
        .iter()
        .chain(own_faults)
    {
        assert!(tally.contains_key(what), "there were no {what}");
    }
}
