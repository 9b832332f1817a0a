//! What the client does with the limits and prices that a sample has vary.

mod scripted;

use fbrs_client::{Source, Varied, contract};
use scripted::{BRIEF, Server, open, optimum, sample};

fn server_with_previews() -> Server {
    let server = Server::start();
    server.opened.lock().unwrap().controller.as_mut().unwrap().preview_keys = vec!["input_max".into()];
    server
}

#[test]
fn a_preview_moves_on_by_itself_until_it_is_withdrawn_and_a_bad_one_goes_only_once() {
    let server = server_with_previews();
    let (mut control, stream) = open(&[&server]);
    let given: [Option<&[f64]>; 6] =
        [Some(&[3.0, 2.0, 1.0]), None, Some(&[f64::NEG_INFINITY]), None, Some(&[]), None];
    let expected: [&[f64]; 6] = [&[3.0, 2.0, 1.0], &[2.0, 1.0], &[f64::NEG_INFINITY], &[1.0], &[], &[]];
    for (step, (given, expected)) in (0..).zip(given.into_iter().zip(expected)) {
        stream.reply(optimum(step, 0.0, &[]));
        control.step(given.map_or_else(sample, |values| sample().preview(Varied::InputMax, values)));
        assert_eq!(stream.sample().previews.remove("input_max").unwrap_or_default().values, expected);
    }
}

#[test]
fn a_missed_step_keeps_the_input_limits_of_its_own_sample_within_the_move_limits() {
    let server = server_with_previews();
    let (mut control, stream) = open(&[&server]);
    stream.reply(contract::Reply { planned: Some(4), ..optimum(0, 1.0, &[2.0; 4]) });
    control.step(sample());
    let mut inputs =
        control.step(sample().preview(Varied::InputMax, &[0.5, -3.0, -3.0, 9.0]).budget(BRIEF)).input;
    for _ in 0..3 {
        inputs.extend(control.step(sample().budget(BRIEF)).input);
    }
    assert_eq!(inputs, [0.5, -1.5, -3.0, -2.0]);
}

#[test]
fn a_server_that_would_ignore_previews_is_given_nothing_to_solve() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    stream.reply(contract::Reply { source: contract::Source::Hold.into(), ..optimum(0, 0.0, &[]) });
    let step = control.step(sample().preview(Varied::InputMax, &[-0.5]));
    assert!(stream.sample().measurement.is_empty());
    assert_eq!(
        (step.source, step.input[0], step.refusals[0].field.as_str()),
        (Source::Hold, -0.5, "previews")
    );
}

#[test]
fn a_hold_keeps_the_limits_that_the_reply_has_and_their_maximum_wins_when_one_is_missed() {
    let server = server_with_previews();
    let (mut control, stream) = open(&[&server]);
    let source = contract::Source::Hold.into();
    stream.reply(contract::Reply { source, input_max: vec![-1.5], ..optimum(0, -1.5, &[]) });
    assert_eq!(control.step(sample()).input, [-1.5]);
    assert_eq!(control.step(sample().preview(Varied::InputMin, &[4.0]).budget(BRIEF)).input, [-1.5]);
}

#[test]
fn sides_that_cross_go_once_if_they_come_together_and_are_put_in_order_if_not() {
    let server = server_with_previews();
    let (mut control, stream) = open(&[&server]);
    let mut sent_for = |sample| {
        control.step(fbrs_client::Sample::budget(sample, BRIEF));
        let mut sent = stream.sample().previews;
        ["input_min", "input_max"].map(|side| sent.remove(side).unwrap_or_default().values)
    };
    let crossed = sample().preview(Varied::InputMin, &[0.0, 3.0]).preview(Varied::InputMax, &[2.0]);
    assert_eq!(sent_for(crossed), [vec![0.0, 3.0], vec![2.0]]);
    assert_eq!(sent_for(sample().preview(Varied::InputMin, &[0.0, 1.0, 3.0])), [vec![0.0, 1.0, 3.0], vec![]]);
    assert_eq!(sent_for(sample().preview(Varied::InputMax, &[2.0])), [vec![1.0, 2.0], vec![2.0]]);
}
