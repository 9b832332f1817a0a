//! Each command as a user runs it.
#![cfg(unix)]

mod support;

use std::process::Command;
use std::time::{Duration, Instant};
use support::*;

#[test]
fn every_plant_runs_through_grpc_without_a_fallback() {
    let heater = example("controllers/heater.toml");
    for (plant, steps) in
        [("diesel", 3000), ("spacecraft", 50), ("asteroid", 300), ("f16", 599), (&heater, 300)]
    {
        let summary = fbrs(&["demo", plant, "--lockstep", "--json"]).json();
        assert_eq!(summary["steps"], steps, "{plant}");
        assert_eq!(summary["deadline_misses"], 0, "{plant}");
        assert_eq!(summary["fallbacks"], 0, "{plant}");
        assert_eq!(summary["input_violations"], 0, "{plant}");
        assert!(summary["max_residual"].as_f64().unwrap() <= 1e-4);
        // Each of these spans lies within the next.
        let spans = ["solve_us", "turnaround_us", "round_trip_us"];
        for figure in ["mean", "p50", "p99", "max"] {
            let times = spans.map(|span| summary[span][figure].as_f64().unwrap());
            assert!(times[0] > 0.0 && times.is_sorted(), "{plant}: {times:?}");
        }
    }
}

/// A slow machine can only lengthen a run, so this bound holds on any. The first sample is sent at once.
#[track_caller]
fn assert_paced(started: Instant, steps: u32, interval: Duration) {
    let elapsed = started.elapsed();
    assert!(elapsed >= (steps - 1) * interval, "{steps} steps took only {elapsed:?}");
}

#[test]
fn the_default_demo_is_paced_and_writes_a_report() {
    let folder = tempfile::tempdir().unwrap();
    let started = Instant::now();
    let ran = run(Command::new(BINARY).args(["demo", "--steps", "300"]).current_dir(&folder));
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert_paced(started, 300, Duration::from_millis(8));
    assert!(ran.out.contains("diesel: 300 steps with a deadline of 8 ms"), "{}", ran.out);

    let (_, report) = ran.out.split_once("Report: ").unwrap();
    let page = std::fs::read_to_string(report.trim()).unwrap();
    assert!(page.contains("deadlines"));
    assert!(page.contains("p_i (Pa)"));
}

#[test]
fn speed_scales_the_pace_and_the_deadline() {
    // The slide's period is 0.1 s.
    let slide = example("controllers/slide.toml");
    let started = Instant::now();
    let summary = fbrs(&["demo", &slide, "--speed", "0.2", "--steps", "4", "--json"]).json();
    assert_paced(started, 4, Duration::from_millis(500));
    assert_eq!(summary["budget_us"], 500e3);
}

#[test]
fn the_csv_has_the_state_and_then_the_input_with_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("nameless.toml");
    let csv = folder.path().join("run.csv");
    let servo = example_text("controllers/servo.toml").replace("name = \"servo\"", "");
    std::fs::write(&file, servo + "[signals]\noutputs = [\"=1+1\", \"a,b\"]").unwrap();
    let summary = fbrs(&["demo", text(&file), "--lockstep", "--json", "--csv", text(&csv)]).json();
    assert_eq!(summary["controller"], "nameless");

    let table = std::fs::read_to_string(csv).unwrap();
    assert!(table.starts_with("step,time,x1,x2,x3,x4,u1,'=1+1,\"a,b\","), "{table}");
    assert!(table.contains(",solve_us,turnaround_us,round_trip_us,prepare_us\n"), "{table}");
    let third_step = table.lines().nth(3).unwrap();
    let expected = [2.0, 0.1, 0.0044011486, 0.161845073, 0.800999316, 13.656959, 116.988914];
    for (cell, expected) in third_step.split(',').zip(expected) {
        let found: f64 = cell.parse().unwrap();
        assert!((found / expected - 1.0).abs() < 1e-7, "{third_step}");
    }
}

