//! The contract over a real socket: bad samples, isolation, metrics and standard services.
#![cfg(unix)]

mod support;

use fbrs_client::{Controller, ErrorKind, Sample, Source};
use fbrs_mpc::{Design, Dual, Dynamics, Signal};
use fbrs_proto::v1;
use fbrs_server::{Catalog, Config, Replay, Server};
use std::sync::{Arc, Barrier};
use support::raw::{Raw, connect, named, sample, wait};
use support::*;
use tonic::Code;

#[test]
fn a_bad_sample_is_named_gets_a_fallback_and_leaves_the_loop_unharmed() {
    let service = Service::start(&[]);
    let mut stream = Raw::open(&connect(&service.url), named("spacecraft")).unwrap();
    let first = stream.call(sample(10));
    let feedback = Some(v1::Feedback { round_trip_seconds: vec![f64::NAN, -1.0, f64::INFINITY], missed: 0 });
    let sent_seconds = Some(f64::NAN);
    for (bad, field) in [
        (v1::Sample { measurement: vec![0.0; 5], ..sample(11) }, "measurement"),
        (v1::Sample { measurement: vec![f64::NAN; 6], feedback, ..sample(12) }, "measurement"),
        (v1::Sample { reference: vec![f64::INFINITY; 6], sent_seconds, ..sample(13) }, "reference"),
        (v1::Sample { applied: vec![f64::NAN; 3], ..sample(14) }, "applied"),
        (v1::Sample { disturbance: vec![1.0], ..sample(15) }, "disturbance"),
        (sample(10), "step"),
        (sample(3), "step"),
        (sample(u64::MAX), "step"),
        (v1::Sample { budget_seconds: AMPLE.as_secs_f64(), ..Default::default() }, "step"),
    ] {
        let reply = stream.call(bad);
        assert_eq!(reply.refusals[0].field, field);
        assert!(matches!(reply.source(), v1::Source::Plan | v1::Source::Hold));
        assert_eq!(reply.input.len(), 3);
        assert!(reply.input.iter().chain(&reply.plan).all(|torque| torque.abs() <= 1.0));
    }

    let after = stream.call(v1::Sample { budget_seconds: f64::INFINITY, ..sample(16) });
    assert_eq!(after.source(), v1::Source::Optimum);
    assert!(after.input.iter().zip(&first.input).all(|(a, b)| (a - b).abs() < 1e-9));
    let hurried = stream.call(v1::Sample { budget_seconds: 1e-12, ..sample(17) });
    assert_eq!(hurried.source(), v1::Source::Plan);
    assert_eq!(hurried.status(), v1::SolverStatus::TimeLimit);
    assert_eq!(hurried.input, after.plan[..3]);

    drop(stream);
    service.wait_until_idle();
    assert_eq!(service.metric("fbrs_refused_inputs_total", &[]), 9.0);
    assert_eq!(service.metric("fbrs_round_trip_seconds_sum", &[]), 0.0);
    assert_eq!(service.metric("fbrs_deadline_misses_total", &["server"]), 1.0);
    assert_eq!(service.metric("fbrs_deadline_misses_total", &["rig"]), 0.0);
}

#[test]
fn metrics_start_at_zero_agree_with_the_rig_and_have_bounded_labels() {
    let service = Service::start(&[]);
    let slide = example_text("controllers/slide.toml");
    let open_as = |name: &str| {
        let renamed = slide.replace("\"slide\"", &format!("'{name}'"));
        service.options().open(Controller::file(renamed)).unwrap()
    };
    let control = open_as("a\"} 1\\");
    assert_eq!(service.metric("fbrs_deadline_misses_total", &["controller=\"a_} 1_\""]), 0.0);
    assert_eq!(service.metric("fbrs_open_loops", &[]), 1.0);
    drop(control);
    for i in 0..80 {
        open_as(&format!("rig {i}"));
    }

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
    // The built-in controllers, the first 64 names that rigs bring, and one label for all others.
    let labels = service.scrape().lines().filter(|line| line.starts_with("fbrs_open_loops")).count();
    assert_eq!(labels, 6 + 64 + 1);
}

#[test]
fn a_folder_is_offered_by_name_and_read_again_without_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(example("controllers/heater.toml"), folder.path().join("a.TOML")).unwrap();
    let service = Service::start(&["--controllers", text(folder.path())]);
    let refusal = |name: &str| service.options().open(Controller::named(name)).err();
    let unknown = refusal("servo").unwrap();
    assert_eq!(unknown.kind, ErrorKind::Invalid);
    assert!(
        unknown.message.contains("asteroid, diesel, diesel-economic, f16, heater, spacecraft"),
        "{unknown}"
    );

    std::fs::copy(example("controllers/servo.toml"), folder.path().join("b.toml")).unwrap();
    std::fs::write(folder.path().join("broken.toml"), "period = []").unwrap();
    assert_eq!(refusal("servo"), None);
    assert!(refusal("broken").unwrap().message.contains("broken.toml: line 1"));

    let listed = fbrs(&["list", "--server", &service.url, "--json"]).json();
    assert_eq!(listed.as_array().unwrap().len(), 8);
    assert_eq!(listed[4]["measurements"][0]["unit"], "°C");
    fbrs(&["serve", "--controllers", text(folder.path())]).assert_fails(2, "broken.toml: line 1");
}

