//! What release 0.1.0 wrote and shipped still opens. The files in tests/released are never edited.

mod support;

use std::path::{Path, PathBuf};
use support::{fbrs, files_in, text};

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