#[test]
fn the_open_loop_diesel_shows_its_inverse_response() {
    let table = fbrs(&["plant", "diesel", "--inputs", &example("vgt-step.csv")]).out;
    let mut lines = table.lines();
    let column = lines.next().unwrap().split(',').position(|name| name == "W_c").unwrap();
    let flow: Vec<f64> = lines.map(|line| line.split(',').nth(column).unwrap().parse().unwrap()).collect();
    assert!((flow[0] - 0.24447).abs() < 1e-5, "{flow:?}");
    assert!(flow[2] < 0.24, "{flow:?}");
    assert!((flow[4] - 0.24855).abs() < 1e-4, "{flow:?}");
}

#[test]
fn check_describes_a_file() {
    let servo = fbrs(&["check", &example("controllers/servo.toml"), "--json"]).json();
    assert_eq!(servo["variables"], 25);
    assert_eq!(servo["constraints"], 100);
    assert_eq!(servo["stabilisable"], true);
    assert_eq!(servo["detectable"], true);
    let afti16 = fbrs(&["check", &example("controllers/afti16.toml"), "--json"]).json();
    assert_eq!(afti16["formulation"], "riccati");
}

#[test]
fn check_shows_a_method_that_is_not_the_default() {
    let slide = example("controllers/slide.toml");
    assert!(!fbrs(&["check", &slide]).out.contains("method"));
    assert_eq!(fbrs(&["check", &slide, "--json"]).json()["method"], "auto");

    let file = file_with(example_text("controllers/slide.toml") + "[solver]\nmethod = 'semismooth'");
    assert!(fbrs(&["check", text(file.path())]).out.contains("method           semismooth"));
    assert_eq!(fbrs(&["check", text(file.path()), "--json"]).json()["method"], "semismooth");
}

#[test]
fn check_reports_a_faulty_scenario() {
    let slide = example_text("controllers/slide.toml");
    let file = file_with(slide.replace("initial_state = [0, 0]", "initial_state = [0, 0, 0]"));
    fbrs(&["check", text(file.path())]).assert_fails(2, "scenario.initial_state");
}

#[test]
fn an_address_that_is_taken_or_unanswered_gets_one_clear_line() {
    let service = Service::start(&[]);
    let address = service.address();
    fbrs(&["serve", "--listen", &address, "--metrics", "off"])
        .assert_fails(1, &format!("cannot listen on {address}"));
    fbrs(&["serve", "--listen", "127.0.0.1:0", "--metrics", &address]).assert_fails(1, "in use");
    let url = service.url.clone();
    drop(service);
    fbrs(&["sim", "diesel", "--server", &url]).assert_fails(1, &format!("cannot reach {url}"));
    fbrs(&["health", "--server", &url]).assert_fails(1, "cannot reach");
}

#[test]
fn each_mistake_gets_one_clear_line() {
    let table = example("vgt-step.csv");
    fbrs(&["demo", "disel"]).assert_fails(2, "expected diesel, spacecraft, asteroid, f16");
    fbrs(&["check", "absent.toml"]).assert_fails(2, "absent.toml: cannot be read");
    fbrs(&["check", &table]).assert_fails(2, "vgt-step.csv: line 1");
    fbrs(&["replay", &table]).assert_fails(2, "is not an fbrs recording");
    fbrs(&["plant", "f16", "--inputs", &table]).assert_fails(2, "no column \"theta_command\"");
    fbrs(&["solve", &example("qp/portfolio.json"), "--tol", "-1"]).assert_fails(2, "--tol");
    fbrs(&["demo", "--csv", "/absent/run.csv"]).assert_fails(2, "cannot be written");
    fbrs(&["serve", "--listen", "0.0.0.0:0"]).assert_fails(2, "--allow-unauthenticated");
    fbrs(&["serve", "--cores", "4000"]).assert_fails(1, "core 4000");
}
