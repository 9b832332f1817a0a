//! The contract over a real socket: bad samples, limits, isolation, metrics and standard services.
#![cfg(unix)]

mod support;

use fbrs_client::{Controller, ErrorKind, Sample, Source};
use fbrs_mpc::{Design, Dual, Dynamics, Signal};
use fbrs_proto::v1::{self, open};
use fbrs_rig::Pace;
use fbrs_server::{Catalog, Config, Server};
use std::sync::{Arc, Barrier};
use support::raw::{Raw, connect, named, sample, wait};
use support::*;
use tonic::Code;

#[test]
fn a_bad_sample_is_named_gets_a_fallback_and_leaves_the_loop_unharmed() {
    let service = Service::start(&[]);
    let mut stream = Raw::open(&connect(&service.url), named("spacecraft")).unwrap();
    let first = stream.call(sample(10));
    let hostile = v1::Feedback { round_trip_seconds: vec![f64::NAN, -1.0, f64::INFINITY], missed: 0 };
    for (bad, field) in [
        (v1::Sample { measurement: vec![0.0; 5], ..sample(11) }, "measurement"),
        (v1::Sample { measurement: vec![f64::NAN; 6], feedback: Some(hostile), ..sample(12) }, "measurement"),
        (
            v1::Sample { reference: vec![f64::INFINITY; 6], sent_seconds: Some(f64::NAN), ..sample(13) },
            "reference",
        ),
        (v1::Sample { applied: vec![f64::NAN; 3], ..sample(14) }, "applied"),
        (v1::Sample { disturbance: vec![1.0], ..sample(15) }, "disturbance"),
        (sample(10), "step"),
        (sample(3), "step"),
        (sample(u64::MAX), "step"),
        (v1::Sample::default(), "step"),
    ] {
        let reply = stream.call(bad);
        assert_eq!(reply.refusals[0].field, field);
        assert!(matches!(reply.source(), v1::Source::Plan | v1::Source::Hold));
        assert!(
            reply.input.len() == 3 && reply.input.iter().chain(&reply.plan).all(|input| input.abs() <= 1.0)
        );
    }
    let after = stream.call(v1::Sample { budget_seconds: f64::INFINITY, ..sample(16) });
    assert!(
        after.source() == v1::Source::Optimum
            && after.input.iter().zip(&first.input).all(|(a, b)| (a - b).abs() < 1e-9)
    );
    let hurried = stream.call(v1::Sample { budget_seconds: 1e-12, ..sample(17) });
    assert_eq!(
        (hurried.source(), hurried.status(), &hurried.input[..]),
        (v1::Source::Plan, v1::SolverStatus::TimeLimit, &after.plan[..3])
    );
    drop(stream);
    service.wait_until_idle();
    assert_eq!(
        (
            service.metric("fbrs_refused_inputs_total", &[]),
            service.metric("fbrs_round_trip_seconds_sum", &[])
        ),
        (9.0, 0.0)
    );
    assert_eq!(
        (
            service.metric("fbrs_deadline_misses_total", &["server"]),
            service.metric("fbrs_deadline_misses_total", &["rig"])
        ),
        (1.0, 0.0)
    );
}

#[test]
fn metrics_start_at_zero_agree_with_the_rig_and_have_bounded_labels() {
    let service = Service::start(&[]);
    let slide = std::fs::read_to_string(example("controllers/slide.toml")).unwrap();
    let open = |name: &str| {
        service.options().open(Controller::file(slide.replace("\"slide\"", &format!("'{name}'")))).unwrap()
    };
    let control = open("a\"} 1\\");
    assert_eq!(service.metric("fbrs_deadline_misses_total", &["controller=\"a_} 1_\""]), 0.0);
    assert_eq!(service.metric("fbrs_open_loops", &[]), 1.0);
    drop(control);
    (0..80).for_each(|i| drop(open(&format!("rig {i}"))));

    fbrs(&["sim", "f16", "--server", &service.url, "--lockstep", "--json"]).json();
    service.wait_until_idle();
    for name in [
        "fbrs_solve_seconds_count",
        "fbrs_turnaround_seconds_count",
        "fbrs_round_trip_seconds_count",
        "fbrs_steps_total",
    ] {
        assert_eq!(service.metric(name, &["f16"]), 599.0, "{name}");
    }
    assert_eq!(
        service.scrape().lines().filter(|line| line.starts_with("fbrs_open_loops")).count(),
        4 + 64 + 1
    );
}

