//! Loops that start or go outside their limits, judged by their inputs and iteration counts.
//!
//! The limits of the carts and of `tiny-torques` come from public bug reports against another solver.

use fbrs_files::ControllerFile;
use fbrs_mpc::{Deadline, Formulation, Sample, Source};
use std::path::Path;

struct Step {
    input: Vec<f64>,
    outputs: Vec<f64>,
    iterations: u32,
}

fn text(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/data/limits/{name}.toml"));
    std::fs::read_to_string(path).unwrap()
}

/// Every step must be an optimum.
fn run(text: &str, formulation: Formulation) -> Vec<Step> {
    let file = ControllerFile::parse(text.as_bytes(), "limits").unwrap();
    let mut scenario = file.scenario().unwrap();
    let mut controller = file.controller().unwrap();
    controller.reformulate(formulation).unwrap();
    controller.rehearse();
    let mut steps = Vec::new();
    for k in 0..scenario.steps {
        let state = scenario.plant.state();
        let demand = scenario.demand(k);
        let sample = Sample::new(k, &state).reference(&demand.reference);
        let report = controller.step(&sample, &mut Deadline::never());
        assert_eq!(report.source, Source::Optimum, "step {k}: {report:?}");
        let input = controller.input().to_vec();
        scenario.plant.advance(&input, &[], scenario.period);
        steps.push(Step {
            input,
            outputs: controller.outputs(&sample).unwrap(),
            iterations: report.iterations,
        });
    }
    steps
}

const FORMULATIONS: [Formulation; 3] = [Formulation::Auto, Formulation::Condensed, Formulation::Riccati];

fn most_iterations(steps: &[Step]) -> u32 {
    steps.iter().map(|step| step.iterations).max().unwrap()
}

#[test]
fn an_inverse_response_is_inside_within_four_seconds_and_goes_home() {
    for formulation in FORMULATIONS {
        let steps = run(&text("inverse-response"), formulation);
        assert!(steps[40..].iter().all(|step| step.outputs[0] <= 1.0));
        assert!(steps[299].outputs[0].abs() < 1e-6);
    }
}

#[test]
fn a_cart_past_its_limit_is_inside_within_thirty_periods_and_goes_home() {
    let steps = run(&text("cart-past-limit"), Formulation::Auto);
    assert!(steps[30..].iter().all(|step| step.outputs[0] >= -3.0));
    assert!(steps[499].outputs.iter().all(|y| y.abs() < 1e-3), "{:?}", steps[499].outputs);
    assert!(most_iterations(&steps) <= 40);
}

#[test]
fn a_limit_that_can_just_be_kept_gives_the_same_input_hard_or_soft() {
    for text in [text("cart-hard-limit"), text("cart-hard-limit").replace("soft = false", "")] {
        for formulation in FORMULATIONS {
            let step = &run(&text, formulation)[0];
            // From DAQP.
            assert!((step.input[0] - 9.296322).abs() < 1e-5, "{formulation:?}: {:?}", step.input);
            assert!(step.iterations <= 100, "{formulation:?}: {}", step.iterations);
        }
    }
}

#[test]
fn a_plant_beyond_recovery_gets_all_the_input_there_is() {
    for formulation in FORMULATIONS {
        for step in run(&text("beyond-recovery"), formulation) {
            assert!((step.input[0] + 1.0).abs() < 1e-6, "{formulation:?}: {:?}", step.input);
            assert!(step.iterations <= 100, "{formulation:?}: {}", step.iterations);
        }
    }
}

#[test]
fn tiny_torques_need_few_iterations_and_get_the_condensed_inputs() {
    let condensed = run(&text("tiny-torques"), Formulation::Condensed);
    for formulation in [Formulation::Auto, Formulation::Riccati] {
        let steps = run(&text("tiny-torques"), formulation);
        assert!(most_iterations(&steps) <= 117);
        for (k, (one, other)) in steps.iter().zip(&condensed).enumerate() {
            for (i, range) in [0.35, 1e-5, 1e-5, 1e-5].into_iter().enumerate() {
                let inputs = [one.input[i], other.input[i]];
                assert!((inputs[0] - inputs[1]).abs() <= 1e-3 * range, "step {k}, input {i}: {inputs:?}");
            }
        }
    }
}

#[test]
fn random_loops_need_few_iterations_by_stages_and_get_the_same_inputs_by_default() {
    for name in ["random-4", "random-50", "random-53"] {
        let by_stages = run(&text(name), Formulation::Riccati);
        assert!(most_iterations(&by_stages) <= 50, "{name}: {}", most_iterations(&by_stages));
        let by_default = run(&text(name), Formulation::Auto);
        assert!(most_iterations(&by_default) <= 100, "{name}: {}", most_iterations(&by_default));

        let file = ControllerFile::parse(text(name).as_bytes(), name).unwrap();
        let limits = file.design().tuning.input_max.clone().unwrap();
        for (k, (one, other)) in by_stages.iter().zip(&by_default).enumerate() {
            for (i, limit) in limits.iter().enumerate() {
                assert!((one.input[i] - other.input[i]).abs() <= 1e-4 * limit, "{name}, step {k}");
            }
        }
    }
}
