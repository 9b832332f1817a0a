//! Servers that freeze, die and stop, and links that are cut. The plant must never get a bad input.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Options, Sample, Source};
use fbrs_rig::{Row, Runner};
use std::net::TcpStream;
use std::time::Duration;
use support::raw::{Raw, connect, named, sample, wait};
use support::recorded::{PLAN_LENGTH, Recorded, assert_on_limit, highest_optimum};
use support::relay::Relay;
use support::*;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

const DIESEL_PERIOD: Duration = Duration::from_millis(8);
/// How long a rig bears with a silent link before it tries another.
const SHORT_PATIENCE: Duration = Duration::from_millis(100);

/// Steps with the diesel's real deadline, for when no reply can come.
fn missed_steps(runner: &mut Runner, steps: usize) -> Vec<Row> {
    (0..steps).map(|_| runner.step_with(|sample| sample.budget(DIESEL_PERIOD))).collect()
}

fn failing_over(urls: &[&String]) -> Options {
    Options::new(urls.iter().copied()).budget(AMPLE).interval(AMPLE).open_timeout(AMPLE)
}

#[track_caller]
fn assert_optimal(rows: &[Row]) {
    for Row { step, .. } in rows {
        assert!(step.source == Source::Optimum && !step.late && step.outage.is_none(), "{step:?}");
    }
}

#[test]
fn a_freeze_of_200_ms_costs_25_steps_and_the_backlog_is_skipped() {
    let recorded = Recorded::start(&[]);
    let service = &recorded.service;
    let mut runner = plant(&service.options().patience(AMPLE), "diesel");
    let before = run_steps(&mut runner, 70);
    service.freeze();
    let frozen = missed_steps(&mut runner, 25);
    service.thaw();
    let after = run_steps(&mut runner, 50);
    drop(runner);
    assert_optimal(&before);
    assert_optimal(&after);

    let answers = recorded.answers(1);
    for (row, planned) in frozen.iter().zip(&answers[69].plan) {
        assert!(row.step.late);
        assert_eq!(row.step.source, Source::Plan);
        assert_eq!(&row.step.input, planned);
    }
    for row in before.iter().chain(&after) {
        let answer = answers.iter().find(|answer| answer.reply.step == row.step.number).unwrap();
        answer.unclamped();
        assert_eq!(row.step.input, answer.reply.input);
    }

    service.wait_until_idle();
    assert_eq!(service.metric("fbrs_deadline_misses_total", &["rig"]), 25.0);
    // The last frozen sample may be answered, or be overtaken like the rest.
    assert!((24.0..=25.0).contains(&service.metric("fbrs_deadline_misses_total", &["server"])));
    assert!(service.metric("fbrs_steps_total", &["skipped"]) >= 24.0);
}

#[test]
fn a_standby_takes_over_the_estimate_the_delay_and_the_live_changes_without_a_bump() {
    const REFUSED_AT: usize = 40;
    const KILLED_AT: usize = 200;
    /// Above the power at the take-over, so as to hide no bump, and reached when the inlet cools at step 220.
    const POWER_MAX: f64 = 8.8;
    let edit = |k: usize, sample: Sample| match k {
        20 => sample.change(Change::new().move_weight(&[30.0]).input_limits(&[], &[POWER_MAX])),
        30 => sample.discrete_model(&[0.88, 0.02, 0.05, 0.9], &[1.0, 0.0], &[2.0, 0.75]),
        REFUSED_AT => sample.change(Change::new().move_weight(&[-1.0])).discrete_model(&[1.0], &[1.0], &[]),
        _ => sample,
    };
    let mut first = Service::start(&[]);
    let standby = Recorded::start(&[]);
    let untouched = Service::start(&[]);
    let mut runner = heater(&failing_over(&[&first.url, &standby.service.url]));
    let mut undisturbed = heater(&untouched.options());
    for k in 0..260 {
        if k == KILLED_AT {
            first.kill();
        }
        let step = runner.step_with(|sample| edit(k, sample)).step;
        let expected = undisturbed.step_with(|sample| edit(k, sample)).step;
        assert_eq!(step.source, Source::Optimum, "step {k}");
        assert!((step.input[0] - expected.input[0]).abs() < 5e-3, "step {k}: {step:?}\n{expected:?}");
        assert_eq!(step.refusals.len(), if k == REFUSED_AT { 2 } else { 0 });
    }
    assert_eq!(runner.control().server(), standby.service.url);
    assert_eq!(runner.control().reconnections(), 1);
    drop(runner);
    assert_on_limit(highest_optimum(&standby.answers(1), KILLED_AT as u64, 0), POWER_MAX);
}

#[test]
fn a_standby_that_is_far_slower_to_answer_is_reached_in_the_end() {
    let mut first = Service::start(&[]);
    let standby = Service::start(&[]);
    let distant = Relay::to(&standby.url, Duration::from_millis(900));
    let mut runner = plant(&failing_over(&[&first.url, &distant.url]), "f16");
    first.kill();
    assert_eq!(runner.step_with(|sample| sample.budget(AMPLE)).step.source, Source::Optimum);
    assert_eq!(runner.control().server(), distant.url);
}

