//! `fbrs campaign`: what it finds, and that cores, shards and interruptions change none of it.

mod support;

use serde_json::{Value, json};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use support::{BINARY, Ran, eventually, example_text, fbrs, file_with, text};

/// The input is −2x, so a plant with the gain g has x⁺ = 2(1 − g)x.
const DEADBEAT: &str = "period = 1
[model]
time = 'discrete'
A = [[2]]
B = [[1]]
[mpc]
horizon = 1
output_weight = [1]
[scenario]
steps = 61
initial_state = [1]
";

fn campaign(file: &str, arguments: &[&str]) -> Ran {
    fbrs(&[&["campaign", file, "--json"], arguments].concat())
}

/// Without the times.
fn outcome(ran: &Ran) -> Value {
    let mut summary: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{}", ran.err));
    let has_passed = summary["failed"] == 0 && summary["runs"] == summary["planned"];
    assert_eq!(ran.status, i32::from(!has_passed), "{}", ran.err);
    summary["slowest_step"].take();
    summary
}

fn outcome_of(contents: &str, arguments: &[&str]) -> Value {
    outcome(&campaign(text(file_with(format!("name = 'mine'\n{contents}")).path()), arguments))
}

/// With no requirement that a slow machine could miss.
fn conveyor() -> String {
    example_text("campaign/conveyor.toml").replace("step_time_max", "# step_time_max")
}

#[test]
fn a_delay_that_upsets_a_tight_tuning_is_found_and_its_run_fails_again_alone() {
    let file = file_with(conveyor());
    let found = outcome(&campaign(text(file.path()), &["--runs", "90", "--seed", "5"]));
    assert_eq!(
        (&found["causes"][0]["name"], &found["causes"][0]["failed_from"]),
        (&json!("delay"), &json!(2.0))
    );
    assert_eq!(found["causes"].as_array().unwrap().len(), 1);

    let worst = &found["worst_runs"][0];
    let folder = tempfile::tempdir().unwrap();
    let [report, qp] = ["run.html", "qp.json"].map(|name| folder.path().join(name));
    let run = worst["run"].to_string();
    let arguments = ["--seed", "5", "--run", &run, "--report", text(&report), "--qp", text(&qp)];
    let again = outcome(&campaign(text(file.path()), &arguments));
    assert_eq!((&again["runs"], &again["failed"], &again["worst_runs"][0]), (&json!(1), &json!(1), worst));
    assert!(std::fs::read_to_string(report).unwrap().contains(&format!("Run {run} failed")));
    assert_eq!(fbrs(&["solve", text(&qp), "--json"]).json()["status"], "solved");

    let cured = file_with(conveyor().replace("input_weight = [0.00001]", "input_weight = [0.001]"));
    assert_eq!(outcome(&campaign(text(cured.path()), &["--runs", "90", "--seed", "5"]))["failed"], 0);
}

#[test]
fn runs_fail_just_where_the_loop_is_unstable_and_those_that_diverge_stop_no_others() {
    let file = format!("{DEADBEAT}vary.gain = [0.6, 4.6]\n[requirements]\nfinal_error_max = [1]");
    let found = outcome_of(&file, &["--runs", "2000"]);
    assert_eq!(found["runs"], 2000);
    let least_failed = found["causes"][0]["failed_from"].as_f64().unwrap();
    assert!((1.5..1.51).contains(&least_failed), "{least_failed}");
    // Each is within four standard deviations. From a gain of 2 on, 60 steps reach 1e18.
    let near = |count: &Value, share: f64| (count.as_f64().unwrap() - 2000.0 * share).abs() < 86.0;
    assert!(near(&found["failed"], 3.1 / 4.0), "{}", found["failed"]);
    assert!(near(&found["requirements"][0]["failed"], 2.6 / 4.0), "{}", found["requirements"][0]);
    assert!(found["worst_runs"][0]["failures"][0].as_str().unwrap().contains("diverged"));
}

#[test]
fn a_plant_that_gives_nan_fails_its_run() {
    let file =
        "period = 0.1\nsignals.inputs = ['u']\nmpc = { horizon = 5, output_weight = [1], input_weight = [1] }
        model = { equations = 'der(x) = u + log(k)', parameters = { k = 1 } }
        scenario.vary.parameters.k = [-1, 1]";
    let found = outcome_of(file, &["--runs", "100"]);
    assert!(found["causes"][0]["failed_to"].as_f64().unwrap() < 0.0);
    assert!((30..70).contains(&found["failed"].as_u64().unwrap()));
}

