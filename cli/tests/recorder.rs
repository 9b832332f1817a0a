//! What the recorder keeps when its folder, its disk or its loop fails.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Sample, Source};
use fbrs_proto::v1;
use fbrs_server::{Catalog, Replay};
use std::path::{Path, PathBuf};
use support::raw::{Raw, connect, named, sample};
use support::recorded::Recorded;
use support::*;

/// What a file gives by itself.
#[derive(Default)]
struct Replayed {
    steps: Vec<u64>,
    lost: u64,
    unchecked: u64,
    has_ended: bool,
}

/// Nothing, for a file that has just been deleted or begun.
fn replay(file: &Path) -> Replayed {
    let Ok(mut replay) = Replay::open(file, &Catalog::built_in()) else { return Replayed::default() };
    let mut steps = Vec::new();
    for step in replay.by_ref().map(Result::unwrap) {
        assert!(step.matches, "step {} of {}", step.sample.step, file.display());
        steps.push(step.sample.step);
    }
    Replayed { steps, lost: replay.lost(), unchecked: replay.unchecked(), has_ended: replay.has_ended() }
}

fn bytes_in(files: &[PathBuf]) -> u64 {
    files.iter().map(|file| file.metadata().unwrap().len()).sum()
}

fn wait_for_last_step(recorded: &Recorded, last: u64) {
    eventually("the last step is written", || {
        recorded
            .files()
            .iter()
            .map(|file| replay(file))
            .any(|part| part.has_ended && part.steps.last() == Some(&last))
    });
}

#[test]
fn a_run_that_fills_the_folder_keeps_its_latest_steps_in_parts_that_replay_by_themselves() {
    const LIMIT: u64 = 1 << 17;
    for name in ["heater", "diesel", "spacecraft", "f16"] {
        let recorded = Recorded::start(&["--record-limit", "0.125"]);
        let options = recorded.service.options();
        let mut runner = if name == "heater" { heater(&options) } else { plant(&options, name) };
        let inputs = runner.control().input().len();
        let kept = recorded.folder().join("kept.fbrs");
        std::fs::write(&kept, "renamed by its owner").unwrap();
        // The change is in a part that is deleted.
        runner.step_with(|sample| sample.change(Change::new().move_weight(&vec![3.0; inputs])));
        run_steps(&mut runner, 1999);
        drop(runner);
        wait_for_last_step(&recorded, 1999);

        let mut files = recorded.files();
        assert_eq!(files.pop(), Some(kept));
        assert!((LIMIT / 2..=LIMIT).contains(&bytes_in(&files)));
        let steps: Vec<_> = files.iter().flat_map(|file| replay(file).steps).collect();
        assert!(files.iter().all(|file| replay(file).unchecked == 0));
        assert!(steps[0] > 0 && steps.iter().copied().eq(steps[0]..2000), "{name}");
        assert_eq!(recorded.service.metric("fbrs_records_lost_total", &[]), 0.0);
    }
}

#[test]
fn parts_replay_through_retries_new_counts_and_solves_that_are_stopped() {
    for max_iterations in [None, Some(5)] {
        let recorded = Recorded::start(&["--record-limit", "0.1"]);
        let solver = Some(v1::SolverOptions { max_iterations, ..Default::default() });
        let mut stream =
            Raw::open(&connect(&recorded.service.url), v1::Open { solver, ..named("spacecraft") }).unwrap();
        for k in 0..500 {
            let step = if k == 499 { 99 } else { k % 23 };
            if k % 3 > 0 {
                stream.call(v1::Sample { measurement: Vec::new(), ..sample(step) });
            }
            stream.call(sample(step));
        }
        drop(stream);
        wait_for_last_step(&recorded, 99);
        assert!(recorded.files().iter().filter(|file| replay(file).has_ended).count() > 2);
    }
}

#[test]
fn loops_that_have_gone_quiet_give_way_to_one_that_runs() {
    let recorded = Recorded::start(&["--record-limit", "0.02"]);
    let mut quiet: Vec<_> = (0..30).map(|_| heater(&recorded.service.options())).collect();
    run_steps(&mut quiet[0], 300);
    drop(quiet.remove(0));
    wait_for_last_step(&recorded, 299);
    assert!(bytes_in(&recorded.files()) as f64 <= 0.02 * f64::from(1 << 20));
}

#[test]
fn a_change_and_a_model_in_a_step_that_was_lost_still_hold_after_it() {
    let recorded = Recorded::start(&["--record-limit", "0.5"]);
    let mut control =
        recorded.service.options().open(Controller::file(example_text("controllers/slide.toml"))).unwrap();
    for step in 0..20 {
        let mut sample = Sample::new(&[0.9, 0.0]).reference(&[1.0]);
        if step == 10 {
            // A bad sample that is larger than the folder may be.
            sample = sample
                .input_reference(&[0.0; 100_000])
                .change(Change::new().move_weight(&[50.0]))
                .discrete_model(&[1.0, 0.2, 0.0, 0.5], &[0.0, 0.3], &[]);
        }
        control.step(sample);
    }
    drop(control);
    let replayed = replay(&recorded.finished_files(1)[0]);
    assert_eq!((replayed.steps.len(), replayed.lost, replayed.unchecked), (19, 1, 0));
    assert_eq!(recorded.service.metric("fbrs_records_lost_total", &[]), 1.0);
}

#[test]
fn a_limit_on_the_size_of_files_costs_no_step_and_a_name_cannot_leave_the_folder() {
    let recorded = Recorded::after("trap '' XFSZ; ulimit -f 40", &[]);
    let service = &recorded.service;
    let file = example_text("controllers/slide.toml").replace("\"slide\"", "\"../../x\"");
    let mut control = service.options().open(Controller::file(file)).unwrap();
    for _ in 0..500 {
        assert_eq!(control.step(Sample::new(&[0.0; 2]).reference(&[1.0])).source, Source::Optimum);
    }
    drop(control);
    wait_for_last_step(&recorded, 499);
    let files = recorded.files();
    assert!(text(&files[0]).ends_with("______x.fbrs"));
    assert!(files.iter().flat_map(|file| replay(file).steps).eq(0..500));
}
