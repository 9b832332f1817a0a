//! Which loops a server refuses, and that a loop gives back all that it took.
#![cfg(unix)]

mod support;

use fbrs_client::Source;
use fbrs_proto::v1::{self, open};
use support::raw::{Raw, connect, from_file, named};
use support::*;
use tonic::transport::Channel;
use tonic::{Code, Status};

const SERVO: &str = "controllers/servo.toml";

/// A loop whose samples come every `interval_seconds`.
fn servo(interval_seconds: f64) -> v1::Open {
    v1::Open { interval_seconds, ..from_file(example_text(SERVO)) }
}

/// A loop whose load is next to nothing.
fn slow_servo() -> v1::Open {
    servo(1e4)
}

/// A value for --max-memory with room for one servo and not for two.
fn memory_for_one_servo() -> String {
    let bytes = fbrs(&["check", &example(SERVO), "--json"]).json()["memory_bytes"].as_f64().unwrap();
    (1.5 * bytes / f64::from(1 << 20)).to_string()
}

#[track_caller]
fn assert_exhausted(refusal: &Status, words: &str) {
    assert_eq!(refusal.code(), Code::ResourceExhausted, "{refusal:?}");
    assert!(refusal.message().contains(words), "{refusal:?}");
}

/// A server frees a loop a moment after the rig has closed it.
#[track_caller]
fn open_once_there_is_room(channel: &Channel, open: &v1::Open) -> Raw {
    let mut opened = None;
    eventually("there is room for the loop", || {
        opened = Raw::open(channel, open.clone()).ok();
        opened.is_some()
    });
    opened.unwrap()
}

/// The server has room for one loop at a time, and `flag` names the limit.
fn assert_room_for_one_again_and_again(service: &Service, flag: &str) {
    let channel = connect(&service.url);
    for _ in 0..3 {
        let _only = open_once_there_is_room(&channel, &slow_servo());
        assert_exhausted(&Raw::open(&channel, slow_servo()).unwrap_err(), flag);
    }
}

#[test]
fn a_closed_loop_gives_back_its_place() {
    assert_room_for_one_again_and_again(&Service::start(&["--max-loops", "1"]), "--max-loops");
}

#[test]
fn a_closed_loop_gives_back_its_memory() {
    let service = Service::start(&["--max-memory", &memory_for_one_servo()]);
    assert_room_for_one_again_and_again(&service, "--max-memory");
}

#[test]
fn a_change_that_adds_limits_counts_against_the_memory() {
    let file = format!(
        "period = 1
        model = {{ time = 'discrete', A = [[0.5]], B = [[1]], C = {:?} }}
        mpc = {{ horizon = 200, input_weight = [1] }}",
        [[1]; 50]
    );
    let open = v1::Open { interval_seconds: 1e4, ..from_file(file) };
    let service = Service::start(&["--max-memory", "26"]);
    let channel = connect(&service.url);
    let mut first = Raw::open(&channel, open.clone()).unwrap();
    let _second = Raw::open(&channel, open.clone()).unwrap();

    let sample = |step, change| v1::Sample {
        step,
        change,
        measurement: vec![0.0],
        reference: vec![0.0; 50],
        ..Default::default()
    };
    let limits = v1::Tuning { output_max: vec![1.0; 50], ..Default::default() };
    assert_eq!(first.call(sample(0, Some(limits))).refusals, []);
    first.call(sample(1, None));
    assert_exhausted(&Raw::open(&channel, open.clone()).unwrap_err(), "--max-memory");
    drop(first);
    open_once_there_is_room(&channel, &open);
}

#[test]
fn a_closed_loop_gives_back_its_load() {
    let service = Service::start(&["--max-load", "0.001"]);
    let channel = connect(&service.url);
    let capacity = service.metric("fbrs_capacity_cores", &[]);
    // The server times a step, so the number that fit depends on the machine. At this interval the steps of
    // all loops together may take 10 ms.
    let open = servo(0.01 / capacity);
    for _ in 0..2 {
        let mut loops = Vec::new();
        let refusal = loop {
            match Raw::open(&channel, open.clone()) {
                Ok(stream) => loops.push(stream),
                Err(refusal) => break refusal,
            }
        };
        assert_exhausted(&refusal, "--max-load");
        assert!(!loops.is_empty());
        let load = service.metric("fbrs_load_cores", &[]);
        assert!(0.0 < load && load <= capacity, "{load} of {capacity}");
        drop(loops);
        eventually("the load is given back", || service.metric("fbrs_load_cores", &[]) == 0.0);
    }
}

