//! Recording and replay.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Sample, Source};
use fbrs_proto::v1;
use fbrs_rig::Pace;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use support::raw::{Raw, connect, named};
use support::*;

fn replay(file: &Path) -> Value {
    fbrs(&["replay", text(file), "--json"]).json()
}

fn stop(mut service: Service, folder: &Path) -> Vec<PathBuf> {
    service.wait_until_idle();
    service.signal("TERM");
    service.child.wait().unwrap();
    files_in(folder)
}

#[test]
fn a_run_with_faults_and_changes_replays_exactly_and_gives_up_its_qps() {
    let folder = tempfile::tempdir().unwrap();
    let service = Service::start(&["--record", text(folder.path())]);
    let mut runner = plant(&service.options().patience(AMPLE), "diesel", Pace::Lockstep);
    let mut inputs = Vec::new();
    for k in 0..200 {
        [(100, "STOP"), (105, "CONT")]
            .iter()
            .filter(|(at, _)| *at == k)
            .for_each(|(_, signal)| service.signal(signal));
        let row = runner.step_with(|sample| match k {
            70 => sample.change(Change::new().move_limits(&[-1.0; 2], &[1.0; 2])),
            80 => sample.reference(&[f64::NAN; 2]),
            100..105 => sample.budget(std::time::Duration::from_millis(2)),
            _ => sample,
        });
        inputs.push(row.step.input);
    }
    drop(runner);
    let (file, qp, page) = (
        stop(service, folder.path()).remove(0),
        folder.path().join("qp.json"),
        folder.path().join("page.html"),
    );
    let summary =
        fbrs(&["replay", text(&file), "--json", "--step", "150", "--qp", text(&qp), "--report", text(&page)])
            .json();
    assert!((195..=200).contains(&summary["steps"].as_u64().unwrap()));
    assert_eq!(
        ["mismatches", "lost", "exact", "cut_off"].map(|key| summary[key].clone()),
        [json!(0), json!(0), json!(true), json!(false)]
    );
    let z = &fbrs(&["solve", text(&qp), "--json"]).json()["z"];
    assert!((0..2).all(|i| (z[i].as_f64().unwrap() - inputs[150][i]).abs() < 1e-6), "{z}");
    assert!(std::fs::read_to_string(page).unwrap().contains("5 of 200 deadlines missed"));
}

#[test]
fn steps_that_the_clock_cut_short_replay_exactly() {
    let folder = tempfile::tempdir().unwrap();
    let service = Service::start(&["--record", text(folder.path())]);
    let (mut stream, scenario) = (
        Raw::open(&connect(&service.url), named("asteroid")).unwrap(),
        fbrs_plant_models::asteroid::scenario(),
    );
    // Budgets from a microsecond to a second, on starts that each need many iterations.
    let cut_short = (0..100).filter(|&step| {
        let measurement = vec![(step % 7) as f64 * 3.0, -30.0, 5.0, 0.0, 0.0, 0.0];
        let budget_seconds = 1e-6 * 1.15f64.powi(step as i32);
        let reply = stream.call(v1::Sample {
            step,
            measurement,
            reference: scenario.demand(0).reference,
            budget_seconds,
            ..Default::default()
        });
        reply.status() == v1::SolverStatus::TimeLimit && reply.iterations > 0
    });
    assert!(cut_short.count() > 0);
    drop(stream);
    let summary = replay(&stop(service, folder.path())[0]);
    assert_eq!(
        ["steps", "mismatches", "exact"].map(|key| summary[key].clone()),
        [json!(100), json!(0), json!(true)]
    );
}

/// Made by the first release from examples/controllers/heater.toml. Every later release must read it.
/// Its header names another build, so that it is compared as a user's old file would be.
const FORMAT_1: &[u8] = include_bytes!("data/heater-format-1.fbrs");

