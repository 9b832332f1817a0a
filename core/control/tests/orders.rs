//! A seeded model test of a server alone, under a rig whose step numbers cannot be trusted.

use fastrand::Rng;
use fbrs_control::{Catalog, Deadline, Session};
use fbrs_messages::v1::{self, refusal::Part};

const MOVE: f64 = 0.05;
const SAFE: f64 = -0.3;
const AFTER: u64 = 4;
/// A rig that is just 8 behind is the slowest to be heard again.
const STEPS_TO_RECOVER: u64 = 9;

fn open() -> Session {
    let file = format!(
        "period = 1
        model = {{ time = 'discrete', A = [[1.05]], B = [[0.2]], delay = 1 }}
        mpc = {{ horizon = 8, output_weight = [1], move_weight = [0.1] }}
        limits = {{ input_min = [-1], input_max = [1], move_min = [-{MOVE}], move_max = [{MOVE}] }}
        estimator = {{}}
        safety = {{ input = [{SAFE}], after = {AFTER} }}"
    );
    let mut open =
        v1::Open { controller: Some(v1::open::Controller::File(file.into())), ..Default::default() };
    Session::open(&Catalog::built_in(), &mut open, |_| Ok(())).unwrap().0
}

fn sample(step: u64, rng: &mut Rng) -> v1::Sample {
    v1::Sample {
        step,
        measurement: vec![rng.f64() - 0.5],
        reference: vec![4.0 * rng.f64() - 2.0],
        ..Default::default()
    }
}

fn weight(value: f64) -> Option<v1::Matrix> {
    Some(v1::Matrix { rows: 1, cols: 1, values: vec![value] })
}

fn is_stale(reply: &v1::Reply) -> bool {
    reply.refusals.iter().any(|refusal| refusal.field == "step")
}

/// What the rig has been told.
struct Rig {
    session: Session,
    input: f64,
    /// The step of the last reply that was not stale.
    answered: u64,
    unfresh: u64,
    weight: f64,
}

impl Rig {
    fn send(&mut self, mut sample: v1::Sample, rng: &mut Rng) -> v1::Reply {
        let new_weight = 1.0 + rng.f64();
        sample.change = Some(v1::Tuning { output_weight: weight(new_weight), ..Default::default() });
        // A stale sample tells of an input from long ago.
        sample.applied = vec![if sample.step < self.answered && self.answered - sample.step <= 8 {
            0.9
        } else {
            self.input
        }];
        let reply = self.session.answer(&[], &sample, &mut Deadline::never());

        let input = reply.input[0];
        assert!(
            input.abs() <= 1.0 && (input - self.input).abs() <= MOVE + 1e-12,
            "{input} after {}",
            self.input
        );
        if is_stale(&reply) {
            assert_eq!((input, reply.source(), reply.planned()), (self.input, v1::Source::Hold, 0));
            assert!(reply.refusals.iter().any(|refusal| refusal.part() == Part::Change));
        } else {
            self.weight = new_weight;
            self.check_trip(&reply);
        }
        assert_eq!(self.session.checkpoint().tuning.output_weight, weight(self.weight));
        self.input = input;
        reply
    }

    fn check_trip(&mut self, reply: &v1::Reply) {
        let is_fresh = reply.refusals.is_empty();
        self.unfresh = if is_fresh { 0 } else { self.unfresh + 1 };
        assert!(reply.tripped || self.unfresh <= AFTER, "{reply:?}");
        assert!(!(reply.tripped && is_fresh), "{reply:?}");
        if reply.tripped {
            assert_eq!(reply.input, [SAFE.clamp(self.input - MOVE, self.input + MOVE)]);
        }
        self.answered = reply.step;
    }
}

#[test]
fn no_order_of_step_numbers_breaks_a_limit_undoes_a_change_or_stops_control() {
    let (mut stale, mut tripped) = (0, 0);
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let mut rig = Rig { session: open(), input: 0.0, answered: 0, unfresh: 0, weight: 1.0 };
        let mut next = 0;
        for _ in 0..30 {
            let share_bad = rng.f64();
            for _ in 0..rng.u64(1..20) {
                let step = match rng.u8(..12) {
                    0 => next - rng.u64(..=next.min(12)),
                    1 => next + rng.u64(1..2000).pow(rng.u32(1..3)),
                    2 => rng.u64(..),
                    kind => {
                        next = if kind == 3 { 0 } else { next };
                        next += 1;
                        next - 1
                    }
                };
                let mut sample = sample(step, &mut rng);
                if rng.f64() < share_bad {
                    sample.measurement[0] = f64::NAN;
                }
                let reply = rig.send(sample, &mut rng);
                stale += u64::from(is_stale(&reply));
                tripped += u64::from(reply.tripped);
            }
            for calm in 0..STEPS_TO_RECOVER + rng.u64(2..40) {
                let reply = rig.send(sample(next, &mut rng), &mut rng);
                next += 1;
                assert!(
                    reply.source() == v1::Source::Optimum || calm <= STEPS_TO_RECOVER,
                    "seed {seed}: {reply:?}"
                );
            }
        }
    }
    assert!(stale > 1000 && tripped > 100, "{stale} {tripped}");
}

#[test]
fn a_sample_that_arrives_along_with_its_copy_is_solved() {
    let mut session = open();
    let sample = sample(0, &mut Rng::with_seed(0));
    let reply = session.answer(std::slice::from_ref(&sample), &sample, &mut Deadline::never());
    assert_eq!((reply.source(), reply.skipped), (v1::Source::Optimum, 1));
}
