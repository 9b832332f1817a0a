//! Recording and replay.
#![cfg(unix)]

mod support;

use fbrs_client::{Change, Controller, Sample, Source};
use fbrs_proto::v1;
use fbrs_server::{Catalog, Replay};
use serde_json::Value;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;
use support::raw::{Raw, connect, named};
use support::recorded::Recorded;
use support::*;

fn replay(file: &Path) -> Value {
    fbrs(&["replay", text(file), "--json"]).json()
}

fn replay_bytes(bytes: &[u8]) -> Ran {
    let file = file_with(bytes);
    fbrs(&["replay", text(file.path()), "--json"])
}

#[test]
fn a_run_with_faults_and_changes_replays_exactly_and_gives_up_its_qps() {
    const FROZEN: Range<usize> = 100..105;
    let recorded = Recorded::start(&[]);
    let mut runner = plant(&recorded.service.options().patience(AMPLE), "diesel");
    let mut inputs = Vec::new();
    for k in 0..200 {
        if k == FROZEN.start {
            recorded.service.freeze();
        } else if k == FROZEN.end {
            recorded.service.thaw();
        }
        let row = runner.step_with(|sample| match k {
            70 => sample.change(Change::new().move_limits(&[-1.0; 2], &[1.0; 2])),
            80 => sample.reference(&[f64::NAN; 2]),
            _ if FROZEN.contains(&k) => sample.budget(Duration::from_millis(2)),
            _ => sample,
        });
        inputs.push(row.step.input);
    }
    drop(runner);

    let file = recorded.finished_files(1).remove(0);
    let folder = tempfile::tempdir().unwrap();
    let qp = folder.path().join("qp.json");
    let page = folder.path().join("page.html");
    let summary =
        fbrs(&["replay", text(&file), "--json", "--step", "150", "--qp", text(&qp), "--report", text(&page)])
            .json();
    // A frozen step that a later one overtook has no reply of its own.
    assert!((195..=200).contains(&summary["steps"].as_u64().unwrap()));
    assert_eq!(summary["mismatches"], 0);
    assert_eq!(summary["lost"], 0);
    assert_eq!(summary["exact"], true);
    assert_eq!(summary["cut_off"], false);
    assert!(std::fs::read_to_string(page).unwrap().contains("5 of 200 deadlines missed"));

    let z = &fbrs(&["solve", text(&qp), "--json"]).json()["z"];
    for (i, input) in inputs[150].iter().enumerate() {
        assert!((z[i].as_f64().unwrap() - input).abs() < 1e-6, "{z}");
    }
}

#[test]
fn the_qp_of_a_step_past_a_soft_limit_gives_the_same_input() {
    let file = "
        period = 1
        model = { time = 'discrete', A = [[0.9]], B = [[0.1]] }
        mpc = { horizon = 10, output_weight = [1], input_weight = [1], formulation = 'condensed' }
        limits = { input_min = [-20], output_max = [1], output_price = [2] }
    ";
    let recorded = Recorded::start(&[]);
    let mut control = recorded.service.options().open(Controller::file(file)).unwrap();
    let step = control.step(Sample::new(&[5.0]));
    assert_eq!(step.source, Source::Optimum);
    assert!(step.slack > 1.0, "{step:?}");
    drop(control);

    let recording = recorded.finished_files(1).remove(0);
    let folder = tempfile::tempdir().unwrap();
    let qp = folder.path().join("qp.json");
    fbrs(&["replay", text(&recording), "--json", "--step", "0", "--qp", text(&qp)]).json();
    let z = &fbrs(&["solve", text(&qp), "--json"]).json()["z"];
    assert!((z[0].as_f64().unwrap() - step.input[0]).abs() < 1e-5, "{z} against {step:?}");
}

#[test]
fn steps_that_the_clock_cut_short_replay_exactly() {
    let recorded = Recorded::start(&[]);
    let mut stream = Raw::open(&connect(&recorded.service.url), named("asteroid")).unwrap();
    let reference = fbrs_plant_models::asteroid::scenario().demand(0).reference;
    let mut cut_short = 0;
    // Budgets from a microsecond to a second, on starts that each need many iterations.
    for step in 0..100 {
        let reply = stream.call(v1::Sample {
            step,
            measurement: vec![(step % 7) as f64 * 3.0, -30.0, 5.0, 0.0, 0.0, 0.0],
            reference: reference.clone(),
            budget_seconds: 1e-6 * 1.15f64.powi(step as i32),
            ..Default::default()
        });
        if reply.status() == v1::SolverStatus::TimeLimit && reply.iterations > 0 {
            cut_short += 1;
        }
    }
    assert!(cut_short > 0);
    drop(stream);

    let summary = replay(&recorded.finished_files(1)[0]);
    assert_eq!(summary["steps"], 100);
    assert_eq!(summary["mismatches"], 0);
    assert_eq!(summary["exact"], true);
}

