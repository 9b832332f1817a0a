//! A solve that its deadline cut off goes on until the next sample, and a replay does the same.
#![cfg(unix)]

mod support;

use fbrs_control::{Catalog, Deadline, Session};
use fbrs_proto::recording::v1::record::Kind;
use fbrs_proto::v1;
use std::path::Path;
use std::time::Duration;
use support::raw::{Raw, connect, from_file, named};
use support::recorded::{Recorded, recording_of, records_in};
use support::*;

/// Longer than most of these solves need. No test relies on that, but tries until it has seen what it wants.
const PAUSE: Duration = Duration::from_millis(50);
/// Steps of each kind that a test waits for.
const WANTED: usize = 5;
const PERIOD: f64 = 0.01;

/// A mass with limits on its force and speed. From cold its QP takes many iterations.
fn mass(horizon: usize) -> v1::Open {
    let file = format!(
        "period = {PERIOD}
        model = {{ time = 'continuous', A = [[0, 1], [0, 0]], B = [[0], [1]] }}
        mpc = {{ horizon = {horizon}, output_weight = [100, 1], input_weight = [0.01], formulation = 'riccati' }}
        limits = {{ input_min = [-9], input_max = [9], output_min = [-inf, -1], output_max = [inf, 1] }}
        solver = {{ method = 'smoothed' }}"
    );
    v1::Open { interval_seconds: AMPLE.as_secs_f64(), ..from_file(file) }
}

/// Its steps stay on the connection's thread, unless that has other loops.
const SHORT_HORIZON: usize = 40;
/// Its steps take over a millisecond, so they move to a background thread.
const LONG_HORIZON: usize = 2000;

struct Rig {
    stream: Raw,
    step: u64,
    side: f64,
    /// Position and speed.
    state: [f64; 2],
    /// In seconds.
    budget: f64,
}

impl Rig {
    fn new(stream: Raw) -> Self {
        Self { stream, step: 0, side: 1.0, state: [1.0, 0.0], budget: 1e-5 }
    }

    fn sample(&mut self) -> v1::Sample {
        self.step += 1;
        v1::Sample {
            step: self.step,
            measurement: self.state.to_vec(),
            reference: vec![0.0; 2],
            budget_seconds: self.budget,
            ..Default::default()
        }
    }

    fn call(&mut self) -> v1::Reply {
        let sample = self.sample();
        let reply = self.stream.call(sample);
        let [position, speed] = self.state;
        let gain = reply.input[0] * PERIOD;
        self.state = [position + (speed + 0.5 * gain) * PERIOD, speed + gain];
        reply
    }

    /// Jumps from side to side, and looks for a budget with which a solve begins and does not end.
    fn cut_off_a_solve(&mut self) {
        eventually("a solve is cut off", || {
            self.side = -self.side;
            self.state = [self.side, 0.0];
            let reply = self.call();
            if reply.status() != v1::SolverStatus::TimeLimit {
                self.budget /= 2.0;
                return false;
            }
            if reply.iterations == 0 {
                self.budget *= 1.5;
            }
            reply.iterations > 0
        });
    }

    /// Cuts off solves and pauses after each, until the next step has several times been ready in its budget.
    fn catch_up(&mut self) {
        let mut caught_up = 0;
        eventually("the loop catches up", || {
            self.cut_off_a_solve();
            std::thread::sleep(PAUSE);
            let reply = self.call();
            if reply.prepare_seconds > 0.0 && reply.source() == v1::Source::Optimum {
                caught_up += 1;
            }
            caught_up == WANTED
        });
    }
}

fn assert_replays_exactly_and_only_with_its_continuations(file: &Path) {
    let summary = fbrs(&["replay", text(file), "--json"]).json();
    assert_eq!(summary["mismatches"], 0);
    assert_eq!(summary["exact"], true);

    let mut records = records_in(&std::fs::read(file).unwrap());
    for record in &mut records {
        if let Kind::Step(step) = record {
            step.continuations = 0;
        }
    }
    let without = file_with(recording_of(records));
    fbrs(&["replay", text(without.path())]).assert_fails(1, "first differ");
}

#[test]
fn a_loop_catches_up_on_its_own_thread_and_replays_exactly() {
    let recorded = Recorded::start(&[]);
    Rig::new(Raw::open(&connect(&recorded.service.url), mass(SHORT_HORIZON)).unwrap()).catch_up();
    assert_replays_exactly_and_only_with_its_continuations(&recorded.finished_files(1)[0]);
    assert!(recorded.service.metric("fbrs_prepare_seconds_count", &[]) >= WANTED as f64);
}

#[test]
fn a_loop_catches_up_beside_another_on_its_connection_and_replays_exactly() {
    let recorded = Recorded::start(&[]);
    let channel = connect(&recorded.service.url);
    let mut rig = Rig::new(Raw::open(&channel, mass(SHORT_HORIZON)).unwrap());
    let neighbour = Raw::open(&channel, named("spacecraft")).unwrap();
    rig.catch_up();
    drop(rig);
    drop(neighbour);
    assert_replays_exactly_and_only_with_its_continuations(&recorded.finished_files(2)[0]);
}

/// How many samples of a recording came while the last solve was still unfinished, and were answered first.
fn interruptions(file: &Path) -> usize {
    let mut records = records_in(&std::fs::read(file).unwrap()).into_iter();
    let Some(Kind::Header(header)) = records.next() else { panic!("there is no header") };
    let (mut session, _) = Session::open(&Catalog::default(), &mut header.open.unwrap(), |_| Ok(())).unwrap();
    let mut count = 0;
    for record in records {
        let Kind::Step(step) = record else { continue };
        for _ in 0..step.continuations {
            assert!(session.has_unfinished_solve());
            session.continue_solve();
        }
        if step.continuations > 0 && session.has_unfinished_solve() {
            count += 1;
        }
        let mut deadline = match step.out_of_time_at {
            0 => Deadline::never(),
            reading => Deadline::at_reading(reading),
        };
        session.answer(&[], &step.samples[0], &mut deadline);
    }
    count
}

#[test]
fn a_sample_does_not_wait_for_the_end_of_the_solve() {
    for horizon in [SHORT_HORIZON, LONG_HORIZON] {
        eventually("a sample interrupts a solve", || {
            let recorded = Recorded::start(&[]);
            let mut rig = Rig::new(Raw::open(&connect(&recorded.service.url), mass(horizon)).unwrap());
            for _ in 0..WANTED {
                rig.cut_off_a_solve();
                rig.call();
            }
            drop(rig);
            let file = recorded.finished_files(1).remove(0);
            assert_eq!(fbrs(&["replay", text(&file), "--json"]).json()["mismatches"], 0);
            interruptions(&file) > 0
        });
    }
}
