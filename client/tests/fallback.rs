//! What reaches the plant when replies are late, wrong or missing.

mod scripted;

use fbrs_client::{Change, Controller, ErrorKind, Loop, Source, contract};
use scripted::{AMPLE, BRIEF, Server, open, optimum, options, sample, tuning};

/// The input and the source of steps that get no reply.
fn unanswered(control: &mut Loop, steps: usize) -> Vec<(f64, Source)> {
    let mut outcomes = Vec::new();
    for _ in 0..steps {
        let step = control.step(sample().budget(BRIEF));
        assert!(step.late && step.round_trip >= BRIEF && step.status == "none");
        assert_eq!(step.input, control.input());
        outcomes.push((step.input[0], step.source));
    }
    outcomes
}

#[test]
fn missed_steps_follow_the_plan_inside_the_limits_and_then_hold() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    assert_eq!(unanswered(&mut control, 1), [(0.0, Source::Hold)]);
    stream.reply(optimum(1, 0.5, &[0.75, 5.0, -5.0]));
    let step = control.step(sample());
    assert!(!step.late && step.round_trip < AMPLE);
    assert_eq!((step.number, step.input[0], step.source), (1, 0.5, Source::Optimum));
    let expected = [(0.75, Source::Plan), (1.75, Source::Plan), (-0.25, Source::Plan), (-0.25, Source::Hold)];
    assert_eq!(unanswered(&mut control, 4), expected);
    assert_eq!(control.step(sample().budget(BRIEF)).number, 6);
}

#[test]
fn a_plan_is_not_followed_if_the_server_only_holds_or_if_it_is_not_finite() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    stream.reply(contract::Reply { source: contract::Source::Hold.into(), ..optimum(0, 0.0, &[0.75]) });
    control.step(sample());
    assert_eq!(unanswered(&mut control, 1), [(0.0, Source::Hold)]);
    stream.reply(optimum(2, 0.5, &[f64::NAN, 1e18, 0.25]));
    control.step(sample());
    assert_eq!(unanswered(&mut control, 3), [(0.5, Source::Hold), (0.5, Source::Hold), (0.25, Source::Plan)]);
}

#[test]
fn padding_is_not_called_a_plan_whether_or_not_the_server_says_where_it_starts() {
    for planned in [Some(2), None] {
        let server = Server::start();
        server.opened.lock().unwrap().controller.as_mut().unwrap().horizon = 3;
        let (mut control, stream) = open(&[&server]);
        stream.reply(contract::Reply { planned, ..optimum(0, 0.5, &[0.75; 9]) });
        control.step(sample());
        assert_eq!(
            unanswered(&mut control, 3),
            [(0.75, Source::Plan), (0.75, Source::Plan), (0.75, Source::Hold)]
        );
    }
}

#[test]
fn a_late_replys_input_is_dropped_and_its_plan_is_followed() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    unanswered(&mut control, 1);
    let plan: Vec<f64> = (1..=20_000).map(|k| f64::from(k) * 1e-5).collect();
    stream.reply(optimum(0, -1.0, &plan));
    let mut steps = std::iter::repeat_with(|| control.step(sample().budget(BRIEF))).take(plan.len());
    let step = steps.find(|step| step.input != [0.0]).unwrap();
    assert_eq!(step.source, Source::Plan);
    assert_eq!(step.input, [plan[step.number as usize - 1]]);
}

#[test]
fn a_reply_to_an_earlier_step_is_not_taken_for_this_ones() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    unanswered(&mut control, 1);
    stream.reply(optimum(0, -1.0, &[]));
    stream.reply(optimum(1, 0.5, &[]));
    let step = control.step(sample());
    assert_eq!((step.number, step.input[0]), (1, 0.5));
}

#[test]
fn a_reply_that_is_read_after_the_deadline_is_late_though_it_is_there() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    // The odd replies are mostly read from the socket along with the even ones.
    for even in (0..40).step_by(2) {
        stream.reply(optimum(even, 0.0, &[]));
        stream.reply(optimum(even + 1, 1.0, &[]));
        assert!(!control.step(sample()).late);
        let step = control.step(sample().budget(std::time::Duration::ZERO));
        assert_eq!((step.late, step.input[0]), (true, 0.0));
    }
}

#[test]
fn a_reply_beyond_the_limits_is_cut_to_them_counting_from_what_was_applied() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    // What the rig says it applied, what the server wants, and what the plant must get.
    let cases = [
        (None, 5.0, 1.0),
        (None, -5.0, -1.0),
        (Some(9.5), 20.0, 10.0),
        (Some(-30.0), 0.0, -10.0),
        (Some(1e18), 0.0, -9.0),
    ];
    for (number, (applied, wanted, expected)) in (0..).zip(cases) {
        let before = control.input()[0];
        stream.reply(optimum(number, wanted, &[]));
        assert_eq!(control.step(sample().applied(applied.as_slice())).input, [expected]);
        assert_eq!(stream.sample().applied, [applied.unwrap_or(before)]);
    }
}

