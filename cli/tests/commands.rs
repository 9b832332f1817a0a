//! Each command as a user runs it.
#![cfg(unix)]

mod support;

use serde_json::{Value, json};
use std::process::Command;
use support::*;

#[test]
fn every_plant_runs_through_grpc_without_a_fallback() {
    let heater = example("controllers/heater.toml");
    for (plant, steps) in
        [("diesel", 3000), ("spacecraft", 50), ("asteroid", 300), ("f16", 599), (&heater, 300)]
    {
        let summary = fbrs(&["demo", plant, "--lockstep", "--json"]).json();
        let counts = ["steps", "deadline_misses", "fallbacks", "input_violations"]
            .map(|key| summary[key].as_u64().unwrap());
        assert_eq!(counts, [steps, 0, 0, 0], "{plant}");
        assert!(summary["max_residual"].as_f64().unwrap() <= 1e-4);
        for figure in ["mean", "p50", "p99", "max"] {
            let times = ["solve_us", "turnaround_us", "round_trip_us"]
                .map(|key| summary[key][figure].as_f64().unwrap());
            assert!(times[0] > 0.0 && times.is_sorted(), "{plant}: {times:?}");
        }
    }
}

#[test]
fn the_default_demo_is_paced_and_writes_a_report() {
    let folder = tempfile::tempdir().unwrap();
    let ran = run(Command::new(BINARY).args(["demo", "--steps", "30"]).current_dir(&folder));
    assert!(ran.status == 0 && ran.out.contains("diesel: 30 steps with a deadline of 8 ms"), "{}", ran.out);
    let page = std::fs::read_to_string(ran.out.split_once("Report: ").unwrap().1.trim()).unwrap();
    assert!(page.contains("deadlines") && page.contains("p_i (Pa)"));
}

#[test]
fn the_csv_has_the_state_and_then_the_input_with_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let (file, csv) = (folder.path().join("nameless.toml"), folder.path().join("run.csv"));
    let servo =
        std::fs::read_to_string(example("controllers/servo.toml")).unwrap().replace("name = \"servo\"", "");
    std::fs::write(&file, servo + "[signals]\noutputs = [\"=1+1\", \"a,b\"]").unwrap();
    assert_eq!(
        fbrs(&["demo", text(&file), "--lockstep", "--json", "--csv", text(&csv)]).json()["controller"],
        "nameless"
    );
    let table = std::fs::read_to_string(csv).unwrap();
    assert!(table.starts_with("step,time,x1,x2,x3,x4,u1,'=1+1,\"a,b\","), "{table}");
    let third: Vec<f64> =
        table.lines().nth(3).unwrap().split(',').take(7).map(|cell| cell.parse().unwrap()).collect();
    let expected = [2.0, 0.1, 0.0044011486, 0.161845073, 0.800999316, 13.656959, 116.988914];
    assert!(
        third.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-7),
        "{third:?}"
    );
}

#[test]
fn the_open_loop_diesel_shows_its_inverse_response() {
    let table = fbrs(&["plant", "diesel", "--inputs", &example("vgt-step.csv")]).out;
    let column = table.lines().next().unwrap().split(',').position(|name| name == "W_c").unwrap();
    let flow: Vec<f64> =
        table.lines().skip(1).map(|line| line.split(',').nth(column).unwrap().parse().unwrap()).collect();
    assert!(
        (flow[0] - 0.24447).abs() < 1e-5 && flow[2] < 0.24 && (flow[4] - 0.24855).abs() < 1e-4,
        "{flow:?}"
    );
}

#[test]
fn solve_gives_multipliers_certificates_and_a_line_for_each_qp() {
    let answers: Vec<Value> = fbrs(&["solve", &example("qp/drift.jsonl"), "--json"])
        .out
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    let near = |value: &Value, expected: f64| (value.as_f64().unwrap() - expected).abs() < 1e-9;
    assert!(
        answers.len() == 3 && near(&answers[2]["z"][0], 2.0) && near(&answers[2]["multipliers"]["A"][0], 2.0),
        "{answers:?}"
    );
    assert!(near(&answers[2]["objective"], -9.25) && answers[2]["solve_us"].as_f64().unwrap() > 0.0);

    let file = tempfile::NamedTempFile::new().unwrap();
    let solve = |qp: Value| {
        std::fs::write(&file, qp.to_string()).unwrap();
        fbrs(&["solve", text(file.path()), "--json"])
    };
    let ran = solve(json!({ "H": 1, "f": 0, "A": 2, "b": -1, "lb": 0 }));
    let proof = &ran.out.parse::<Value>().unwrap()["certificate"];
    assert!(ran.status == 1 && near(&proof["lb"][0], 2.0 * proof["A"][0].as_f64().unwrap()), "{}", ran.out);
    solve(json!({ "H": -1, "f": 0 })).assert_fails(2, "H is not positive semidefinite");
}

#[test]
fn check_describes_a_file() {
    let report = fbrs(&["check", &example("controllers/servo.toml"), "--json"]).json();
    assert_eq!(
        ["variables", "constraints", "stabilisable", "detectable"].map(|key| report[key].clone()),
        [json!(25), json!(100), json!(true), json!(true)]
    );
    assert_eq!(
        fbrs(&["check", &example("controllers/afti16.toml"), "--json"]).json()["formulation"],
        "riccati"
    );
}

#[test]
fn each_mistake_gets_one_clear_line() {
    let service = Service::start(&[]);
    let address = service.url.replace("http://", "");
    fbrs(&["serve", "--listen", &address, "--metrics", "off"])
        .assert_fails(1, &format!("cannot listen on {address}"));
    fbrs(&["serve", "--listen", "127.0.0.1:0", "--metrics", &address]).assert_fails(1, "in use");
    let url = service.url.clone();
    drop(service);
    fbrs(&["sim", "diesel", "--server", &url]).assert_fails(1, &format!("cannot reach {url}"));
    fbrs(&["health", "--server", &url]).assert_fails(1, "cannot reach");
    fbrs(&["demo", "disel"]).assert_fails(2, "expected diesel, spacecraft, asteroid, f16");
    fbrs(&["check", "absent.toml"]).assert_fails(2, "absent.toml: cannot be read");
    fbrs(&["check", &example("vgt-step.csv")]).assert_fails(2, "vgt-step.csv: line 1");
    fbrs(&["replay", &example("vgt-step.csv")]).assert_fails(2, "is not an fbrs recording");
    fbrs(&["plant", "f16", "--inputs", &example("vgt-step.csv")])
        .assert_fails(2, "no column \"theta_command\"");
    fbrs(&["solve", &example("qp/portfolio.json"), "--tol", "-1"]).assert_fails(2, "--tol");
    fbrs(&["demo", "--csv", "/absent/run.csv"]).assert_fails(2, "cannot be written");
    fbrs(&["serve", "--listen", "0.0.0.0:0"]).assert_fails(2, "--allow-unauthenticated");
    fbrs(&["serve", "--cores", "4000"]).assert_fails(1, "core 4000");
}