#[test]
fn a_cut_link_is_ridden_out_its_loop_is_freed_and_a_change_made_meanwhile_arrives() {
    const VGT: usize = 1;
    const VGT_MAX: f64 = 40.5;
    let recorded = Recorded::start(&["--keepalive", "1"]);
    let service = &recorded.service;
    let relay = Relay::to(&service.url, Duration::ZERO);
    let mut runner = plant(&failing_over(&[&relay.url]).patience(SHORT_PATIENCE), "diesel");
    run_steps(&mut runner, 70);

    relay.cut();
    let change = Change::new().input_limits(&[], &[80.0, VGT_MAX]);
    let mut cut_off = vec![runner.step_with(|sample| sample.budget(DIESEL_PERIOD).change(change))];
    cut_off.extend(missed_steps(&mut runner, 50));
    assert!(cut_off[50].step.outage.is_some());
    service.wait_until_idle();

    // The rig follows the last plan under the new limit, which no server has seen, and then holds.
    let plan = recorded.answers(1).remove(69).plan;
    assert!(plan.iter().all(|planned| planned[VGT] > VGT_MAX), "{plan:?}");
    for (k, Row { step, .. }) in cut_off.iter().enumerate() {
        assert_eq!(step.source, if k < PLAN_LENGTH { Source::Plan } else { Source::Hold });
        assert_eq!(step.input, [plan[k.min(PLAN_LENGTH - 1)][0], VGT_MAX]);
    }

    relay.mend();
    assert_optimal(&run_steps(&mut runner, 20));
    assert_eq!(runner.control().description().input_limits.max, [80.0, VGT_MAX]);
    drop(runner);
    service.wait_until_idle();
    assert_eq!(service.metric("fbrs_deadline_misses_total", &["rig"]), 51.0);
    assert_on_limit(highest_optimum(&recorded.answers(2), 121, VGT), VGT_MAX);
}

#[test]
fn a_rig_that_pauses_keeps_its_loop() {
    let service = Service::start(&["--keepalive", "1"]);
    let mut runner = plant(&service.options(), "spacecraft");
    runner.step();
    // The pause is the subject: a rig that answers no ping is dropped after two seconds.
    std::thread::sleep(Duration::from_millis(3500));
    assert_eq!(runner.step().step.source, Source::Optimum);
    assert_eq!(runner.control().reconnections(), 0);
}

#[test]
fn sigterm_turns_health_tells_the_loops_and_exits_cleanly() {
    // No ping is due before the test gives up, so only the shutdown can rid the server of the mute peer.
    let mut service = Service::start(&["--keepalive", "3600"]);
    let _mute_peer = TcpStream::connect(service.address()).unwrap();
    let channel = connect(&service.url);
    let mut health_client = HealthClient::new(channel.clone());
    let mut watch = wait(health_client.watch(HealthCheckRequest::default())).unwrap().into_inner();
    let mut next_health = || wait(watch.message()).unwrap().unwrap().status();
    let mut stream = Raw::open(&channel, named("spacecraft")).unwrap();
    stream.call(sample(0));
    assert_eq!(next_health(), ServingStatus::Serving);
    assert_eq!(fbrs(&["health", "--server", &service.url]).out, "serving\n");

    service.signal("TERM");
    assert_eq!(next_health(), ServingStatus::NotServing);
    let status = stream.receive().unwrap_err();
    assert_eq!(status.code(), tonic::Code::Unavailable);
    assert_eq!(status.message(), "the server is shutting down");
    assert!(service.wait_for_exit().success());
}

#[test]
fn an_outage_keeps_new_limits_through_many_changes_and_ignores_a_wild_applied_input() {
    let recorded = Recorded::start(&["--keepalive", "1"]);
    let relay = Relay::to(&recorded.service.url, Duration::ZERO);
    let mut runner = heater(&failing_over(&[&relay.url]).patience(SHORT_PATIENCE));
    let before = run_steps(&mut runner, 5)[4].step.input[0];
    assert!(before > 4.0);

    relay.cut();
    let brief = |sample: Sample| sample.budget(Duration::from_micros(200));
    let after = runner.step_with(|sample| brief(sample).applied(&[3.4e38])).step.input[0];
    assert!((after - before).abs() < 1.0, "{before} to {after}");
    runner.step_with(|sample| brief(sample).change(Change::new().input_limits(&[], &[1.5])));
    // More changes than the client keeps samples, so the one with the limit has to be merged into a later one.
    for _ in 0..600 {
        let row = runner.step_with(|sample| brief(sample).change(Change::new().move_weight(&[30.0])));
        assert_eq!(row.step.input, [1.5]);
    }

    relay.mend();
    let resumed = run_steps(&mut runner, 5);
    assert_eq!(runner.control().description().input_limits.max, [1.5]);
    drop(runner);
    assert_on_limit(highest_optimum(&recorded.answers(2), resumed[0].step.number, 0), 1.5);
}

#[test]
fn a_standby_with_wider_limits_under_the_same_name_does_not_widen_the_loops() {
    let folder_with = |heater: &str| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("heater.toml"), heater).unwrap();
        folder
    };
    let file = example_text("controllers/heater.toml");
    let wide = folder_with(&file);
    let narrow = folder_with(&file.replace("input_max = [12]", "input_max = [7]"));
    let mut first = Service::start(&["--controllers", text(narrow.path())]);
    let standby = Recorded::start(&["--controllers", text(wide.path())]);
    let options = failing_over(&[&first.url, &standby.service.url]);
    let mut control = options.open(Controller::named("heater")).unwrap();
    first.kill();
    // Water that stays cold calls for all the power there is.
    for _ in 0..10 {
        control.step(Sample::new(&[40.0]).reference(&[0.0, 55.0]));
    }
    assert_eq!(control.reconnections(), 1);
    assert_eq!(control.description().input_limits.max, [7.0]);
    drop(control);
    assert_on_limit(highest_optimum(&standby.answers(1), 0, 0), 7.0);
}
