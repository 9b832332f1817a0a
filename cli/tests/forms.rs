//! Transfer matrices, previews and the design review, through the commands and a real server.
#![cfg(unix)]

mod support;

use fbrs_client::{Controller, Loop, Options, Source, Varied};
use fbrs_files::ControllerFile;
use fbrs_rig::{Pace, Runner};
use support::*;

#[test]
fn check_is_quiet_on_every_example_and_built_in_controller() {
    let listed = fbrs(&["example"]).out;
    for name in listed.lines().map(|line| line.split(' ').next().unwrap()).chain(fbrs_plant_models::BUILT_IN)
    {
        assert_eq!(fbrs(&["check", name, "--json"]).json()["warnings"], serde_json::json!([]), "{name}");
    }
}

#[test]
fn check_reviews_every_reference_that_lasts() {
    let column = example_text("controllers/distillation.toml");
    let later =
        "value = [96.75, 0.5] }, { at = 6000, value = [103, 0.5] }, { at = 12000, value = [96, 0.5] }";
    let file =
        file_with(column.replace("value = [96.75, 0.5] }", later).replace("horizon = 40", "horizon = 5"));
    let ran = fbrs(&["check", text(file.path())]);
    assert_eq!(ran.status, 0);
    for words in [
        "warning: the horizon is shorter than the dead time from \"reflux\" to \"bottom\"",
        "reference of 103 for \"top\" out of reach",
    ] {
        assert!(ran.out.contains(words), "{}", ran.out);
    }
}

#[test]
fn plant_prints_the_outputs_of_a_transfer_matrix_from_a_table_with_units() {
    let inputs = file_with(
        "time,reflux,steam,feed\ns,lb/min,lb/min,lb/min\n0,1.95,1.71,3.45\n480,1.95,1.71,3.45\n600,1.95,1.71,3.45\n",
    );
    let out = fbrs(&["plant", "distillation", "--inputs", text(inputs.path())]).out;
    let mut lines = out.lines();
    assert_eq!(lines.next(), Some("time,top,bottom"));
    for (line, time) in lines.zip([0.0, 480.0, 600.0]) {
        let lag = |gain: f64, seconds: f64, delay: f64| {
            gain * (1.0 - (-f64::max(time - delay, 0.0) / seconds).exp())
        };
        let expected = [time, 96.0 + lag(3.8, 894.0, 486.0), 0.5 + lag(4.9, 792.0, 204.0)];
        assert!(
            line.split(',')
                .zip(expected)
                .all(|(cell, own)| (cell.parse::<f64>().unwrap() - own).abs() < 1e-9),
            "{out}"
        );
    }
    assert_eq!(out.lines().count(), 4);
}

#[test]
fn a_run_is_scored_by_the_limits_that_held_at_each_time() {
    let house = example_text("controllers/house.toml");
    let past_limit = |house: &str| {
        let summary = fbrs(&["demo", text(file_with(house).path()), "--lockstep", "--json"]).json();
        summary["outputs"][0]["seconds_past_limit"].as_f64().unwrap()
    };
    assert_eq!(past_limit(&house), 0.0);
    // Too weak for the day's 20 °C, which no constant limit asks for.
    assert!(past_limit(&house.replace("input_max = [10]", "input_max = [3]")) > 36_000.0);
}

#[test]
fn long_dead_times_and_previews_outlast_a_failover_and_replay_exactly() {
    let column = example_text("controllers/distillation.toml").replace("period = 60", "period = 10");
    let column = column.replace("horizon = 40", "horizon = 80");
    let start = |control: Loop| {
        let scenario = ControllerFile::parse(column.as_bytes(), "").unwrap().scenario().unwrap();
        let mut runner = Runner::new(scenario, control, Pace::Lockstep).unwrap();
        let corridor: Vec<f64> =
            (0..200).flat_map(|k| [96.0 + 0.002 * f64::from(k), f64::INFINITY]).collect();
        let steam_price: Vec<f64> = (0..200).flat_map(|k| [0.0, f64::from(k / 50)]).collect();
        runner.step_with(|sample| {
            sample.preview(Varied::OutputMax, &corridor).preview(Varied::InputCost, &steam_price)
        });
        runner
    };
    let expected = run_steps(&mut start(Loop::local(Controller::file(column.clone())).unwrap()), 150);
    assert!((96.2..96.31).contains(&expected[149].outputs[0]), "{:?}", expected[149]);

    let folder = tempfile::tempdir().unwrap();
    let mut first = Service::start(&[]);
    let mut second = Service::start(&["--record", text(folder.path())]);
    let options = Options::new([&first.url, &second.url]).budget(AMPLE);
    let mut runner = start(options.open(Controller::file(column.clone())).unwrap());
    let mut rows = run_steps(&mut runner, 70);
    first.kill();
    rows.extend(run_steps(&mut runner, 80));
    assert_eq!(runner.control().reconnections(), 1);
    for (row, expected) in rows.iter().zip(&expected) {
        assert_eq!(row.step.source, Source::Optimum);
        assert!(
            row.step.input.iter().zip(&expected.step.input).all(|(a, b)| (a - b).abs() < 1e-5),
            "{row:?}"
        );
    }

    drop(runner);
    second.wait_until_idle();
    second.signal("TERM");
    second.wait_for_exit();
    assert_eq!(fbrs(&["replay", text(&files_in(folder.path())[0]), "--json"]).json()["mismatches"], 0);
}

#[test]
fn a_loop_with_only_bad_samples_follows_a_scheduled_input_limit_from_its_own_start() {
    let file = "period = 1\nmodel = { time = 'discrete', A = [[0.5]], B = [[1]] }\nmpc = { horizon = 2, input_weight = [1] }
        limits.move_max = [1]\nschedule.input_min = [{ at = 0, value = [1.5] }, { at = 5, value = [4] }]";
    let mut control = Loop::local(Controller::file(file)).unwrap();
    assert_eq!(control.input(), [0.0]);
    let inputs: Vec<f64> =
        (0..8).map(|_| control.step(fbrs_client::Sample::new(&[f64::NAN])).input[0]).collect();
    assert_eq!(inputs, [1.0, 1.5, 1.5, 1.5, 1.5, 2.5, 3.5, 4.0]);
}
