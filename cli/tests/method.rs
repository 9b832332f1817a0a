//! Choosing how a loop's QPs are solved.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Method, Sample};
use fbrs_server::{Catalog, Replay};
use std::path::Path;
use support::recorded::Recorded;
use support::*;

/// A replay that has run to its end, with every input as it was recorded.
fn replayed(file: &Path) -> Replay {
    let mut replay = Replay::open(file, &Catalog::built_in()).unwrap();
    assert!(replay.all(|step| step.unwrap().matches));
    assert!(replay.is_exact());
    replay
}

#[test]
fn the_flags_override_a_built_in_controller_and_a_file_and_are_recorded() {
    let own = "[solver]\nmethod = 'semismooth'\nmax_iterations = 500\nwarm_start = true";
    let file = file_with(example_text("controllers/slide.toml") + own);
    for (plant, max_iterations) in [("diesel", None), (text(file.path()), Some(500))] {
        let recorded = Recorded::start(&[]);
        let run = ["sim", plant, "--server", &recorded.service.url, "--lockstep", "--steps", "40", "--json"];
        let summary = fbrs(&[&run[..], &["--method", "smoothed", "--cold"]].concat()).json();
        assert_eq!(summary["fallbacks"], 0, "{plant}");

        let solver = replayed(&recorded.finished_files(1)[0]).controller().design().solver;
        assert_eq!(solver.method, Some(Method::Smoothed));
        assert_eq!(solver.warm_start, Some(false));
        assert_eq!(solver.max_iterations, max_iterations);
    }
}

#[test]
fn a_served_controller_keeps_its_method_and_its_changed_price_across_a_failover() {
    let options = ["--controllers", &example("controllers")];
    let mut first = Service::start(&options);
    let second = Recorded::start(&options);
    let servers = fbrs_client::Options::new([&first.url, &second.service.url]).budget(AMPLE).interval(AMPLE);
    let mut control = servers.open(Controller::named("slide").method(Method::Smoothed)).unwrap();
    let sample = Sample::new(&[0.0; 2]).reference(&[1.0]);
    let step = control.step(sample.clone().change(Change::new().output_price(&[f64::INFINITY])));
    assert_eq!(step.refusals, []);
    first.kill();
    assert!(!control.step(sample).late);
    drop(control);

    let replay = replayed(&second.finished_files(1)[0]);
    let design = replay.controller().design();
    assert_eq!(design.solver.method, Some(Method::Smoothed));
    assert_eq!(design.tuning.output_price, Some(vec![f64::INFINITY]));
}

/// The iterations of a short demo, all steps together.
fn iterations(plant: &str, flags: &[&str]) -> u32 {
    let csv = tempfile::NamedTempFile::new().unwrap();
    let run = ["demo", plant, "--lockstep", "--steps", "150", "--json", "--csv", text(csv.path())];
    fbrs(&[&run[..], flags].concat()).json();
    let mut table = csv::Reader::from_path(csv.path()).unwrap();
    let column = table.headers().unwrap().iter().position(|name| name == "iterations").unwrap();
    table.records().map(|row| row.unwrap()[column].parse::<u32>().unwrap()).sum()
}

#[test]
fn each_flag_changes_the_work_that_a_demo_does() {
    for plant in ["diesel", "f16"] {
        let warm = iterations(plant, &["--method", "plain"]);
        assert_ne!(warm, iterations(plant, &[]), "{plant}");
        assert!(warm < iterations(plant, &["--method", "plain", "--cold"]), "{plant}");
    }
}
