//! Controller files: their closed loops against an independent implementation, and their refusals.

use fbrs_files::ControllerFile;
use fbrs_mpc::{Deadline, Sample, Softness, Source};
use std::path::Path;

fn text(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn example(name: &str) -> String {
    text(&format!("../../examples/controllers/{name}.toml"))
}

fn parse(text: &str) -> ControllerFile {
    ControllerFile::parse(text.as_bytes(), "test").unwrap()
}

/// Fails if there is nothing to replace, since the test would then run on the text as it was.
#[track_caller]
fn replaced(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from:?} is not in the file");
    text.replace(from, to)
}

/// The state and the input at each step.
fn closed_loop(text: &str) -> Vec<Vec<f64>> {
    let file = parse(text);
    let mut controller = file.controller().unwrap();
    let mut scenario = file.scenario().unwrap();
    let nd = file.design().signals.disturbances.len();
    let mut rows = Vec::new();
    for step in 0..scenario.steps {
        let demand = scenario.demand(step);
        let (measurement, missing) = scenario.measure(controller.input(), &demand.disturbance[..nd]);
        let sample = Sample::new(step, &measurement)
            .missing(&missing)
            .reference(&demand.reference)
            .disturbance(&demand.disturbance);
        let report = controller.step(&sample, &mut Deadline::never());
        assert_eq!(report.source, Source::Optimum, "step {step}: {report:?}");
        rows.push([&scenario.plant.state()[..], controller.input()].concat());
        scenario.plant.advance(controller.input(), &demand.disturbance[..nd], scenario.period);
    }
    rows
}

/// The rows of `closed_loop` from the independent implementation.
fn expected_loop(name: &str) -> Vec<Vec<f64>> {
    let table = text(&format!("tests/data/{name}.expected.csv"));
    let without_step = |line: &str| line.split(',').skip(1).map(|x| x.parse().unwrap()).collect();
    table.lines().skip(1).map(without_step).collect()
}

fn assert_same_loop(found: &[Vec<f64>], expected: &[Vec<f64>], tolerance: f64, case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    for j in 0..expected[0].len() {
        let largest = expected.iter().map(|row| row[j].abs()).fold(0.0, f64::max);
        for (step, (found, expected)) in found.iter().zip(expected).enumerate() {
            let error = (found[j] - expected[j]).abs();
            assert!(error <= tolerance * (1.0 + largest), "{case}, step {step}, column {j}: {error}");
        }
    }
}

fn with_hard_output_limits(name: &str) -> String {
    if name != "slide" {
        return example(name);
    }
    // The slide has none to soften. This one is never reached, so its closed loop stays the same.
    replaced(&example(name), "[limits]", "[limits]\noutput_max = [10]\nsoft = false")
}

#[test]
fn closed_loops_match_in_every_formulation_hard_or_soft() {
    for name in ["afti16", "quadcopter", "servo", "slide"] {
        let expected = expected_loop(name);
        assert_same_loop(&closed_loop(&example(name)), &expected, 1e-5, name);
        let hard = with_hard_output_limits(name);
        let soft = replaced(&hard, "soft = false", "");
        for (text, softness) in [(hard, Softness::Hard), (soft, Softness::default())] {
            for formulation in ["condensed", "riccati"] {
                let case = format!("{name}, {softness:?}, {formulation}");
                let variant = replaced(&text, "[mpc]", &format!("[mpc]\nformulation = \"{formulation}\""));
                let controller = parse(&variant).controller().unwrap();
                assert_eq!(controller.analyse().riccati, formulation == "riccati", "{case}");
                assert!(controller.design().output_softness.iter().all(|&own| own == softness), "{case}");
                // Condensing costs this unstable aircraft digits, which is why the automatic choice avoids it.
                let tolerance = if name == "afti16" && formulation == "condensed" { 1e-4 } else { 1e-5 };
                assert_same_loop(&closed_loop(&variant), &expected, tolerance, &case);
            }
        }
    }
}

#[test]
fn the_heater_ends_without_offset_and_its_noise_is_seeded() {
    let heater = example("heater");
    let noisy = closed_loop(&heater);
    assert_eq!(noisy, closed_loop(&heater));
    assert_ne!(noisy, closed_loop(&replaced(&heater, "seed = 1", "seed = 2")));

    let unlimited = replaced(&heater, "[95, 56]", "[inf, 56]");
    let quiet = replaced(&unlimited, "measurement_noise_std = [0.05]", "");
    let long = replaced(&quiet, "steps = 300", "steps = 700");
    let final_offset = |place: &str| {
        let text = replaced(&long, "[estimator]", &format!("[estimator]\ndisturbances = \"{place}\""));
        (closed_loop(&text)[699][1] - 50.0).abs()
    };
    assert!(final_offset("input") < 1e-6);
    assert!(final_offset("output") < 1e-6);
    assert!(final_offset("none") > 0.5);
}

