//! Servers that freeze, die and stop, and links that are cut. The plant must never get a bad input.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Options, Sample, Source};
use fbrs_files::ControllerFile;
use fbrs_rig::{Pace, Row, Runner};
use std::time::{Duration, Instant};
use support::raw::{Raw, connect, named, sample, wait};
use support::relay::Relay;
use support::*;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

const PERIOD: Duration = Duration::from_millis(8);

/// Steps whose replies are waited for, so that no slow machine can make them late.
fn patient(runner: &mut Runner, steps: usize) -> Vec<Row> {
    (0..steps).map(|_| runner.step()).collect()
}

/// Steps with the diesel's real deadline.
fn hurried(runner: &mut Runner, steps: usize) -> Vec<Row> {
    (0..steps).map(|_| runner.step_with(|sample| sample.budget(PERIOD))).collect()
}

#[test]
fn a_freeze_of_200_ms_costs_25_steps_and_the_backlog_is_skipped() {
    let service = Service::start(&[]);
    let mut runner = plant(&service.options().patience(AMPLE), "diesel", Pace::Lockstep);
    let before = patient(&mut runner, 70);
    service.signal("STOP");
    let frozen = hurried(&mut runner, 25);
    service.signal("CONT");
    let after = patient(&mut runner, 50);
    assert!(frozen.iter().all(|row| row.step.late && row.step.source == Source::Plan));
    assert!(after.iter().all(|row| !row.step.late && row.step.source == Source::Optimum));
    assert_within_hard_limits(&[before, frozen, after].concat(), runner.control().description());

    drop(runner);
    service.wait_until_idle();
    assert_eq!(service.metric("fbrs_deadline_misses_total", &["rig"]), 25.0);
    assert!((24.0..=25.0).contains(&service.metric("fbrs_deadline_misses_total", &["server"])));
    assert!(service.metric("fbrs_steps_total", &["skipped"]) >= 24.0);
}

fn heater(options: Options) -> Runner {
    let text =
        std::fs::read_to_string(example("controllers/heater.toml")).unwrap().replace("dropout = 0.02", "");
    let scenario = ControllerFile::parse(text.as_bytes(), "").unwrap().scenario().unwrap();
    Runner::new(scenario, options.open(Controller::file(text)).unwrap(), Pace::Lockstep).unwrap()
}

#[test]
fn a_standby_takes_over_the_estimate_the_delay_and_the_live_changes_without_a_bump() {
    let (mut first, second) = (Service::start(&[]), Service::start(&[]));
    let (mut runner, mut undisturbed) =
        (heater(Options::new([&first.url, &second.url])), heater(second.options()));
    let edit = |k: usize, sample: Sample| match k {
        20 => sample.change(Change::new().move_weight(&[30.0]).input_limits(&[], &[10.5])),
        30 => sample.discrete_model(&[0.88, 0.02, 0.05, 0.9], &[1.0, 0.0], &[2.0, 0.75]),
        40 => sample.change(Change::new().move_weight(&[-1.0])).discrete_model(&[1.0], &[1.0], &[]),
        _ => sample,
    };
    for k in 0..260 {
        if k == 200 {
            first.child.kill().and_then(|()| first.child.wait()).unwrap();
        }
        let [step, expected] =
            [&mut runner, &mut undisturbed].map(|runner| runner.step_with(|sample| edit(k, sample)).step);
        assert!(
            step.source == Source::Optimum && (step.input[0] - expected.input[0]).abs() < 5e-3,
            "step {k}: {step:?}\n{expected:?}"
        );
        assert_eq!(step.refusals.len(), if k == 40 { 2 } else { 0 });
    }
    let control = runner.control();
    assert_eq!(
        (control.server(), control.reconnections(), control.description().input_limits.max[0]),
        (&second.url[..], 1, 10.5)
    );
}

#[test]
fn a_standby_that_is_far_slower_to_answer_is_reached_in_the_end() {
    let (mut first, second) = (Service::start(&[]), Service::start(&[]));
    let distant = Relay::to(&second.url, Duration::from_millis(900));
    let mut runner = plant(&Options::new([&first.url, &distant.url]).budget(AMPLE), "f16", Pace::Lockstep);
    first.child.kill().and_then(|()| first.child.wait()).unwrap();
    assert_eq!(runner.step().step.source, Source::Optimum);
    assert_eq!(runner.control().server(), distant.url);
}

