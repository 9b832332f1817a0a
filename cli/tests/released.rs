//! The files, flags and metrics of release 0.1.0 still work. See tests/released.
#![cfg(unix)]

mod support;

use fbrs_proto::recording::v1::record::Kind;
use std::path::{Path, PathBuf};
use support::recorded::{recording_of, records_in};
use support::{Service, fbrs, files_in, text};

fn released(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released").join(path)
}

#[test]
fn its_recordings_replay_whole_with_the_same_inputs() {
    let recorded =
        [("asteroid", 20), ("diesel", 200), ("f16", 150), ("heater", 45), ("servo", 40), ("spacecraft", 50)];
    for (name, steps) in recorded {
        let file = released(&format!("recordings/{name}.fbrs"));
        let summary = fbrs(&["replay", text(&file), "--json"]).json();
        assert_eq!(summary["steps"], steps, "{name}");
        assert_eq!(summary["mismatches"], 0, "{name}");
        assert_eq!(summary["lost"], 0, "{name}");
        assert_eq!(summary["cut_off"], false, "{name}");
        assert_eq!(summary["recorded_version"], "0.1.0", "{name}");
        assert_eq!(summary["exact"], false, "{name}");
    }
    assert_eq!(files_in(&released("recordings")).len(), recorded.len());
}

#[test]
fn its_controller_files_close_their_loops() {
    let files = files_in(&released("examples/controllers"));
    assert_eq!(files.len(), 5);
    for file in files {
        let checked = fbrs(&["check", text(&file), "--json"]).json();
        assert_eq!(checked["name"], file.file_stem().unwrap().to_str().unwrap());
        let summary = fbrs(&["demo", text(&file), "--lockstep", "--json"]).json();
        assert_eq!(summary["fallbacks"], 0, "{file:?}");
    }
}

#[test]
fn its_qp_files_and_its_input_table_open() {
    for (name, problems) in [("portfolio.json", 1), ("drift.jsonl", 3)] {
        let ran = fbrs(&["solve", text(&released("examples/qp").join(name)), "--json"]);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert_eq!(ran.out.matches("\"solved\"").count(), problems);
    }
    let ran = fbrs(&["plant", "diesel", "--inputs", text(&released("examples/vgt-step.csv"))]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert_eq!(ran.out.lines().count(), 6);
}

/// A recording as it would look after a correction of the control law: its inputs are not today's.
fn with_other_inputs(recording: &[u8]) -> Vec<u8> {
    let mut records = records_in(recording);
    for record in &mut records {
        if let Kind::Step(step) = record {
            step.reply.as_mut().unwrap().input[0] += 1.0;
        }
    }
    recording_of(records)
}

#[test]
fn a_recording_whose_inputs_are_not_todays_opens_whole_and_names_both_versions() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let recording = std::fs::read(released("recordings/servo.fbrs")).unwrap();
    std::fs::write(&file, with_other_inputs(&recording)).unwrap();
    let ran = fbrs(&["replay", text(file.path())]);
    let versions =
        format!("versions differ: fbrs 0.1.0 made the recording, and this is {}", env!("CARGO_PKG_VERSION"));
    ran.assert_fails(1, &versions);
    assert!(ran.out.starts_with("servo: 40 steps replayed, 40 mismatches"), "{}", ran.out);
    assert!(ran.out.contains(&versions) && !ran.out.contains("ends before"), "{}", ran.out);
}

#[test]
fn its_flags_and_their_environment_variables_are_all_there() {
    let flags = std::fs::read_to_string(released("flags.txt")).unwrap();
    assert!(flags.lines().count() > 50);
    for line in flags.lines() {
        let (command, names) = line.split_once(' ').unwrap();
        let help = fbrs(&[command, "-h"]).out;
        let lists_all =
            |entry: &str| names.split(' ').all(|name| entry.split([' ', ',', '=']).any(|word| word == name));
        assert!(help.lines().any(lists_all), "{line}");
    }
}

#[test]
fn its_metrics_keep_their_names_types_labels_and_bucket_edges() {
    let page = Service::start(&[]).scrape();
    let series = std::fs::read_to_string(released("metrics.txt")).unwrap();
    assert!(series.lines().count() > 200);
    for wanted in series.lines() {
        let is_wanted =
            |line: &str| line == wanted || line.rsplit_once(' ').is_some_and(|(name, _)| name == wanted);
        assert!(page.lines().any(is_wanted), "{wanted}");
    }
}
