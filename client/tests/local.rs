//! A loop with no server, beside one with a real server.

use fbrs_client::{Change, Controller, ErrorKind, Loop, Options, Sample, Source};
use fbrs_server::{Config, Server};
use std::time::Duration;

const AMPLE: Duration = Duration::from_secs(60);
const HEATER: &[u8] = include_bytes!("../../examples/controllers/heater.toml");

/// Mostly plain, but with every kind of extra and of fault among them.
fn random_sample(rng: &mut fastrand::Rng) -> Sample {
    let sample = Sample::new(&[35.0 + 10.0 * rng.f64()]);
    match rng.u8(..16) {
        0 => sample.reference(&[0.0, 40.0, 0.0, 45.0, 0.0, 40.0 + 10.0 * rng.f64()]),
        1 => sample.disturbance(&[10.0 + 10.0 * rng.f64()]),
        2 => sample.missing(&[0]),
        3 => sample.applied(&[12.0 * rng.f64()]),
        4 => sample.change(Change::new().input_limits(&[], &[14.0 * rng.f64() - 2.0])),
        5 => sample.discrete_model(&[0.9, 0.02, 0.05, 0.9], &[1.0 + rng.f64(), 0.0], &[0.2, 0.75]),
        6 => Sample::new(&[f64::NAN]),
        _ => sample,
    }
}

#[test]
fn it_gives_what_a_server_gives_bit_for_bit() {
    let server = Server::start(Config::ephemeral()).unwrap();
    let mut served = Options::new(server.urls()).budget(AMPLE).open(Controller::file(HEATER)).unwrap();
    let mut local = Loop::local(Controller::file(HEATER)).unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut sources = Vec::new();
    for _ in 0..300 {
        assert_eq!(local.description(), served.description());
        let sample = random_sample(&mut rng);
        let here = local.step(sample.clone());
        let there = served.step(sample);
        assert_eq!((here.number, &here.input, here.source), (there.number, &there.input, there.source));
        assert_eq!((here.iterations, &here.refusals), (there.iterations, &there.refusals));
        assert!(!here.late && here.solve <= here.turnaround && local.input() == here.input);
        sources.push(here.source);
    }
    assert!(sources.contains(&Source::Optimum) && sources.contains(&Source::Plan));
    assert_eq!((local.server(), local.reconnections()), ("local", 0));
}

#[test]
fn a_budget_cuts_a_step_short_and_the_next_one_recovers() {
    let mut control = Loop::local(Controller::named("spacecraft")).unwrap();
    let sample = Sample::new(&[0.0, 0.0, 0.0, 0.26, 0.52, -0.35]).reference(&[0.0; 6]);
    let hurried = control.step(sample.clone().budget(Duration::ZERO));
    assert_eq!((hurried.source, hurried.status, hurried.late), (Source::Hold, "time_limit", true));
    let unhurried = control.step(sample.budget(Duration::MAX));
    assert_eq!((unhurried.source, unhurried.late), (Source::Optimum, false));
}

#[test]
fn what_cannot_be_opened_is_named() {
    let too_long = String::from_utf8_lossy(HEATER).replace("horizon = 40", "horizon = 40000");
    for (controller, kind, words) in [
        (Controller::named("disel"), ErrorKind::Invalid, "expected asteroid, diesel"),
        (Controller::file("period = 1"), ErrorKind::Invalid, "missing key `model`"),
        (Controller::file(too_long), ErrorKind::Exhausted, "mpc.horizon"),
    ] {
        let error = Loop::local(controller).err().unwrap();
        assert!(error.kind == kind && error.message.contains(words), "{error}");
    }
}