#[test]
fn a_cut_link_is_ridden_out_its_loop_is_freed_and_a_change_made_meanwhile_arrives() {
    let service = Service::start(&["--keepalive", "1"]);
    let relay = Relay::to(&service.url, Duration::ZERO);
    let mut runner =
        plant(&Options::new([&relay.url]).patience(Duration::from_millis(100)), "diesel", Pace::Lockstep);
    let mut rows = patient(&mut runner, 70);
    relay.toggle();
    rows.push(
        runner
            .step_with(|sample| sample.budget(PERIOD).change(Change::new().input_limits(&[], &[79.0, 99.0]))),
    );
    rows.extend(hurried(&mut runner, 50));
    assert!(
        rows[70..102].iter().all(|row| row.step.source == Source::Plan)
            && rows[102..].iter().all(|row| row.step.source == Source::Hold)
    );
    assert!(rows[120].step.outage.is_some() && rows[70..].iter().all(|row| row.step.input[0] <= 79.0));
    service.wait_until_idle();

    relay.toggle();
    rows.extend(patient(&mut runner, 20));
    assert!(rows[121..].iter().all(|row| row.step.source == Source::Optimum && row.step.outage.is_none()));
    assert_eq!(runner.control().description().input_limits.max, [79.0, 99.0]);
    assert_within_hard_limits(&rows, runner.control().description());
    drop(runner);
    service.wait_until_idle();
    assert_eq!(service.metric("fbrs_deadline_misses_total", &["rig"]), 51.0);
}

#[test]
fn a_rig_that_pauses_keeps_its_loop() {
    let service = Service::start(&["--keepalive", "1"]);
    let mut runner = plant(&service.options(), "spacecraft", Pace::Lockstep);
    runner.step();
    std::thread::sleep(Duration::from_millis(3500));
    assert_eq!((runner.step().step.source, runner.control().reconnections()), (Source::Optimum, 0));
}

#[test]
fn sigterm_turns_health_tells_the_loops_and_exits_cleanly() {
    let mut service = Service::start(&[]);
    let channel = connect(&service.url);
    let mut watch =
        wait(HealthClient::new(channel.clone()).watch(HealthCheckRequest::default())).unwrap().into_inner();
    let mut health = || wait(watch.message()).unwrap().unwrap().status();
    let mut stream = Raw::open(&channel, named("spacecraft")).unwrap();
    stream.call(sample(0));
    assert_eq!(
        (health(), &fbrs(&["health", "--server", &service.url]).out[..]),
        (ServingStatus::Serving, "serving\n")
    );
    // A peer that never speaks must not hold the exit up.
    let _mute = std::net::TcpStream::connect(service.url.replace("http://", "")).unwrap();

    let told = Instant::now();
    service.signal("TERM");
    assert_eq!(health(), ServingStatus::NotServing);
    let status = stream.receive().unwrap_err();
    assert_eq!((status.code(), status.message()), (tonic::Code::Unavailable, "the server is shutting down"));
    assert!(service.child.wait().unwrap().success() && told.elapsed() < Duration::from_secs(3));
}

#[test]
fn an_outage_keeps_new_limits_through_many_changes_and_ignores_a_wild_applied_input() {
    let service = Service::start(&[]);
    let relay = Relay::to(&service.url, Duration::ZERO);
    let mut runner = heater(Options::new([&relay.url]).patience(Duration::from_millis(100)));
    let before = patient(&mut runner, 5)[4].step.input[0];
    relay.toggle();
    let brief = |sample: Sample| sample.budget(Duration::from_micros(200));
    let wild = runner.step_with(|sample| brief(sample).applied(&[3.4e38])).step.input[0];
    assert!((wild - before).abs() < 1.0, "{before} to {wild}");
    runner.step_with(|sample| brief(sample).change(Change::new().input_limits(&[], &[1.5])));
    for _ in 0..600 {
        let row = runner.step_with(|sample| brief(sample).change(Change::new().move_weight(&[30.0])));
        assert!(row.step.input[0] <= 1.5);
    }
    relay.toggle();
    assert!(patient(&mut runner, 5).iter().all(|row| row.step.input[0] <= 1.5));
    assert_eq!(runner.control().description().input_limits.max, [1.5]);
}

#[test]
fn a_standby_with_wider_limits_under_the_same_name_does_not_widen_the_loops() {
    let file = std::fs::read_to_string(example("controllers/heater.toml")).unwrap();
    let folders = [file.clone(), file.replace("input_max = [", "input_max = [9")].map(|contents| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("heater.toml"), contents).map(|()| folder).unwrap()
    });
    let [mut first, second] =
        folders.each_ref().map(|folder| Service::start(&["--controllers", text(folder.path())]));
    let open = |options: Options| options.budget(AMPLE).open(Controller::named("heater")).unwrap();
    let mut control = open(Options::new([&first.url, &second.url]));
    let limits = control.description().input_limits.max.clone();
    assert_ne!(open(second.options()).description().input_limits.max, limits);
    first.child.kill().and_then(|()| first.child.wait()).unwrap();
    control.step(Sample::new(&[20.0]));
    assert_eq!((control.reconnections(), &control.description().input_limits.max), (1, &limits));
}