#[test]
fn letter_case_does_not_matter() {
    let mut shouting = example("slide");
    for (from, to) in
        [("[mpc]", "[MPC]"), ("horizon", "Horizon"), ("continuous", "Continuous"), ("B =", "b =")]
    {
        shouting = replaced(&shouting, from, to);
    }
    assert_eq!(closed_loop(&shouting), closed_loop(&example("slide")));
}

#[test]
fn faults_are_refused_with_the_line_the_key_and_what_was_expected() {
    for (from, to, message) in [
        ("horizon", "horizen", "line 19: unknown key `horizen`, expected one of `horizon`"),
        ("[0, -0.4]", "[0]", "line 6: model.A: row 1 has 1 entries, expected 2"),
        ("[1, 0],", "[1, 0, 0],", "line 14: model.C: is 1×3, expected 1×2"),
        ("[5]", "[-5]", "line 22: mpc.output_weight: weight 0 is -5.0, expected zero or more"),
        ("[5]", "[5, 1]", "line 22: mpc.output_weight: has 2 entries, expected 1"),
        ("[0.6]", "[-2]", "line 27: limits.input_min: entry 0 is -1.0, above input_max"),
        ("[0.1]", "[nan]", "line 30: limits.move_max: entry 0 cannot be NaN"),
        ("14]", "13]", "line 20: mpc.blocks: add up to 23, expected the horizon, 24"),
        ("= 24", "= 4000000000", "line 19: mpc.horizon: 4000000000 is outside the range 1 to 2000"),
        ("= 0.1\n", "= 0\n", "line 2: period"),
        (
            "\"continuous\"",
            "\"sampled\"",
            "line 5: model.time: is \"sampled\", expected one of continuous, discrete",
        ),
        ("value = [4]", "value = [4, 4]", "line 35: scenario.reference[1].value: has 2 entries, expected 1"),
        ("[limits]", "[solver]\ntolerance = 1\n[limits]", "line 27: solver.tolerance: is 1.0"),
        ("name =", "format = 2\nnew_key =", "reads formats up to 1"),
        ("period = 0.1", "period = 0.1\nPeriod = 2", "appears twice"),
    ] {
        let file = ControllerFile::parse(replaced(&example("slide"), from, to).as_bytes(), "test");
        let error = file.and_then(|file| file.controller()).err().unwrap().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn mutated_files_never_panic() {
    let tokens = ["0", "-1", "1e300", "1e-300", "inf", "nan", "[]", "[[1]]", "999", "1e17", "true"];
    let mut rng = fastrand::Rng::with_seed(2);
    let mut accepted = 0;
    for round in 0..3000 {
        let mut text = example(["heater", "slide"][round % 2]);
        for _ in 0..rng.usize(1..3) {
            let digits: Vec<_> = text.match_indices(|c: char| c.is_ascii_digit()).map(|(at, _)| at).collect();
            let at = digits[rng.usize(..digits.len())];
            text.replace_range(at..=at, tokens[rng.usize(..tokens.len())]);
        }
        let Ok(file) = ControllerFile::parse(text.as_bytes(), "test") else { continue };
        let Ok(mut controller) = file.controller() else { continue };
        let measurement = vec![1.0; file.design().measurements().len()];
        let demand = file.scenario().unwrap().demand(0);
        let sample =
            Sample::new(0, &measurement).reference(&demand.reference).disturbance(&demand.disturbance);
        controller.step(&sample, &mut Deadline::never());
        assert!(controller.input()[0].is_finite() && controller.analyse().variables > 0);
        accepted += 1;
    }
    assert!(accepted > 200, "only {accepted} mutants were accepted");
}

#[test]
fn a_wrong_type_is_told_in_plain_words() {
    for (line, expected) in [
        ("period = '1'", "expected a number (in `period"),
        ("mpc.horizon = 2.5", "expected a whole number from 0 (in `mpc.horizon"),
        ("scenario.seed = -1", "expected a whole number from 0 (in `scenario.seed"),
        ("solver.max_iterations = 'many'", "expected a whole number from 0 (in `solver.max_iterations"),
    ] {
        let cause = ControllerFile::parse(line.as_bytes(), "test").err().unwrap().cause;
        assert!(cause.contains(expected), "{cause}");
    }
}
