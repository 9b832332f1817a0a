//! When a loop leaves its server, and what the next one is told.

mod scripted;

use fbrs_client::contract::{self, refusal::Part, run_request, run_response};
use fbrs_client::{Change, Controller, ErrorKind, Loop, Method, Options, Sample};
use scripted::{AMPLE, BRIEF, Server, Stream, open, optimum, options, sample, tuning};
use std::time::{Duration, Instant};

fn with_model(a: f64) -> Sample {
    sample().discrete_model(&[a], &[1.0], &[])
}

fn model_of(resume: &contract::Resume) -> Option<f64> {
    resume.model.as_ref().map(|model| model.a[0])
}

fn refusal(step: u64, part: Part) -> contract::Refusal {
    contract::Refusal { step, part: part.into(), field: "field".into(), cause: "cause".into() }
}

fn miss(control: &mut Loop, sample: Sample) {
    assert!(control.step(sample.budget(Duration::from_micros(1))).late);
}

/// What `standby` is told when `stream` fails before step `number`.
fn resume_after(stream: Stream, control: &mut Loop, standby: &Server, number: u64) -> contract::Resume {
    stream.fail();
    standby.take_over(control, number).1.open.resume.unwrap()
}

#[test]
fn the_standby_gets_the_last_memory_tuning_and_accepted_model_and_what_went_unanswered() {
    let [first, second] = [Server::start(), Server::start()];
    let (mut control, stream) = open(&[&first, &second]);
    let memory = Some(contract::Memory { step: 0, values: vec![4.0], details: vec![5.0] });
    let retuned = Some(contract::Tuning { input_max: vec![3.0], ..tuning() });
    let refusals = vec![refusal(0, Part::Change)];
    stream.reply(contract::Reply {
        memory: memory.clone(),
        tuning: retuned.clone(),
        refusals,
        ..optimum(0, 0.0, &[])
    });
    assert_eq!(control.step(with_model(0.1)).refusals[0].to_string(), "step 0: field: cause");
    stream.reply(contract::Reply { refusals: vec![refusal(1, Part::Model)], ..optimum(1, 0.0, &[]) });
    assert_eq!(control.step(with_model(0.2)).refusals.len(), 1);
    for sample in [with_model(0.3), with_model(0.4), sample()] {
        miss(&mut control, sample);
    }

    stream.fail();
    let (step, stream) = second.take_over(&mut control, 5);
    assert!(!step.late && step.outage.is_none() && step.refusals.is_empty());
    assert_eq!((control.server(), control.reconnections()), (second.url.as_str(), 1));
    assert_eq!(stream.sample().step, 5);
    assert_eq!(stream.open.controller, Some(contract::open::Controller::Name("scripted".into())));
    let resume = stream.open.resume.unwrap();
    assert_eq!(model_of(&resume), Some(0.1));
    // So that a standby whose file has gained the table runs the loop as it was.
    assert_eq!(resume.safety, Some(Default::default()));
    assert_eq!((resume.memory, resume.tuning), (memory, retuned));
    let unanswered: Vec<_> =
        resume.unanswered.iter().map(|sample| (sample.step, sample.model.is_some())).collect();
    assert_eq!(unanswered, [(2, true), (3, true), (4, false)]);
}

/// A server that knows `Open.solver`, which a scripted one otherwise does not.
fn describing_its_solver() -> Server {
    let server = Server::start();
    server.opened.lock().unwrap().controller.as_mut().unwrap().solver = Some(Default::default());
    server
}

#[test]
fn the_solvers_overrides_go_to_the_standby_and_pass_over_one_that_would_ignore_them() {
    let [first, old, last] = [describing_its_solver(), Server::start(), describing_its_solver()];
    let controller = Controller::named("scripted")
        .method(Method::Plain)
        .tolerance(1e-4)
        .max_iterations(9)
        .warm_start(false);
    let expected = contract::SolverOptions {
        method: contract::solver_options::Method::Plain.into(),
        tolerance: Some(1e-4),
        max_iterations: Some(9),
        warm_start: Some(false),
    };
    let mut control = options(&[&first, &old, &last]).open(controller).unwrap();
    let stream = first.stream();
    assert_eq!(stream.open.solver, Some(expected));

    stream.fail();
    let (_, stream) = last.take_over(&mut control, 0);
    assert_eq!(stream.open.solver, Some(expected));
    assert_eq!(control.server(), last.url);
    assert_eq!(control.reconnections(), 1);
}

#[test]
fn a_server_that_would_ignore_the_solvers_overrides_is_refused() {
    let old = Server::start();
    let error = options(&[&old]).open(Controller::named("scripted").warm_start(false)).err().unwrap();
    assert_eq!(error.kind, ErrorKind::Invalid);
    assert!(error.message.contains("needs fbrs 0.2 or later"), "{error}");
}