#[test]
fn reflection_answers_in_both_versions() {
    let service = Service::start(&[]);
    // A macro, since the two versions have the same messages under different types.
    macro_rules! services {
        ($version:ident) => {{
            use tonic_reflection::pb::$version::ServerReflectionRequest;
            use tonic_reflection::pb::$version::server_reflection_client::ServerReflectionClient;
            use tonic_reflection::pb::$version::server_reflection_request::MessageRequest;
            let message_request = Some(MessageRequest::ListServices(String::new()));
            let request = ServerReflectionRequest { host: String::new(), message_request };
            let mut client = ServerReflectionClient::new(connect(&service.url));
            let mut answers = wait(client.server_reflection_info(tokio_stream::once(request))).unwrap();
            format!("{:?}", wait(answers.get_mut().message()))
        }};
    }
    for list in [services!(v1), services!(v1alpha)] {
        assert!(list.contains("fbrs.v1.Control"), "{list}");
        assert!(list.contains("grpc.health.v1.Health"), "{list}");
    }
}

#[test]
fn a_rig_that_never_reads_is_dropped_and_holds_up_no_other() {
    let service = Service::start(&[]);
    let channel = connect(&service.url);
    let deaf = Raw::open(&channel, v1::Open { plan_length: Some(1000), ..named("spacecraft") }).unwrap();
    let mut neighbour = Raw::open(&channel, named("spacecraft")).unwrap();
    let mut step = 0;
    eventually("the deaf loop is ended", || {
        step += 1;
        deaf.send(sample(step));
        assert_eq!(neighbour.call(sample(step)).source(), v1::Source::Optimum);
        service.metric("fbrs_open_loops", &[]) == 1.0
    });
}

const PANICKING_STATE: f64 = 1.0;
const STUCK_STATE: f64 = 2.0;

/// An integrator that panics in one state. In another it meets the test at a barrier, and waits for it there again.
struct Faulty(Arc<Barrier>);

impl Dynamics for Faulty {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        assert_ne!(x[0].re, PANICKING_STATE, "this panic is part of the test");
        // The derivative by the state is taken once in a step.
        if x[0].re == STUCK_STATE && x[0].eps == 1.0 {
            self.0.wait();
            self.0.wait();
        }
        rates[0] = u[0];
    }

    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs[0] = x[0];
    }
}

fn with_faulty_controller(barrier: Arc<Barrier>) -> Catalog {
    Catalog::built_in().with("faulty", move || {
        let mut design = Design::new("faulty", 1.0, 2);
        design.signals.states = vec![Signal::new("a", "")];
        design.signals.inputs = vec![Signal::new("a", "")];
        design.signals.outputs = vec![Signal::new("a", "")];
        fbrs_mpc::Controller::nonlinear(design, Faulty(barrier.clone()))
    })
}

#[test]
fn a_stuck_solve_or_a_panic_touches_no_other_loop_even_on_the_same_connection() {
    let barrier = Arc::new(Barrier::new(2));
    let folder = tempfile::tempdir().unwrap();
    let mut config = Config::ephemeral();
    config.catalog = with_faulty_controller(barrier.clone());
    config.record = Some(folder.path().into());
    let server = Server::start(config).unwrap();
    let same_connection = connect(&server.urls()[0]);
    let other_connection = connect(&server.urls()[0]);
    let mut neighbour = Raw::open(&same_connection, named("spacecraft")).unwrap();
    let at = |step, state| v1::Sample { measurement: vec![state], reference: vec![0.0], ..sample(step) };
    for (step, channel) in [(0, &same_connection), (10, &other_connection)] {
        let mut faulty = Raw::open(channel, named("faulty")).unwrap();
        faulty.send(at(0, STUCK_STATE));
        barrier.wait();
        assert_eq!(neighbour.call(sample(step)).source(), v1::Source::Optimum);
        barrier.wait();
        faulty.receive().unwrap();

        faulty.send(at(1, PANICKING_STATE));
        assert_eq!(faulty.receive().unwrap_err().code(), Code::Internal);
        assert_eq!(neighbour.call(sample(step + 1)).source(), v1::Source::Optimum);
    }

    server.stop();
    let recording =
        files_in(folder.path()).into_iter().find(|file| text(file).ends_with("faulty.fbrs")).unwrap();
    // A barrier for one holds nothing up.
    let mut replay = Replay::open(&recording, &with_faulty_controller(Arc::new(Barrier::new(1)))).unwrap();
    assert_eq!(replay.by_ref().count(), 1);
    assert_eq!(replay.crash().map(|crash| (crash.step, crash.recurs)), Some((1, true)));
}

#[test]
fn a_unix_socket_with_busy_polling_serves_and_is_removed() {
    let folder = tempfile::tempdir().unwrap();
    let socket = format!("unix:{}/socket", text(folder.path()));
    let mut service = Service::start(&["--listen", &socket, "--busy-poll"]);
    let mut control = service.options().open(Controller::named("spacecraft")).unwrap();
    assert_eq!(control.step(Sample::new(&sample(0).measurement)).source, Source::Optimum);
    service.signal("TERM");
    assert!(service.wait_for_exit().success());
    assert!(files_in(folder.path()).is_empty());
}