/// Its charts and tables, without the card that has a time.
fn page(path: &Path) -> String {
    let page = std::fs::read_to_string(path).unwrap();
    assert!(page.contains("<polygon") && page.contains("What goes with failure"));
    page.lines().filter(|line| !line.contains("Timed alone")).collect()
}

#[test]
fn any_number_of_cores_or_shards_gives_one_result() {
    let file = file_with(conveyor());
    let folder = tempfile::tempdir().unwrap();
    let report = folder.path().join("page.html");
    let run = |arguments: &[&str]| {
        let found =
            outcome(&campaign(text(file.path()), &[arguments, &["--report", text(&report)]].concat()));
        (found, page(&report))
    };
    let whole = run(&["--runs", "50", "--seed", "3", "--jobs", "1"]);
    assert!(whole == run(&["--runs", "50", "--seed", "3", "--jobs", "5"]));
    assert!(whole.0["failed_runs"] != run(&["--runs", "50", "--seed", "4"]).0["failed_runs"]);

    let shards = [0, 1, 2].map(|i| folder.path().join(format!("{i}.jsonl")));
    for (i, path) in shards.iter().enumerate() {
        let shard = format!("{i}/3");
        campaign(
            text(file.path()),
            &["--runs", "50", "--seed", "3", "--shard", &shard, "--results", text(path)],
        );
    }
    let [first, second, third] = shards.each_ref().map(|path| text(path));
    assert!(whole == run(&["--merge", third, first, second, first]));
    let part = campaign(text(file.path()), &["--merge", first, third]);
    part.assert_fails(1, "of 33 runs failed, and 17 of the 50 planned are missing");

    campaign(text(file.path()), &["--merge", first, "--seed", "4"]).assert_fails(2, "has the seed 3");
    let roundabout = folder.path().join("..").join(folder.path().file_name().unwrap()).join("0.jsonl");
    let edited = file_with(conveyor().replace("[0.9, 1.1]", "[0.9, 1.2]"));
    campaign(text(edited.path()), &["--merge", first]).assert_fails(2, "edited");
    campaign(text(file.path()), &["--merge", first, "--junit", text(&roundabout)])
        .assert_fails(2, "this command reads");
    campaign(text(file.path()), &["--seed", "3", "--results", first]).assert_fails(2, "shard 0/3");
}

fn start_endless(file: &Path, results: &Path) -> Child {
    let runs_before = std::fs::read_to_string(results).unwrap_or_default().lines().count();
    let mut command = Command::new(BINARY);
    command.args(["campaign", text(file), "--json", "--runs", "100000000", "--results", text(results)]);
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let lines = || std::fs::read_to_string(results).unwrap_or_default().lines().count();
    eventually("some runs have ended", || lines() > runs_before + 10);
    child
}

#[test]
#[cfg(unix)]
fn an_interrupted_campaign_keeps_the_runs_that_it_has_finished() {
    let file = file_with(conveyor());
    let folder = tempfile::tempdir().unwrap();
    let results = folder.path().join("results.jsonl");
    let mut killed = start_endless(file.path(), &results);
    let second = campaign(text(file.path()), &["--results", text(&results)]);
    killed.kill().unwrap();
    killed.wait().unwrap();
    second.assert_fails(2, "in use");
    let cut_off = std::fs::read_to_string(&results).unwrap() + "{\"run\":{\"ru";
    std::fs::write(&results, cut_off).unwrap();

    let interrupted = start_endless(file.path(), &results);
    Command::new("kill").args(["-INT", &interrupted.id().to_string()]).status().unwrap();
    let output = interrupted.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    let kept = std::fs::read_to_string(&results).unwrap();
    assert_eq!(summary["runs"], kept.lines().filter(|line| line.starts_with("{\"run\"")).count());
    assert_eq!(summary["runs"], outcome(&campaign(text(file.path()), &["--merge", text(&results)]))["runs"]);
}