#[test]
fn a_model_that_the_standby_refuses_is_not_handed_on_and_its_limits_take_over() {
    let [first, second] = [Server::start(), Server::start()];
    let (mut control, stream) = open(&[&first, &second]);
    miss(&mut control, with_model(0.1));
    let mut opened = second.opened.lock().unwrap();
    opened.refusals.push(refusal(0, Part::Model));
    opened.controller.as_mut().unwrap().tuning.as_mut().unwrap().input_max = vec![-1.0];
    drop(opened);
    stream.fail();
    let (step, stream) = second.take_over(&mut control, 1);
    assert_eq!((step.refusals.len(), step.input[0]), (1, -1.0));

    let resume = resume_after(stream, &mut control, &first, 2);
    assert_eq!(model_of(&resume), None);
    assert_eq!(resume.tuning, Some(tuning()));
    assert_eq!(control.reconnections(), 2);
}

#[test]
fn a_long_outage_drops_the_oldest_plain_samples_and_keeps_every_change() {
    let [first, second] = [Server::start(), Server::start()];
    let (mut control, stream) = open(&[&first, &second]);
    miss(&mut control, sample().change(Change::new().input_limits(&[], &[5.0])));
    miss(&mut control, with_model(0.1));
    for _ in 2..600 {
        miss(&mut control, sample());
    }
    let resume = resume_after(stream, &mut control, &second, 600);
    let steps: Vec<_> = resume.unanswered.iter().map(|sample| sample.step).collect();
    // With step 600 itself, these are the 512 that are kept.
    assert_eq!(steps, [0, 1].into_iter().chain(91..600).collect::<Vec<_>>());
}

#[test]
fn changes_that_are_too_many_to_keep_are_combined_in_their_order() {
    let [first, second] = [Server::start(), Server::start()];
    let (mut control, stream) = open(&[&first, &second]);
    miss(&mut control, with_model(0.1).change(Change::new().input_limits(&[-5.0], &[5.0])));
    miss(&mut control, sample().change(Change::new().input_limits(&[], &[4.0])));
    miss(&mut control, with_model(f64::NAN).change(Change::new().input_limits(&[9.0], &[])));
    // Four of these fit in the 100,000 numbers that are kept.
    for _ in 3..8 {
        miss(&mut control, Sample::new(&[0.0; 22_000]).change(Change::new().move_weight(&[1.0])));
    }
    let resume = resume_after(stream, &mut control, &second, 8);
    assert_eq!(resume.unanswered.iter().map(|sample| sample.step).collect::<Vec<_>>(), [4, 5, 6, 7]);
    let oldest = &resume.unanswered[0];
    let change = oldest.change.as_ref().unwrap();
    assert_eq!((change.input_min[0], change.input_max[0]), (-5.0, 4.0));
    assert!(change.move_weight.is_some() && oldest.model.as_ref().unwrap().a == [0.1]);
}

#[test]
fn large_models_go_but_for_the_newest_that_a_server_could_take() {
    let [first, second] = [Server::start(), Server::start()];
    let (mut control, stream) = open(&[&first, &second]);
    miss(&mut control, with_model(0.1));
    for _ in 1..9 {
        miss(&mut control, sample().discrete_model(&[0.0; 200_000], &[1.0], &[]));
    }
    let resume = resume_after(stream, &mut control, &second, 9);
    let with_models = resume.unanswered.iter().filter(|sample| sample.model.is_some());
    assert_eq!(with_models.map(|sample| sample.step).collect::<Vec<_>>(), [0, 8]);
}

#[test]
fn a_standby_that_would_drop_the_safety_is_passed_over() {
    let [first, old, last] = [Server::start(), Server::start(), Server::start()];
    let safety = Some(contract::Safety { input: vec![0.0], ..Default::default() });
    for server in [&first, &last] {
        server.opened.lock().unwrap().controller.as_mut().unwrap().safety = safety.clone();
    }
    let (mut control, stream) = open(&[&first, &old, &last]);
    assert_eq!(resume_after(stream, &mut control, &last, 0).safety, safety);
}

#[test]
fn a_server_that_would_ignore_a_definitions_keys_is_refused() {
    let old = Server::start();
    let definition = contract::Definition { keys: "safety.input = [0]".into(), ..Default::default() };
    let error = options(&[&old]).open(Controller::defined(definition)).err().unwrap();
    assert!(error.message.contains("needs fbrs 0.2 or later"), "{error}");
}

#[test]
fn the_newest_sample_is_never_the_one_dropped() {
    let [first, second] = [Server::start(), Server::start()];
    let (mut control, stream) = open(&[&first, &second]);
    for _ in 0..512 {
        miss(&mut control, sample().change(Change::new()));
    }
    stream.fail();
    let (_, stream) = second.take_over(&mut control, 512);
    assert_eq!(stream.sample().step, 512);
}