#[test]
fn a_loop_that_is_refused_for_its_rate_gives_back_its_place_and_its_memory() {
    let service = Service::start(&["--max-loops", "1", "--max-memory", &memory_for_one_servo()]);
    let channel = connect(&service.url);
    assert_exhausted(&Raw::open(&channel, servo(1e-6)).unwrap_err(), "samples come every");
    open_once_there_is_room(&channel, &slow_servo());
}

/// A linear model with as many inputs as states.
fn definition(states: u32, horizon: u32) -> v1::Definition {
    let square = v1::Matrix { rows: states, cols: states, values: vec![1e-3; (states * states) as usize] };
    let model = v1::Model { a: Some(square.clone()), b: Some(square), ..Default::default() };
    v1::Definition { period_seconds: 1.0, horizon, model: Some(model), ..Default::default() }
}

fn defined(definition: v1::Definition) -> v1::Open {
    v1::Open { controller: Some(open::Controller::Definition(definition)), ..Default::default() }
}

#[test]
fn oversized_definitions_are_refused_under_a_memory_cap_while_a_loop_runs_on() {
    let service = Service::after("ulimit -d 250000", &["--max-memory", "100"]);
    let channel = connect(&service.url);
    let mut runner = plant(&service.options(), "diesel");

    let long_condensed =
        v1::Definition { formulation: v1::Formulation::Condensed.into(), ..definition(4, 2000) };
    let mut huge_matrix = definition(1, 1);
    huge_matrix.model.as_mut().unwrap().a =
        Some(v1::Matrix { rows: u32::MAX, cols: u32::MAX, values: Vec::new() });
    let many_rows = v1::Definition { rows: vec![v1::Row::default(); 1_000_000], ..definition(1, 1) };
    let long_backlog = v1::Resume { unanswered: vec![v1::Sample::default(); 400_000], ..Default::default() };
    for (open, code, words) in [
        (defined(definition(1, u32::MAX)), Code::ResourceExhausted, "mpc.horizon"),
        (defined(definition(200, 2000)), Code::ResourceExhausted, "the limit is 512 MiB"),
        (defined(definition(20, 1000)), Code::ResourceExhausted, "--max-memory"),
        (defined(long_condensed), Code::ResourceExhausted, "MiB"),
        (defined(huge_matrix), Code::ResourceExhausted, "model.A"),
        (defined(many_rows), Code::ResourceExhausted, "8192"),
        (v1::Open { resume: Some(long_backlog), ..named("diesel") }, Code::ResourceExhausted, "8192"),
        (v1::Open { plan_length: Some(u32::MAX), ..named("diesel") }, Code::ResourceExhausted, "plan_length"),
        (from_file("#".repeat(3 << 20)), Code::ResourceExhausted, "2 MiB"),
        (from_file("#".repeat(5 << 20)), Code::OutOfRange, "too large"),
        (from_file(format!("a = [{}]", "1,".repeat(500_000))), Code::InvalidArgument, "unknown key"),
        (from_file(format!("a = {}", "[".repeat(100_000))), Code::InvalidArgument, "line 1"),
        (v1::Open::default(), Code::InvalidArgument, "expected a name"),
    ] {
        let status = Raw::open(&channel, open).unwrap_err();
        assert_eq!(status.code(), code, "{words}: {status:?}");
        assert!(status.message().contains(words), "{words}: {status:?}");
        assert_eq!(runner.step().step.source, Source::Optimum);
    }
    assert_eq!(runner.control().reconnections(), 0);
}

#[test]
fn a_flood_of_tuning_keys_is_refused_wherever_it_stands() {
    let service = Service::start(&[]);
    let channel = connect(&service.url);
    let keys = (0..10_000).map(|i| (i.to_string(), v1::Matrix::default())).collect();
    let tuning = Some(v1::Tuning { keys, ..Default::default() });
    let sample = v1::Sample { change: tuning.clone(), ..Default::default() };
    let resumed = |resume| v1::Open { resume: Some(resume), ..named("spacecraft") };
    let opens = [
        defined(v1::Definition { tuning: tuning.clone(), ..Default::default() }),
        resumed(v1::Resume { tuning, ..Default::default() }),
        resumed(v1::Resume { unanswered: vec![sample.clone()], ..Default::default() }),
    ];
    let mut refusals: Vec<_> = opens.into_iter().map(|open| Raw::open(&channel, open).unwrap_err()).collect();
    let mut stream = Raw::open(&channel, named("spacecraft")).unwrap();
    stream.send(sample);
    refusals.push(stream.receive().unwrap_err());
    for refusal in refusals {
        assert!(
            refusal.code() == Code::ResourceExhausted && refusal.message().contains("8192"),
            "{refusal:?}"
        );
    }
}