#[test]
fn new_limits_bind_before_they_are_confirmed_but_never_beyond_the_confirmed_ones() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    stream.reply(optimum(0, 1.0, &[1.0; 20]));
    control.step(sample());
    let mut late_with = |change: Change| control.step(sample().change(change).budget(BRIEF)).input[0];
    assert_eq!(late_with(Change::new().input_limits(&[], &[0.0, 0.0])), 1.0);
    assert_eq!(late_with(Change::new().input_limits(&[1e18], &[f64::NAN])), 1.0);
    assert_eq!(late_with(Change::new().input_limits(&[], &[-11.0])), 1.0);
    assert_eq!(late_with(Change::new().input_limits(&[], &[0.0]).move_weight(&[-1.0])), 1.0);
    assert_eq!(late_with(Change::new().input_limits(&[], &[0.5])), 0.5);
    assert_eq!(late_with(Change::new()), 0.5);
    let limit = contract::Matrix { rows: 1, cols: 1, values: vec![0.25] };
    let by_key = contract::Tuning { keys: [("limits.input_max".into(), limit)].into(), ..Default::default() };
    assert_eq!(late_with(by_key.into()), 0.25);
    assert!(late_with(Change::new().input_limits(&[50.0], &[60.0])) <= 10.0);

    let confirmed = contract::Tuning { input_max: vec![-3.0], ..tuning() };
    stream.reply(contract::Reply { tuning: Some(confirmed), ..optimum(9, 1.0, &[]) });
    assert_eq!(control.step(sample()).input, [-3.0]);
    assert_eq!(control.description().input_limits.max, [-3.0]);
}

#[test]
fn a_reference_is_held_through_its_preview_and_a_bad_one_is_sent_only_once() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    let cases: [(&[f64], &[f64]); 9] = [
        (&[], &[7.0]),
        (&[1.0, 2.0, 3.0], &[1.0, 2.0, 3.0]),
        (&[], &[2.0, 3.0]),
        (&[], &[3.0]),
        (&[], &[3.0]),
        (&[f64::INFINITY], &[f64::INFINITY]),
        (&[], &[3.0]),
        (&[3.4e38], &[3.4e38]),
        (&[], &[3.0]),
    ];
    for (number, (given, sent)) in (0..).zip(cases) {
        stream.reply(optimum(number, 0.0, &[]));
        control.step(sample().reference(given));
        assert_eq!(stream.sample().reference, sent);
    }
}

#[test]
fn nothing_beyond_the_limit_on_messages_is_sent() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    let preview: Vec<f64> = (0..1_000_000).map(f64::from).collect();
    for (number, given) in (0..).zip([&preview[..], &[]]) {
        stream.reply(optimum(number, 0.0, &[]));
        assert_eq!(control.step(sample().reference(given)).refusals, []);
        assert_eq!(stream.sample().reference, preview[number as usize..][..66]);
    }
    stream.reply(optimum(2, 0.0, &[]));
    assert_eq!(control.step(sample().input_reference(&preview)).refusals[0].field, "sample");
    assert!(stream.sample().measurement.is_empty());
}

#[test]
fn an_interrupted_wait_leaves_the_input_as_it_was_and_the_loop_goes_on() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    stream.reply(optimum(0, 1.0, &[2.0, 3.0]));
    control.step(sample());
    assert_eq!(control.step_interruptibly(sample(), &mut || Err("stop")), Err("stop"));
    assert_eq!(control.input(), [1.0]);
    // The plan wants 3 by now, but the plant is still at 1. So near its deadline a step is not interrupted.
    assert_eq!(control.step_interruptibly(sample().budget(BRIEF), &mut || Err("stop")).unwrap().input, [2.0]);
}

#[test]
fn a_server_that_opens_a_loop_without_a_usable_input_or_period_is_not_used() {
    let faults: [fn(&mut contract::Opened); 3] = [
        |opened| opened.initial_input.clear(),
        |opened| opened.initial_input[0] = f64::NAN,
        |opened| opened.controller.as_mut().unwrap().period_seconds = -1.0,
    ];
    for fault in faults {
        let server = Server::start();
        fault(&mut server.opened.lock().unwrap());
        let error = options(&[&server]).open(Controller::named("scripted")).err().unwrap();
        assert_eq!(error.kind, ErrorKind::Unreachable);
    }
}

#[test]
fn a_step_has_the_servers_times() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    let times = fbrs_client::contract::Reply {
        turnaround_seconds: 0.25,
        prepare_seconds: 0.5,
        ..optimum(0, 0.0, &[])
    };
    stream.reply(times);
    let step = control.step(sample());
    assert_eq!(step.turnaround.as_secs_f64(), 0.25);
    assert_eq!(step.prepare.as_secs_f64(), 0.5);
}
