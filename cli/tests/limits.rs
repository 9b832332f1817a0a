//! Hard limits, where they are first kept: in the QP, and for a fallback in the server's reply.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Sample};
use fbrs_proto::v1;
use fbrs_rig::Scorecard;
use support::raw::{Raw, connect, from_file};
use support::recorded::{Recorded, assert_on_limit, highest_optimum};
use support::*;

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

#[test]
fn the_qp_keeps_input_limits_that_are_tightened_while_it_runs() {
    let recorded = Recorded::start(&[]);
    let mut runner = plant(&recorded.service.options(), "diesel");
    // Left alone, the next hundred steps take the EGR valve down to 8 % and the VGT up to 45 %.
    run_steps(&mut runner, 60);
    runner.step_with(|sample| sample.change(Change::new().input_limits(&[12.0, 20.0], &[80.0, 42.0])));
    run_steps(&mut runner, 100);
    drop(runner);

    let answers = recorded.answers(1);
    let lowest_egr = -largest(answers.iter().map(|answer| -answer.unclamped()[0]));
    assert_on_limit(lowest_egr, 12.0);
    assert_on_limit(highest_optimum(&answers, 0, 1), 42.0);
}

#[test]
fn the_qp_keeps_move_limits_that_are_tightened_while_it_runs() {
    let recorded = Recorded::start(&[]);
    let mut runner = heater(&recorded.service.options());
    // The power rises for the new reference at step 50, and then falls back.
    run_steps(&mut runner, 10);
    runner.step_with(|sample| sample.change(Change::new().move_limits(&[-0.1], &[0.3])));
    run_steps(&mut runner, 100);
    drop(runner);

    let answers = recorded.answers(1);
    let moves: Vec<f64> =
        answers[9..].windows(2).map(|pair| pair[1].unclamped()[0] - pair[0].reply.input[0]).collect();
    assert_on_limit(largest(moves.iter().copied()), 0.3);
    assert_on_limit(-largest(moves.iter().map(|change| -change)), -0.1);
}

/// The slide at rest, far short of its reference.
fn slide_sample(step: u64) -> v1::Sample {
    v1::Sample {
        step,
        measurement: vec![0.0; 2],
        reference: vec![4.0],
        budget_seconds: AMPLE.as_secs_f64(),
        ..Default::default()
    }
}

#[test]
fn a_fallback_and_its_plan_keep_limits_that_are_newer_than_the_plan() {
    let service = Service::start(&[]);
    let open = from_file(example_text("controllers/slide.toml"));
    let mut stream = Raw::open(&connect(&service.url), open).unwrap();
    let solved = stream.call(slide_sample(0));
    assert!((solved.input[0] - 0.1).abs() < 1e-9);
    assert!(solved.plan[..4].iter().all(|&input| input > 0.19), "{:?}", solved.plan);

    let change = v1::Tuning { move_max: vec![0.02], input_max: vec![0.15], ..Default::default() };
    let fallback = stream.call(v1::Sample { change: Some(change), budget_seconds: 1e-12, ..slide_sample(1) });
    assert_eq!(fallback.source(), v1::Source::Plan);
    let inputs = [&fallback.input[..], &fallback.plan[..3]].concat();
    for (input, expected) in inputs.iter().zip([0.12, 0.14, 0.15, 0.15]) {
        assert!((input - expected).abs() < 1e-9, "{inputs:?}");
    }
}

#[test]
fn the_score_counts_a_jump_that_the_plant_really_gets() {
    let service = Service::start(&[]);
    let slide = Controller::file(example_text("controllers/slide.toml"));
    let mut control = service.options().open(slide).unwrap();
    let mut score = Scorecard::new(control.description(), None);
    let at_rest = Sample::new(&[0.0; 2]);
    // The rig says that its actuator was at 0.5. The controller moves on from there, far from its last input.
    for (sample, violations) in [(at_rest.clone(), 0), (at_rest.clone().applied(&[0.5]), 1), (at_rest, 1)] {
        let row = fbrs_rig::Row { step: control.step(sample), ..Default::default() };
        score.add(&row, control.description());
        assert_eq!(score.summary().input_violations, violations, "{row:?}");
    }
}
