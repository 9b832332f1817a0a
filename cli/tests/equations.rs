//! A controller with equations, through the commands and a real server.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Options, Sample, Source};
use fbrs_plant_models::diesel;
use fbrs_proto::v1;
use support::*;

#[test]
fn every_example_is_listed_printed_and_runs_without_a_fallback() {
    let folder = tempfile::tempdir().unwrap();
    let listed = fbrs(&["example"]).out;
    let names: Vec<&str> = listed.lines().map(|line| line.split(' ').next().unwrap()).collect();
    for kind in ["controllers", "nonlinear"] {
        for path in files_in(example(kind).as_ref()) {
            assert!(names.contains(&path.file_stem().unwrap().to_str().unwrap()), "{path:?} is not listed");
        }
    }
    for name in names {
        let path = folder.path().join("mine.toml");
        std::fs::write(&path, fbrs(&["example", name]).out).unwrap();
        let summary = fbrs(&["demo", path.to_str().unwrap(), "--lockstep", "--json"]).json();
        assert_eq!((&summary["fallbacks"], &summary["input_violations"]), (&0.into(), &0.into()), "{name}");
    }
    fbrs(&["example", "absent"]).assert_fails(2, "cartpole");
}

/// The columns of a run's CSV.
fn trace(arguments: &[&str]) -> impl Fn(&str) -> Vec<f64> + use<> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.csv");
    let report = folder.path().join("run.html");
    let files = ["--json", "--csv", path.to_str().unwrap(), "--report", report.to_str().unwrap()];
    fbrs(&[arguments, &files].concat()).json();
    assert!(std::fs::read_to_string(report).unwrap().contains("<svg"));
    let table = std::fs::read_to_string(path).unwrap();
    move |name: &str| {
        let index = table.lines().next().unwrap().split(',').position(|column| column == name).expect(name);
        table.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().parse().unwrap()).collect()
    }
}

#[test]
fn the_built_in_spacecraft_goes_round_its_cone() {
    let column = trace(&["demo", "spacecraft-slew", "--lockstep"]);
    let nearest = column("sun_angle").into_iter().fold(f64::INFINITY, f64::min);
    assert!((nearest - 30.0).abs() < 0.05, "{nearest}");
    assert!((column("q3").last().unwrap() - 0.92388).abs() < 1e-3);
}

#[test]
fn the_built_in_diesel_settles_where_no_setting_of_its_valves_does_better() {
    let column = trace(&["demo", "diesel-economic", "--lockstep", "--steps", "2500"]);
    let last = |name: &str| *column(name).last().unwrap();
    assert!((last("M_e") - 900.0).abs() < 5.0);
    for (limited, least, most) in
        [("lambda_O", 1.79, f64::MAX), ("n_t", 0.0, 1.001e5), ("egr_margin", -1e-3, f64::MAX)]
    {
        // Just before the last change of the demand, and at the end.
        for step in [1120, 2499] {
            assert!((least..most).contains(&column(limited)[step]), "{limited} at {step}");
        }
    }

    // The most torque from the same fuel, by a search on the engine as it is written in Rust.
    let load = [1800.0, last("d")];
    let mut most = 0.0_f64;
    for egr in (10..=60).step_by(10) {
        for vgt in (40..=100).step_by(2) {
            let flows = diesel::flows(&diesel::steady_state(&[egr.into(), vgt.into()], &load), &load);
            if flows.lambda_O >= 1.8 && flows.n_t <= 1e5 && flows.x_egr >= 0.084 {
                most = most.max(flows.M_e);
            }
        }
    }
    assert!((most - last("M_e")).abs() < 1.0, "{most} against {}", last("M_e"));
}