#[test]
fn a_server_that_keeps_failing_is_tried_only_after_a_pause() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    let started = Instant::now();
    stream.fail();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for _ in 0..4 {
                server.stream().fail();
            }
            server.stream().reply(optimum(0, 0.0, &[]));
        });
        assert!(!control.step(sample()).late);
    });
    assert!(started.elapsed() >= Duration::from_millis(10 + 20 + 40 + 80));
}

#[test]
fn every_way_for_a_stream_to_go_wrong_is_an_outage_with_its_cause() {
    type Fault = fn(Stream);
    let faults: [(Fault, &str); 5] = [
        (Stream::fail, "scripted"),
        (drop, "it ended the loop"),
        (|stream| stream.reply(optimum(0, f64::NAN, &[])), "no usable input"),
        (|stream| stream.reply(contract::Reply::default()), "no usable input"),
        (|stream| stream.respond(Some(run_response::Kind::Opened(Default::default()))), "no usable input"),
    ];
    for (fault, cause) in faults {
        let [first, second] = [Server::start(), Server::start()];
        let (mut control, stream) = open(&[&first, &second]);
        fault(stream);
        let outage = (0..20_000).find_map(|_| control.step(sample().budget(BRIEF)).outage).unwrap();
        assert!(outage.message.contains(cause) && outage.message.contains(&first.url), "{outage}");
        assert_eq!(control.input(), [0.0]);
    }
}

#[test]
fn a_message_from_a_newer_server_is_passed_over() {
    let server = Server::start();
    let (mut control, stream) = open(&[&server]);
    stream.respond(None);
    stream.reply(optimum(0, 1.0, &[]));
    assert_eq!(control.step(sample()).input, [1.0]);
    assert!(control.reconnections() == 0 && server.has_no_stream());
}

#[test]
fn silence_is_borne_for_the_patience_and_no_longer() {
    let [first, second] = [Server::start(), Server::start()];
    let (mut patient, _stream) = open(&[&first, &second]);
    for _ in 0..5 {
        assert_eq!(patient.step(sample().budget(BRIEF)).outage, None);
    }

    let mut hasty = options(&[&first, &second]).patience(BRIEF).open(Controller::named("scripted")).unwrap();
    let _stream = first.stream();
    let outage = (0..20_000).find_map(|_| hasty.step(sample().budget(2 * BRIEF)).outage).unwrap();
    assert!(outage.message.contains("silent"), "{outage}");
    assert_eq!(hasty.server(), second.url);
}

#[test]
fn a_standby_with_other_signals_or_another_period_is_passed_over() {
    let differences: [fn(&mut contract::Description); 5] = [
        |theirs| theirs.period_seconds = 1.0,
        |theirs| theirs.measurements[0].unit = "mm".into(),
        |theirs| theirs.references.clear(),
        |theirs| theirs.disturbances.push(Default::default()),
        |theirs| theirs.inputs[0].name = "other".into(),
    ];
    for differ in differences {
        let [first, other, third] = [Server::start(), Server::start(), Server::start()];
        differ(other.opened.lock().unwrap().controller.as_mut().unwrap());
        let (mut control, stream) = open(&[&first, &other, &third]);
        stream.fail();
        assert!(!third.take_over(&mut control, 0).0.late);
        assert_eq!((control.server(), control.reconnections()), (third.url.as_str(), 1));
    }
}

#[test]
fn a_standby_that_never_answers_is_given_up_for_the_next() {
    let [first, third] = [Server::start(), Server::start()];
    let deaf = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let urls = [first.url.clone(), deaf.local_addr().unwrap().to_string(), third.url.clone()];
    let mut control = Options::new(urls).open(Controller::named("scripted")).unwrap();
    let stream = first.stream();
    stream.fail();
    assert!(!third.take_over(&mut control, 0).0.late);
    assert_eq!(control.server(), third.url);
}

#[test]
fn misses_and_round_trips_are_reported_once_and_again_if_their_server_never_answered() {
    let [first, second] = [Server::start(), Server::start()];
    let (mut control, stream) = open(&[&first, &second]);
    miss(&mut control, sample());
    stream.reply(optimum(1, 0.0, &[]));
    control.step(sample());
    assert_eq!([stream.sample(), stream.sample()].map(|sample| sample.feedback.unwrap().missed), [0, 1]);
    miss(&mut control, sample());
    miss(&mut control, sample());

    stream.fail();
    let (step, stream) = second.take_over(&mut control, 4);
    let sent = stream.sample();
    assert_eq!(sent.feedback.unwrap().missed, 2);
    assert_eq!(sent.budget_seconds, AMPLE.as_secs_f64());
    drop(control);
    let run_request::Kind::Feedback(last) = stream.request() else { panic!("expected feedback") };
    assert_eq!((last.missed, last.round_trip_seconds.len()), (0, 1));
    assert!(last.round_trip_seconds[0] <= step.round_trip.as_secs_f64());
}