#[test]
fn a_format_1_file_opens_whole_a_cut_one_to_its_last_step_and_a_damaged_one_says_so() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let with = |bytes: &[u8]| std::fs::write(&file, bytes).map(|()| file.path()).unwrap();
    let counts = |summary: Value| {
        (
            summary["steps"].as_u64().unwrap(),
            summary["mismatches"].as_u64().unwrap(),
            summary["cut_off"].as_bool().unwrap(),
        )
    };
    assert_eq!(counts(replay(with(FORMAT_1))), (20, 0, false));
    // The last record is 10 bytes long.
    for (cut, steps) in [(1, 20), (10, 20), (11, 19), (60, 19)] {
        let kept = &FORMAT_1[..FORMAT_1.len() - cut];
        assert_eq!(
            [kept, &[kept, &[0; 4096]].concat()].map(|bytes| counts(replay(with(bytes))).0),
            [steps; 2],
            "{cut}"
        );
    }
    assert!(counts(replay(with(&FORMAT_1[..FORMAT_1.len() - 10]))).2);
    for (at, words) in
        [(8, "reads formats up to 1"), (FORMAT_1.len() - 1000, "is damaged"), (14, "runs past the end")]
    {
        let mut bytes = FORMAT_1.to_vec();
        bytes[at] ^= 0x40;
        fbrs(&["replay", text(with(&bytes))]).assert_fails(2, words);
    }
}

#[test]
fn a_different_input_is_a_mismatch() {
    // The same length, so that only the header's checksum needs mending.
    let at = FORMAT_1.windows(19).position(|window| window == b"move_weight = [0.5]").unwrap();
    let (mut bytes, file) = (FORMAT_1.to_vec(), tempfile::NamedTempFile::new().unwrap());
    bytes[at + 17] = b'9';
    let len = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
    let checksum = crc32fast::hash(&bytes[20..20 + len]);
    bytes[16..20].copy_from_slice(&checksum.to_le_bytes());
    std::fs::write(&file, bytes).unwrap();
    fbrs(&["replay", text(file.path())]).assert_fails(1, "first differ at step");
}

#[test]
fn the_folder_stays_within_its_limit_and_what_is_lost_is_counted_and_marked() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("kept.fbrs"), "renamed by its owner").unwrap();
    let service = Service::start(&["--record", text(folder.path()), "--record-limit", "0.1"]);
    for plant in ["spacecraft", "f16"] {
        assert_eq!(
            fbrs(&["sim", plant, "--server", &service.url, "--lockstep", "--json"]).json()["fallbacks"],
            0
        );
        service.wait_until_idle();
    }
    let mut summary = Value::Null;
    eventually("the recording ends", || {
        summary =
            fbrs(&["replay", text(&files_in(folder.path())[0]), "--json"]).out.parse().unwrap_or_default();
        summary["controller"] == "f16" && summary["cut_off"] == false
    });
    let (steps, lost, files) =
        (summary["steps"].as_f64().unwrap(), summary["lost"].as_f64().unwrap(), files_in(folder.path()));
    assert!(
        lost > 0.0 && steps + lost == 599.0 && service.metric("fbrs_records_lost_total", &[]) == lost,
        "{summary}"
    );
    assert!(files.len() == 2 && files[0].metadata().unwrap().len() as f64 <= 0.1 * f64::from(1 << 20));
}

#[test]
fn a_disk_that_refuses_writes_costs_only_records_and_a_name_cannot_leave_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    let service = Service::after("trap '' XFSZ; ulimit -f 40", &["--record", text(folder.path())]);
    let file = std::fs::read_to_string(example("controllers/slide.toml"))
        .unwrap()
        .replace("\"slide\"", "\"../../x\"");
    let mut control = service.options().open(Controller::file(file)).unwrap();
    assert!(
        (0..500).all(|_| control.step(Sample::new(&[0.0; 2]).reference(&[1.0])).source == Source::Optimum)
    );
    drop(control);
    eventually("records are lost", || service.metric("fbrs_records_lost_total", &[]) > 0.0);
    let files = stop(service, folder.path());
    assert!(text(&files[0]).ends_with("______x.fbrs") && replay(&files[0])["steps"].as_u64().unwrap() > 20);
}