#[test]
fn a_campaign_that_goes_on_from_its_results_is_the_one_that_was_never_stopped() {
    let file = file_with(conveyor());
    let results = file_with("");
    let run =
        |runs| outcome(&campaign(text(file.path()), &["--runs", runs, "--results", text(results.path())]));
    run("15");
    assert_eq!(run("40"), outcome(&campaign(text(file.path()), &["--runs", "40"])));
    let kept = std::fs::read_to_string(results.path()).unwrap();
    assert_eq!(kept.lines().filter(|line| line.starts_with("{\"run\"")).count(), 40);

    for other in ["notes", "notes\n", "{\"run\": 1}\n"] {
        let other_file = file_with(other);
        campaign(text(file.path()), &["--results", text(other_file.path())]).assert_fails(2, "line 1");
        assert_eq!(std::fs::read_to_string(other_file.path()).unwrap(), other);
    }
}

#[test]
fn a_step_time_is_held_to_its_limit() {
    let with_limit = |seconds| format!("{DEADBEAT}[requirements]\nstep_time_max = {seconds}");
    assert_eq!(outcome_of(&with_limit("1e-12"), &["--runs", "6"])["failed"], 6);
    assert_eq!(outcome_of(&with_limit("100"), &["--runs", "6"])["failed"], 0);
}

#[test]
fn runs_that_are_all_the_same_or_idle_are_not_taken_for_evidence() {
    let idle = outcome_of(&DEADBEAT.replace("initial_state = [1]", "vary.gain = [1, 9]"), &["--runs", "59"]);
    assert_eq!((&idle["is_idle"], &idle["failure_chance_at_most"]), (&json!(true), &Value::Null));
    assert_eq!(outcome_of(DEADBEAT, &["--runs", "59"])["failure_chance_at_most"], Value::Null);
    let noisy = outcome_of(&format!("{DEADBEAT}process_noise_std = [0.1]"), &["--runs", "59"]);
    assert!((noisy["failure_chance_at_most"].as_f64().unwrap() - 0.0495).abs() < 1e-4);
}

#[test]
fn a_faulty_range_or_requirement_is_named_with_its_line() {
    for (keys, words) in [
        ("vary.gain = [2, 1]", "line 12: scenario.vary.gain: is [2.0, 1.0], expected the low end first"),
        ("vary.gain = [1]", "expected a range [low, high]"),
        ("vary.gain = [0, inf]", "finite"),
        ("vary.gian = [0, 1]", "unknown key `gian`"),
        ("vary.delay = [0, 0.5]", "whole periods"),
        ("vary.lost_replies = [0, 5]", "chances"),
        ("vary.outage = [-1, 5]", "zero or more"),
        ("vary.fault_at = [1, 200]", "past the end"),
        ("vary.gain = 1.1", "expected a list"),
        ("[requirements]\ntrips_max = 0", "never trips"),
        ("reference = [{ at = 0, value = [1] }]\n[requirements]\novershoot_max = [1]", "use peak_error_max"),
        ("[requirements]\ncrossing_depth_max = [0]", "no limit to cross"),
        ("vary.dropout = [0, 0.1]", "needs an [estimator]"),
        ("vary.initial_state = [[0, 1], [0, 1]]", "for each of [\"x1\"]"),
        ("vary.parameters = { 'A[1][0]' = [0, 1] }", "line 12: scenario.vary.parameters: the plant has no"),
        ("[requirements]\nrms_error_max = [1, 1]", "line 13: requirements.rms_error_max: has 2 entries"),
        ("[requirements]\ntrips_max = nan", "requirements.trips_max"),
    ] {
        campaign(text(file_with(format!("{DEADBEAT}{keys}")).path()), &[]).assert_fails(2, words);
    }
    let restless = example_text("controllers/slide.toml")
        .replace("steps = 120", "steps = 25")
        .replace("at = 3", "at = 2.5");
    let restless = restless.replace("{ at = 0, value = [0] }", "{ at = 1, value = [1] }");
    let restless = file_with(restless + "[requirements]\novershoot_max = [1]");
    campaign(text(restless.path()), &[]).assert_fails(2, "cannot be judged");
    let mistyped = file_with(conveyor().replace("mass = [4, 6]", "Mass = [4, 6]"));
    let warnings = fbrs(&["check", text(mistyped.path()), "--json"]).json()["warnings"].to_string();
    assert!(warnings.contains("Mass"), "{warnings}");
    campaign("diesel", &[]).assert_fails(2, "controller file");
    campaign("slide", &["--runs", "0"]).assert_fails(2, "runs");
    campaign("slide", &["--shard", "4/4"]).assert_fails(2, "from 0");
}
