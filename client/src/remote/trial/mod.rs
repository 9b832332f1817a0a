//! A seeded model test of the client and a server together, in closed loop, with no sockets and no clock.
//!
//! `FBRS_TRIAL_STEPS=1000000 cargo test -p fbrs-client --lib -- --nocapture` runs a long one and prints what it met.

mod case;
mod judge;
mod network;
mod tally;

use super::rider::Rider;
use crate::follower::Follower;
use crate::sampler::Sampler;
use case::Case;
use fastrand::Rng;
use judge::{Judge, Seen};
use network::Network;
use std::time::Instant;
use tally::{Tally, count};

const DEFAULT_STEPS: u64 = 40_000;
const STEPS_IN_CASE: u64 = 1000;
/// Once the faults stop, the optimum must be back within this many steps.
const STEPS_TO_RECOVER: u64 = 3;

struct Trial {
    rng: Rng,
    case: Case,
    sampler: Sampler,
    rider: Rider,
    network: Network,
    judge: Judge,
    steps: u64,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let case = Case::random(&mut rng);
        let (network, opened) = Network::new(case.open(), rng.fork());
        let follower = Follower::new(opened);
        let sampler = Sampler::new(&follower.description);
        let judge = Judge::new(&case, seed);
        Self { rng, case, sampler, rider: Rider::new(follower), network, judge, steps: 0 }
    }

    /// One period, in which each kind of fault has this chance.
    fn step(&mut self, chance: f64, tally: &mut Tally) -> crate::Step {
        let given = self.case.sample(&mut self.rng, chance, tally);
        let mut sample = given.message.clone();
        self.sampler.reset = chance == 0.0 || self.rng.f64() < 0.1;
        self.sampler.complete(&mut sample);
        self.rider.follower.begin_step(&mut sample, [&[]; 2]);
        self.rider.queue(sample.clone(), Instant::now());

        let traffic = self.network.exchange(&mut self.rider, sample.step, chance, tally);
        let step = match traffic.answer.clone() {
            Some(reply) if traffic.is_in_time => self.rider.apply(&reply),
            late => self.rider.fall_back(sample.step, late),
        };
        self.judge.check(&Seen { given: &given, sample: &sample, traffic: &traffic, step: &step }, tally);
        if step.source == crate::Source::Optimum {
            self.judge.catch_up_with(&self.network);
        }
        self.case.advance(&step.input);
        self.steps += 1;
        step
    }

    /// A spell of faults, and then a calm one.
    fn run_spell(&mut self, tally: &mut Tally) {
        let chance = [0.02, 0.1, 0.3][self.rng.usize(..3)];
        for _ in 0..self.rng.u64(1..60) {
            self.step(chance, tally);
        }
        // Longer than the client keeps samples for.
        if self.rng.f64() < 0.01 {
            count(tally, "long outages");
            self.network.stop_for(600);
            for _ in 0..600 {
                self.step(0.9, tally);
            }
        }
        self.network.mend();
        for calm in 0..STEPS_TO_RECOVER + self.rng.u64(1..10) {
            let step = self.step(0.0, tally);
            let is_back = step.source == crate::Source::Optimum && step.refusals.is_empty();
            assert!(is_back || calm < STEPS_TO_RECOVER, "{}: no optimum in {step:?}", self.judge.place());
        }
    }
}

#[test]
fn no_order_of_faults_gives_a_wrong_input_or_a_false_label() {
    let wanted = std::env::var("FBRS_TRIAL_STEPS").map_or(DEFAULT_STEPS, |steps| steps.parse().unwrap());
    let mut tally = Tally::new();
    let mut steps = 0;
    let mut seed = 0;
    while steps < wanted {
        let mut trial = Trial::new(seed);
        while trial.steps < STEPS_IN_CASE {
            trial.run_spell(&mut tally);
        }
        steps += trial.steps;
        seed += 1;
    }
    println!("{steps} steps of {seed} controllers: {tally:#?}");
    for what in ["compared optima", "plans", "holds", "trips", "latched steps", "failovers", "long outages"] {
        assert!(tally.contains_key(what), "there were no {what}");
    }
}