#[test]
fn a_folder_is_offered_by_name_and_read_again_without_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(example("controllers/heater.toml"), folder.path().join("a.TOML")).unwrap();
    let service = Service::start(&["--controllers", text(folder.path())]);
    let unknown = service.options().open(Controller::named("servo")).err().unwrap();
    assert!(
        unknown.kind == ErrorKind::Invalid
            && unknown.message.contains("asteroid, diesel, f16, heater, spacecraft"),
        "{unknown}"
    );
    std::fs::copy(example("controllers/servo.toml"), folder.path().join("b.toml")).unwrap();
    std::fs::write(folder.path().join("broken.toml"), "period = []").unwrap();
    assert!(service.options().open(Controller::named("servo")).is_ok());
    assert!(
        service
            .options()
            .open(Controller::named("broken"))
            .err()
            .unwrap()
            .message
            .contains("broken.toml: line 1")
    );

    let listed = fbrs(&["list", "--server", &service.url, "--json"]).json();
    assert_eq!((listed.as_array().unwrap().len(), &listed[3]["measurements"][0]["unit"]), (6, &"°C".into()));
    fbrs(&["serve", "--controllers", text(folder.path())]).assert_fails(2, "broken.toml: line 1");
}

#[test]
fn reflection_answers_in_both_versions() {
    let service = Service::start(&[]);
    macro_rules! services {
        ($version:ident) => {{
            use tonic_reflection::pb::$version::{
                ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
                server_reflection_request::MessageRequest,
            };
            let request = ServerReflectionRequest {
                host: String::new(),
                message_request: Some(MessageRequest::ListServices(String::new())),
            };
            let mut answers = wait(
                ServerReflectionClient::new(connect(&service.url))
                    .server_reflection_info(tokio_stream::once(request)),
            )
            .unwrap();
            format!("{:?}", wait(answers.get_mut().message()))
        }};
    }
    assert!(
        [services!(v1), services!(v1alpha)]
            .iter()
            .all(|list| list.contains("fbrs.v1.Control") && list.contains("grpc.health.v1.Health"))
    );
}

fn definition(states: u32, horizon: u32) -> v1::Definition {
    let square =
        Some(v1::Matrix { rows: states, cols: states, values: vec![1e-3; (states * states) as usize] });
    v1::Definition {
        period_seconds: 1.0,
        horizon,
        model: Some(v1::Model { a: square.clone(), b: square, ..Default::default() }),
        ..Default::default()
    }
}

#[test]
fn oversized_definitions_are_refused_under_a_memory_cap_while_a_loop_runs_on() {
    let service = Service::after("ulimit -d 250000", &["--max-memory", "100"]);
    let (channel, mut runner) = (connect(&service.url), plant(&service.options(), "diesel", Pace::Lockstep));
    let defined = |definition| v1::Open {
        controller: Some(open::Controller::Definition(definition)),
        ..Default::default()
    };
    let file = |text: String| v1::Open {
        controller: Some(open::Controller::File(text.into())),
        ..Default::default()
    };
    let mut boastful = definition(1, 1);
    boastful.model.as_mut().unwrap().a =
        Some(v1::Matrix { rows: u32::MAX, cols: u32::MAX, values: Vec::new() });
    let crowded = v1::Resume { unanswered: vec![v1::Sample::default(); 400_000], ..Default::default() };
    for (open, code, words) in [
        (defined(definition(1, u32::MAX)), Code::ResourceExhausted, "mpc.horizon"),
        (defined(definition(200, 2000)), Code::ResourceExhausted, "the limit is 512 MiB"),
        (defined(definition(20, 200)), Code::ResourceExhausted, "--max-memory"),
        (
            defined(v1::Definition { formulation: v1::Formulation::Condensed.into(), ..definition(4, 2000) }),
            Code::ResourceExhausted,
            "MiB",
        ),
        (defined(boastful), Code::ResourceExhausted, "model.A"),
        (
            defined(v1::Definition { rows: vec![v1::Row::default(); 1_000_000], ..definition(1, 1) }),
            Code::ResourceExhausted,
            "8192",
        ),
        (v1::Open { resume: Some(crowded), ..named("diesel") }, Code::ResourceExhausted, "8192"),
        (v1::Open { plan_length: Some(u32::MAX), ..named("diesel") }, Code::ResourceExhausted, "plan_length"),
        (file("#".repeat(3 << 20)), Code::ResourceExhausted, "2 MiB"),
        (file("#".repeat(5 << 20)), Code::OutOfRange, "too large"),
        (file(format!("a = [{}]", "1,".repeat(500_000))), Code::InvalidArgument, "unknown key"),
        (file(format!("a = {}", "[".repeat(100_000))), Code::InvalidArgument, "line 1"),
        (v1::Open::default(), Code::InvalidArgument, "expected a name"),
    ] {
        let status = Raw::open(&channel, open).unwrap_err();
        assert!(status.code() == code && status.message().contains(words), "{words}: {status:?}");
        assert_eq!(runner.step().step.source, Source::Optimum);
    }
    assert_eq!(runner.control().reconnections(), 0);
}