/// Made by the first release from examples/controllers/heater.toml. Every later release must read it.
/// Its header names another build, so that it is compared as a user's old file would be.
const FORMAT_1: &[u8] = include_bytes!("data/heater-format-1.fbrs");
// Where its parts begin.
const FORMAT_NUMBER: usize = 8;
const HEADER_LENGTH: usize = 12;
const HEADER_CHECKSUM: usize = 16;
const HEADER: usize = 20;
/// The length of its last record, which marks the end of the loop.
const END_BYTES: usize = 10;

#[test]
fn a_format_1_file_opens_whole() {
    let summary = replay_bytes(FORMAT_1).json();
    assert_eq!(summary["steps"], 20);
    assert_eq!(summary["mismatches"], 0);
    assert_eq!(summary["cut_off"], false);
}

#[test]
fn a_cut_file_opens_to_its_last_whole_step_even_with_zeros_after_it() {
    for (cut, steps) in [(1, 20), (END_BYTES, 20), (END_BYTES + 1, 19), (60, 19)] {
        let kept = &FORMAT_1[..FORMAT_1.len() - cut];
        let padded = [kept, &[0; 4096]].concat();
        assert_eq!(replay_bytes(kept).json()["steps"], steps, "{cut}");
        assert_eq!(replay_bytes(&padded).json()["steps"], steps, "{cut}");
    }
    let without_end = &FORMAT_1[..FORMAT_1.len() - END_BYTES];
    assert_eq!(replay_bytes(without_end).json()["cut_off"], true);
}

#[test]
fn a_damaged_file_says_so() {
    for (at, words) in [
        (FORMAT_NUMBER, "reads formats up to 1"),
        (HEADER_LENGTH + 2, "length is wrong"),
        (FORMAT_1.len() - 1000, "is damaged"),
    ] {
        let mut bytes = FORMAT_1.to_vec();
        bytes[at] ^= 0x40;
        replay_bytes(&bytes).assert_fails(2, words);
    }
}

#[test]
fn no_flipped_bit_in_a_frame_makes_steps_vanish_from_an_unfinished_file() {
    let unfinished = &FORMAT_1[..FORMAT_1.len() - END_BYTES];
    let catalog = Catalog::built_in();
    let mut frame = HEADER_LENGTH;
    while frame < unfinished.len() {
        for bit in 0..64 {
            let mut bytes = unfinished.to_vec();
            bytes[frame + bit / 8] ^= 1 << (bit % 8);
            let file = file_with(&bytes);
            let error = match Replay::open(file.path(), &catalog) {
                Ok(mut replay) => replay.find_map(Result::err),
                Err(error) => Some(error),
            };
            assert!(
                error.is_some_and(|error| error.to_string().contains("is damaged")),
                "{frame}, bit {bit}"
            );
        }
        frame += 8 + u32::from_le_bytes(unfinished[frame..][..4].try_into().unwrap()) as usize;
    }
}

#[test]
fn a_frame_that_is_overwritten_along_with_the_start_of_its_record_is_damage() {
    let mut bytes = FORMAT_1[..FORMAT_1.len() - END_BYTES].to_vec();
    let second =
        HEADER + u32::from_le_bytes(bytes[HEADER_LENGTH..HEADER_CHECKSUM].try_into().unwrap()) as usize;
    bytes[second + 2] = 1;
    bytes[second + 4..][..14].fill(0xff);
    replay_bytes(&bytes).assert_fails(2, "is damaged");
}

#[test]
fn a_different_input_is_a_mismatch() {
    // The same length, so that only the header's checksum needs mending.
    let recorded = b"move_weight = [0.5]";
    let altered = b"move_weight = [0.9]";
    let at = FORMAT_1.windows(recorded.len()).position(|window| window == recorded).unwrap();
    let mut bytes = FORMAT_1.to_vec();
    bytes[at..][..altered.len()].copy_from_slice(altered);
    let length = u32::from_le_bytes(bytes[HEADER_LENGTH..HEADER_CHECKSUM].try_into().unwrap());
    let checksum = crc32fast::hash(&bytes[HEADER..][..length as usize]);
    bytes[HEADER_CHECKSUM..HEADER].copy_from_slice(&checksum.to_le_bytes());
    replay_bytes(&bytes).assert_fails(1, "first differ at step");
}
