//! The safe input over real sockets, and all the places in which a trip shows.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Loop, Sample, Source, Step};
use std::time::Duration;
use support::recorded::Recorded;
use support::*;

const BRIEF: Duration = Duration::from_millis(2);

/// The heater holds 5 kW at its operating point, and its power falls by 2 kW in a period at most.
fn heater_with(safety: &str) -> String {
    example_text("controllers/heater.toml") + "[safety]\n" + safety
}

fn at_rest() -> Sample {
    Sample::new(&[40.0])
}

#[track_caller]
fn assert_step(step: &Step, source: Source, tripped: bool, power: f64) {
    assert_eq!((step.source, step.tripped), (source, tripped), "{step:?}");
    assert!((step.input[0] - power).abs() < 1e-3, "{step:?}");
}

fn assert_falls_to_zero(control: &mut Loop, sample: impl Fn() -> Sample) {
    for power in [3.0, 1.0, 0.0, 0.0] {
        assert_step(&control.step(sample()), Source::Hold, true, power);
    }
}

#[test]
fn with_the_server_killed_the_client_goes_safe_on_time() {
    // The plan is 39 periods long, and a reply brings 32 of them unless it is asked for more.
    for (safety, plan_length, planned) in [("after = 3", 32, 3), ("", 32, 32), ("", 100, 39)] {
        let mut service = Service::start(&[]);
        let file = heater_with(&format!("input = [0]\n{safety}"));
        let mut control = service.options().plan_length(plan_length).open(Controller::file(file)).unwrap();
        assert_step(&control.step(at_rest()), Source::Optimum, false, 5.0);
        service.kill();
        for _ in 0..planned {
            assert_step(&control.step(at_rest().budget(BRIEF)), Source::Plan, false, 5.0);
        }
        assert_falls_to_zero(&mut control, || at_rest().budget(BRIEF));
    }
}

#[test]
fn a_trip_that_the_rig_had_alone_latches_on_the_next_server_and_shows_everywhere() {
    let mut first = Service::start(&[]);
    let second = Recorded::start(&[]);
    second.service.freeze();
    let options = fbrs_client::Options::new([&first.url, &second.service.url]).budget(AMPLE).patience(AMPLE);
    let file = heater_with("input = [0]\nafter = 0\nlatch = true\nmeasurement_max = [100]");
    let mut control = options.open(Controller::file(file)).unwrap();
    control.step(at_rest());
    first.kill();
    assert_falls_to_zero(&mut control, || at_rest().budget(BRIEF));

    second.service.thaw();
    let step = control.step(at_rest());
    assert!(!step.late);
    assert_step(&step, Source::Hold, true, 0.0);
    eventually("the trip is counted", || second.service.metric("fbrs_tripped_loops", &[]) == 1.0);
    control.reset_trip();
    // The power rises by 1 kW in a period at most.
    assert_step(&control.step(at_rest().reference(&[0.0, 50.0])), Source::Optimum, false, 1.0);
    let step = control.step(Sample::new(&[850.0]));
    assert_step(&step, Source::Optimum, false, 2.0);
    assert_eq!(step.faulty, [0]);

    for words in ["tripped, and going to the safe input", "control is back", "sensor fault"] {
        second.service.wait_for_log(words);
    }
    for (name, value) in
        [("fbrs_trips_total", 1.0), ("fbrs_tripped_loops", 0.0), ("fbrs_sensor_faults_total", 1.0)]
    {
        assert_eq!(second.service.metric(name, &["heater"]), value, "{name}");
    }
    assert!(second.service.metric("fbrs_last_trip_timestamp_seconds", &["heater"]) > 1e9);
    drop(control);
    let page = file_with("");
    let recording = second.finished_files(1).remove(0);
    let summary = fbrs(&["replay", text(&recording), "--json", "--report", text(page.path())]).json();
    assert_eq!(summary["first_trip"], 5);
    let page = std::fs::read_to_string(page.path()).unwrap();
    assert!(page.contains("Tripped once") && page.contains("Sensor faults"));
}

#[test]
fn a_server_and_a_local_loop_trip_alike_on_a_sensor_that_stays_faulty() {
    let service = Service::start(&[]);
    let file = || {
        Controller::file(heater_with("input = [0]\nafter = 1\nmeasurement_min = [0]\nlongest_missing = [2]"))
    };
    for mut control in [service.options().open(file()).unwrap(), Loop::local(file()).unwrap()] {
        control.step(at_rest());
        for source in [Source::Optimum, Source::Optimum, Source::Plan] {
            assert_step(&control.step(Sample::new(&[-273.0])), source, false, 5.0);
        }
        assert_falls_to_zero(&mut control, || Sample::new(&[f64::NAN]));
        assert_eq!(control.step(at_rest()).source, Source::Optimum);
    }
    eventually("the trip is counted", || service.metric("fbrs_trips_total", &[]) == 1.0);
}

#[test]
fn a_simulation_counts_its_trips_and_marks_them_in_its_csv() {
    // The scenario heats the water to 50.
    let file = file_with(heater_with(
        "input = [0]\nafter = 0\nlatch = true\nmeasurement_max = [45]\nlongest_missing = [3]",
    ));
    let csv = file_with("");
    let summary =
        fbrs(&["demo", text(file.path()), "--lockstep", "--json", "--csv", text(csv.path())]).json();
    assert_eq!((&summary["trips"], &summary["input_violations"]), (&1.into(), &0.into()));
    let csv = std::fs::read_to_string(csv.path()).unwrap();
    assert!(csv.lines().next().unwrap().ends_with(",tripped,faulty"));
    let first = csv.lines().skip(1).position(|line| line.ends_with(",1,1"));
    assert_eq!(summary["first_trip"], first.unwrap());
}

#[test]
fn a_change_that_the_server_would_refuse_moves_nothing_while_the_server_is_frozen() {
    let service = Service::start(&[]);
    let mut control = service.options().patience(AMPLE).open(Controller::named("spacecraft")).unwrap();
    let sample = || Sample::new(&[0.0; 6]);
    control.step(sample().change(Change::new().move_limits(&[-0.05; 3], &[0.05; 3])));
    service.freeze();
    let step = control.step(sample().change(Change::new().input_limits(&[], &[-2.0; 3])).budget(BRIEF));
    assert!(step.late && step.input.iter().all(|torque| torque.abs() < 1e-9), "{step:?}");
    service.thaw();
    assert_eq!(control.step(sample()).refusals[0].field, "limits.input_min");
}

#[test]
fn a_limit_that_a_governor_would_refuse_leaves_its_plan_alone() {
    let service = Service::start(&[]);
    let open = || service.options().patience(AMPLE).open(Controller::named("f16")).unwrap();
    let (mut changed, mut unchanged) = (open(), open());
    let state = vec![0.0; changed.description().measurements.len()];
    let sample = || Sample::new(&state).reference(&[0.3, 0.2]);
    assert_eq!(changed.step(sample()).input, unchanged.step(sample()).input);
    service.freeze();
    let change = Change::new().input_limits(&[], &[-0.5; 2]);
    let step = changed.step(sample().change(change).budget(BRIEF));
    assert_eq!((step.source, step.input), (Source::Plan, unchanged.step(sample().budget(BRIEF)).input));
}