#[test]
fn admission_says_which_limit_a_loop_would_break_and_frees_its_share() {
    let service = Service::start(&["--max-loops", "2", "--max-load", "0.0001"]);
    let channel = connect(&service.url);
    let refusal = |open| {
        Raw::open(&channel, open)
            .map(drop)
            .map_err(|status| (status.code(), status.message().to_owned()))
            .unwrap_err()
    };
    let leisurely = || v1::Open { interval_seconds: 1e4, ..named("spacecraft") };
    let mut loops = vec![Raw::open(&channel, leisurely()).unwrap()];
    let (too_fast, too_heavy) = (
        refusal(v1::Open { interval_seconds: 1e-6, ..named("diesel") }),
        refusal(v1::Open { interval_seconds: 0.2, ..named("diesel") }),
    );
    loops.push(Raw::open(&channel, leisurely()).unwrap());
    for ((code, message), words) in
        [(too_fast, "samples come every"), (too_heavy, "--max-load"), (refusal(leisurely()), "--max-loops")]
    {
        assert!(code == Code::ResourceExhausted && message.contains(words), "{message}");
    }
    loops.pop();
    eventually("a closed loop makes room", || Raw::open(&channel, leisurely()).is_ok());
}

#[test]
fn a_rig_that_never_reads_is_dropped_and_holds_up_no_other() {
    let service = Service::start(&[]);
    let channel = connect(&service.url);
    let deaf = Raw::open(&channel, v1::Open { plan_length: Some(1000), ..named("spacecraft") }).unwrap();
    let (mut neighbour, mut step) = (Raw::open(&channel, named("spacecraft")).unwrap(), 0);
    eventually("the deaf loop is ended", || {
        step += 1;
        deaf.send(sample(step));
        assert_eq!(neighbour.call(sample(step)).source(), v1::Source::Optimum);
        service.metric("fbrs_open_loops", &[]) == 1.0
    });
}

/// Panics at a state of 1, and at a state of 2 waits to be let go.
struct Treacherous(Arc<Barrier>);

impl Dynamics for Treacherous {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        assert_ne!(x[0].re, 1.0, "this panic is part of the test");
        if x[0].re == 2.0 && x[0].eps == 1.0 {
            _ = (self.0.wait(), self.0.wait());
        }
        rates[0] = u[0];
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs[0] = x[0];
    }
}

#[test]
fn a_stuck_solve_or_a_panic_touches_no_other_loop_even_on_the_same_connection() {
    let (barrier, mut config) = (Arc::new(Barrier::new(2)), Config::ephemeral());
    let own = barrier.clone();
    config.catalog = Catalog::built_in().with("treacherous", move || {
        let (mut design, one) = (Design::new("treacherous", 1.0, 2), vec![Signal::new("a", "")]);
        (design.signals.states, design.signals.inputs, design.signals.outputs) =
            (one.clone(), one.clone(), one);
        fbrs_mpc::Controller::nonlinear(design, Treacherous(own.clone()))
    });
    let server = Server::start(config).unwrap();
    let channel = connect(&server.urls()[0]);
    let mut neighbour = Raw::open(&channel, named("spacecraft")).unwrap();
    for (step, channel) in [(0, &channel), (10, &connect(&server.urls()[0]))] {
        let mut stream = Raw::open(channel, named("treacherous")).unwrap();
        let at = |step, state| v1::Sample {
            step,
            measurement: vec![state],
            reference: vec![0.0],
            ..Default::default()
        };
        stream.send(at(0, 2.0));
        barrier.wait();
        assert_eq!(neighbour.call(sample(step)).source(), v1::Source::Optimum);
        barrier.wait();
        stream.receive().unwrap();
        stream.send(at(1, 1.0));
        assert_eq!(stream.receive().unwrap_err().code(), Code::Internal);
        assert_eq!(neighbour.call(sample(step + 1)).source(), v1::Source::Optimum);
    }
}

#[test]
fn a_unix_socket_with_busy_polling_serves_and_is_removed() {
    let folder = tempfile::tempdir().unwrap();
    let mut service =
        Service::start(&["--listen", &format!("unix:{}/socket", text(folder.path())), "--busy-poll"]);
    let mut control = service.options().open(Controller::named("spacecraft")).unwrap();
    assert_eq!(control.step(Sample::new(&sample(0).measurement)).source, Source::Optimum);
    service.signal("TERM");
    assert!(service.child.wait().unwrap().success() && files_in(folder.path()).is_empty());
}
