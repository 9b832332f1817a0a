//! The C client's side of a trial. The Rust client is given the same replies, and must do exactly the same.

use super::case::Case;
use super::datagrams::{BUDGET, Datagrams};
use super::judge::{Judge, Seen};
use super::network::start;
use super::spells::Trial;
use super::tally::Tally;
use crate::follower::Follower;
use crate::remote::rider::Rider;
use crate::sampler::Sampler;
use crate::{Source, Step};
use fastrand::Rng;
use fbrs_proto::v1;
use fbrs_udp::{Loop, Outcome};
use std::time::Instant;

/// By the numbers of the datagram, from 1.
const SOURCES: [Source; 4] = [Source::Optimum, Source::Iterate, Source::Plan, Source::Hold];

pub struct OverUdp {
    rng: Rng,
    case: Case,
    sampler: Sampler,
    client: Loop<Datagrams>,
    rider: Rider,
    judge: Judge,
}

impl OverUdp {
    fn step_in_c(&mut self, sample: &v1::Sample) -> (Vec<f64>, Outcome) {
        let v1::Sample { measurement, reference, disturbance, applied, .. } = sample;
        if sample.reset {
            self.client.reset_trip();
        }
        let mut input = vec![0.0; 2];
        let sample = fbrs_udp::Sample { measurement, reference, disturbance, applied };
        let outcome = self.client.step(sample, BUDGET, &mut input).unwrap();
        (input, outcome)
    }

    fn step_in_rust(&mut self, sample: &mut v1::Sample, replies: Vec<v1::Reply>, is_in_time: bool) -> Step {
        self.rider.follower.begin_step(sample, [&[]; 2]);
        self.rider.queue(sample.clone(), Instant::now());
        let mut answer = None;
        for reply in replies {
            answer = self.rider.receive(reply, sample.step, Instant::now());
        }
        match answer {
            Some(reply) if is_in_time => self.rider.apply(&reply),
            late => self.rider.fall_back(sample.step, late),
        }
    }
}

impl Trial for OverUdp {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let case = Case::random(&mut rng).plain();
        let client = Loop::open_link(Datagrams::new(case.open(), rng.fork()), BUDGET).unwrap();
        let follower = Follower::new(start(case.open()).1);
        let sampler = Sampler::new(&follower.description);
        let judge = Judge::new(&case, seed);
        Self { rng, case, sampler, client, rider: Rider::new(follower), judge }
    }

    fn step(&mut self, chance: f64, tally: &mut Tally) -> Step {
        let given = self.case.sample(&mut self.rng, chance, tally);
        let mut sample = given.message.clone();
        self.sampler.reset = chance == 0.0 || self.rng.f64() < 0.1;
        self.sampler.complete(&mut sample);

        self.client.link().begin_period(sample.step, chance);
        let (input, outcome) = self.step_in_c(&sample);
        let (traffic, replies) = self.client.link().end_period(tally);
        let rusts = self.step_in_rust(&mut sample, replies, traffic.is_in_time);
        let step = Step {
            input,
            source: SOURCES[outcome.source as usize - 1],
            late: outcome.late != 0,
            tripped: outcome.tripped != 0,
            ..rusts.clone()
        };
        self.judge.check(&Seen { given: &given, sample: &sample, traffic: &traffic, step: &step }, tally);
        assert_eq!(step, rusts, "{}", self.place());
        assert_eq!(outcome.faulty as usize, rusts.faulty.len(), "{}", self.place());
        assert!(outcome.round_trip < 1.01 * BUDGET, "{}: {outcome:?}", self.place());
        if step.source == Source::Optimum {
            self.judge.catch_up_with(self.client.link().session());
        }
        self.case.advance(&step.input);
        step
    }

    fn stop_server_for(&mut self, periods: u64) {
        self.client.link().stop_for(periods);
    }

    fn mend(&mut self) {
        self.client.link().mend();
    }

    fn place(&self) -> String {
        self.judge.place()
    }
}
