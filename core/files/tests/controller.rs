//! Controller files: their closed loops against an independent implementation, and their refusals.

use fbrs_files::ControllerFile;
use fbrs_mpc::{Deadline, Sample, Source};
use std::path::Path;

fn text(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn example(name: &str) -> String {
    text(&format!("../../examples/controllers/{name}.toml"))
}

/// The state and the input at each step.
fn closed_loop(text: &str) -> Vec<Vec<f64>> {
    let file = ControllerFile::parse(text.as_bytes(), "test").unwrap();
    let (mut controller, mut scenario) = (file.controller().unwrap(), file.scenario().unwrap());
    let nd = file.design().signals.disturbances.len();
    let run = |step| {
        let demand = scenario.demand(step);
        let (measurement, missing) = scenario.measure(controller.input(), &demand.disturbance[..nd]);
        let sample = Sample::new(step, &measurement)
            .missing(&missing)
            .reference(&demand.reference)
            .disturbance(&demand.disturbance);
        let report = controller.step(&sample, &mut Deadline::never());
        assert_eq!(report.source, Source::Optimum, "step {step}: {report:?}");
        let row = [&scenario.plant.state()[..], controller.input()].concat();
        scenario.plant.advance(controller.input(), &demand.disturbance[..nd], scenario.period);
        row
    };
    (0..file.scenario().unwrap().steps).map(run).collect()
}

#[test]
fn closed_loops_match_in_every_formulation_hard_or_soft() {
    for name in ["afti16", "quadcopter", "servo", "slide"] {
        let table = text(&format!("tests/data/{name}.expected.csv"));
        let expected: Vec<Vec<f64>> = table
            .lines()
            .skip(1)
            .map(|line| line.split(',').skip(1).map(|x| x.parse().unwrap()).collect())
            .collect();
        let riccati = example(name).replace("[mpc]", "[mpc]\nformulation = \"riccati\"");
        for variant in [example(name), riccati, example(name).replace("soft = false", "")] {
            let found = closed_loop(&variant);
            assert_eq!(found.len(), expected.len());
            for j in 0..expected[0].len() {
                let largest = expected.iter().map(|row| row[j].abs()).fold(0.0, f64::max);
                let error = found.iter().zip(&expected).map(|(a, b)| (a[j] - b[j]).abs()).fold(0.0, f64::max);
                assert!(error <= 1e-5 * (1.0 + largest), "{name}, column {j}: {error}");
            }
        }
    }
}

#[test]
fn the_heater_ends_without_offset_and_its_noise_is_seeded() {
    let noisy = closed_loop(&example("heater"));
    assert_eq!(noisy, closed_loop(&example("heater")));
    assert_ne!(noisy, closed_loop(&example("heater").replace("seed = 1", "seed = 2")));
    let quiet = example("heater")
        .replace("[95, 56]", "[inf, 56]")
        .replace("measurement_noise_std = [0.05]", "")
        .replace("steps = 300", "steps = 700");
    for place in ["input", "output"] {
        let rows =
            closed_loop(&quiet.replace("[estimator]", &format!("[estimator]\ndisturbances = \"{place}\"")));
        assert!((rows[699][1] - 50.0).abs() < 1e-6, "{place}: {:?}", rows[699]);
    }
    assert!(
        (closed_loop(&quiet.replace("[estimator]", "[estimator]\ndisturbances = \"none\""))[699][1] - 50.0)
            .abs()
            > 0.5
    );
}

#[test]
fn letter_case_does_not_matter() {
    let shouting = example("slide")
        .replace("[mpc]", "[MPC]")
        .replace("horizon", "Horizon")
        .replace("continuous", "Continuous")
        .replace("B =", "b =");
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
        ("name =", "format = 2\nnew_key =", "reads formats up to 1"),
        ("period = 0.1", "period = 0.1\nPeriod = 2", "appears twice"),
    ] {
        let file = ControllerFile::parse(example("slide").replace(from, to).as_bytes(), "test");
        let error = file.and_then(|file| file.controller()).err().unwrap().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn mutated_files_never_panic() {
    let tokens = ["0", "-1", "1e300", "1e-300", "inf", "nan", "[]", "[[1]]", "999", "1e17", "true"];
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(2), 0);
    for round in 0..3000 {
        let mut text = example(["heater", "slide"][round % 2]);
        for _ in 0..rng.usize(1..3) {
            let digits: Vec<_> =
                text.match_indices(|c: char| c.is_ascii_digit()).map(|found| found.0).collect();
            let at = digits[rng.usize(..digits.len())];
            text.replace_range(at..=at, tokens[rng.usize(..tokens.len())]);
        }
        let Ok(file) = ControllerFile::parse(text.as_bytes(), "test") else { continue };
        let Ok(mut controller) = file.controller() else { continue };
        let (measurement, demand) =
            (vec![1.0; file.design().measurements().len()], file.scenario().unwrap().demand(0));
        controller.step(
            &Sample::new(0, &measurement).reference(&demand.reference).disturbance(&demand.disturbance),
            &mut Deadline::never(),
        );
        assert!(controller.input()[0].is_finite() && controller.analyse().variables > 0);
        accepted += 1;
    }
    assert!(accepted > 200, "only {accepted} mutants were accepted");
}