#[test]
fn a_paced_loop_is_prepared_between_its_samples_and_replays_exactly() {
    let folder = tempfile::tempdir().unwrap();
    let mut service = Service::start(&["--record", folder.path().to_str().unwrap()]);
    let column = trace(&["sim", "cartpole", "--server", &service.url, "--steps", "40"]);
    assert!(column("prepare_us").iter().any(|&time| time > 0.0));
    // Deadlines so short that they cut steps off.
    fbrs(&["sim", "quadrotor", "--server", &service.url, "--speed", "40", "--json"]);
    service.wait_until_idle();
    service.signal("TERM");
    service.wait_for_exit();
    let recordings = files_in(folder.path());
    assert_eq!(recordings.len(), 2);
    for recording in recordings {
        let replayed = fbrs(&["replay", recording.to_str().unwrap(), "--json"]).json();
        assert_eq!((&replayed["mismatches"], &replayed["exact"]), (&0.into(), &true.into()), "{replayed}");
    }
}

#[test]
fn a_changed_parameter_outlasts_a_failover() {
    let keys = "model.equations = 'next(x) = m*x + M*u'\nmodel.parameters = { M = 1, m = 0.5 }\n\
        signals.inputs = ['u']\nmpc.output_weight = [1]";
    let definition =
        v1::Definition { period_seconds: 1.0, horizon: 3, keys: keys.into(), ..Default::default() };
    let [first, second] = [Service::start(&[]), Service::start(&[])];
    let options = Options::new([&first.url, &second.url]).budget(AMPLE);
    let mut control = options.open(Controller::defined(definition)).unwrap();
    let mut input_for = |change: Option<Change>| {
        let sample = Sample::new(&[2.0]).reference(&[3.0]);
        let step = control.step(change.into_iter().fold(sample, Sample::change));
        (step.source == Source::Optimum).then(|| (step.input[0], step.refusals.len()))
    };
    let is = |found: Option<(f64, usize)>, input: f64, refusals: usize| {
        found.is_some_and(|found| (found.0 - input).abs() < 1e-9 && found.1 == refusals)
    };
    assert!(is(input_for(None), 2.0, 0));
    assert!(is(input_for(Some(Change::new().parameter("M", 4.0))), 0.5, 0));
    assert!(is(input_for(Some(Change::new().parameter("n", 1.0).parameter("M", 1.0))), 0.5, 1));
    drop(first);
    assert!(is((0..100).find_map(|_| input_for(None)), 0.5, 0));
}

#[test]
fn check_and_plant_take_equations() {
    let checked = fbrs(&["check", "styrene", "--json"]).json();
    assert_eq!((&checked["integrator"], &checked["variables"]), (&"implicit".into(), &48.into()));
    assert_eq!(checked["constraints"], 24 * 6);

    let folder = tempfile::tempdir().unwrap();
    let [file, empty, inputs] = ["drain.toml", "empty.toml", "inputs.csv"]
        .map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let text = "period = 1\nsignals = { inputs = ['k'], outputs = ['flow'] }\noperating_point.state = [9]\nmpc.horizon = 1\n\
        model.equations = \"flow = k*sqrt(h)\\nder(h) = -flow\"";
    std::fs::write(&file, text).unwrap();
    std::fs::write(&inputs, "time,k\n0,1\n2.5,2\n").unwrap();
    // The valve has no effect on an empty tank.
    std::fs::write(&empty, text.replace("[9]", "[0]")).unwrap();
    assert!(fbrs(&["check", &empty]).out.contains("need not be so elsewhere"));
    let printed = fbrs(&["plant", &file, "--inputs", &inputs]).out;
    assert!(printed.starts_with("time,h,flow\n"), "{printed}");
    // Torricelli: √h falls by k/2 in a second.
    let last: Vec<f64> =
        printed.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!((last[1] - 1.75 * 1.75).abs() < 1e-8 && (last[2] - 3.5).abs() < 1e-8, "{printed}");
}

#[test]
fn a_users_file_keeps_a_name_that_a_later_built_in_has_taken() {
    let folder = tempfile::tempdir().unwrap();
    let own = example_text("controllers/slide.toml").replace("\"slide\"", "\"diesel-economic\"");
    std::fs::write(folder.path().join("own.toml"), own).unwrap();
    let service = Service::start(&["--controllers", folder.path().to_str().unwrap()]);
    let control = Options::new([&service.url]).open(Controller::named("diesel-economic")).unwrap();
    assert_eq!(control.description().inputs.len(), 1);
}
