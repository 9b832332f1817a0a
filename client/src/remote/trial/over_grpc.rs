//! The Rust client's side of a trial.

use super::case::Case;
use super::judge::{Judge, Seen};
use super::network::Network;
use super::spells::Trial;
use super::tally::Tally;
use crate::follower::Follower;
use crate::remote::rider::Rider;
use crate::sampler::Sampler;
use crate::{Source, Step};
use fastrand::Rng;
use std::time::Instant;

pub struct OverGrpc {
    rng: Rng,
    case: Case,
    sampler: Sampler,
    rider: Rider,
    network: Network,
    judge: Judge,
}

impl Trial for OverGrpc {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let case = Case::random(&mut rng);
        let (network, opened) = Network::new(case.open(), rng.fork());
        let follower = Follower::new(opened);
        let sampler = Sampler::new(&follower.description);
        let judge = Judge::new(&case, seed);
        Self { rng, case, sampler, rider: Rider::new(follower), network, judge }
    }

    fn step(&mut self, chance: f64, tally: &mut Tally) -> Step {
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
        if step.source == Source::Optimum {
            self.judge.catch_up_with(self.network.server.as_ref().unwrap());
        }
        self.case.advance(&step.input);
        step
    }

    fn stop_server_for(&mut self, periods: u64) {
        self.network.stop_for(periods);
    }

    fn mend(&mut self) {
        self.network.mend();
    }

    fn place(&self) -> String {
        self.judge.place()
    }
}
