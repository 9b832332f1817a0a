//! Against closed loops that CasADi and IPOPT have converged, with hard limits and a plant integrated by CVODES.

use crate::support::{PROBLEMS, file, problem, read, run, with};
use fbrs_mpc::Design;
use nalgebra::DVector;

/// The state and the input of each step.
type Loop = Vec<(Vec<f64>, Vec<f64>)>;

fn expected(name: &str) -> Loop {
    let states = file(&problem(name)).design().signals.states.len();
    let table = read(&format!("core/files/tests/data/nonlinear/{name}.expected.csv"));
    let row = |line: &str| {
        let cells: Vec<f64> = line.split(',').skip(2).map(|cell| cell.parse().unwrap()).collect();
        (cells[..states].to_vec(), cells[states..].to_vec())
    };
    table.lines().skip(1).map(row).collect()
}

fn closed(text: &str) -> Loop {
    run(text).into_iter().map(|row| (row.state, row.input)).collect()
}

#[track_caller]
fn assert_inputs_match(name: &str, text: &str) {
    let tuning = file(text).design().tuning.clone();
    let [min, max] = [tuning.input_min.unwrap(), tuning.input_max.unwrap()];
    let found = closed(text);
    assert_eq!(found.len(), expected(name).len());
    let mut largest = 0.0_f64;
    for (k, ((_, own), (_, theirs))) in found.iter().zip(expected(name)).enumerate() {
        for i in 0..own.len() {
            let error = (own[i] - theirs[i]).abs() / (max[i] - min[i]);
            assert!(error <= 1e-3, "{name}: input {i} at step {k} is off by {error:e} of its range");
            largest = largest.max(error);
        }
    }
    println!("{name}: inputs are off by at most {largest:.1e} of their range");
}

#[test]
fn converged_inputs_are_within_a_thousandth_of_their_range() {
    for name in PROBLEMS {
        assert_inputs_match(name, &with(&problem(name), "mpc.sqp_iterations = 300\nlimits.soft = false"));
    }
}

#[test]
fn so_are_they_with_the_integrator_left_to_the_controller() {
    // The chain's reference has the error of its four steps in it, which a finer integrator does not repeat.
    for name in &PROBLEMS[..6] {
        let is_choice = |line: &&str| line.starts_with("integrator") || line.starts_with("substeps");
        let text: Vec<String> =
            problem(name).lines().filter(|line| !is_choice(line)).map(String::from).collect();
        let text = with(&text.join("\n"), "mpc.sqp_iterations = 300");
        let chosen = file(&text).controller().unwrap().analyse().integration.unwrap();
        assert_eq!(chosen.integrator == "implicit", *name == "styrene");
        assert_inputs_match(name, &text);
    }
}

fn evaporator_cost(x: &[f64], u: &[f64]) -> f64 {
    let t2 = 0.5616 * x[1] + 0.3126 * x[0] + 48.43;
    let q100 = 0.16 * 60.0 * (0.1538 * u[0] + 90.0 - t2);
    let f4 = (q100 - 0.7 * (t2 - 40.0)) / 38.5;
    10.09 * (60.0 - f4) + 600.0 * q100 / 36.6 + 0.6 * u[1]
}

fn cost(name: &str, design: &Design, closed: &Loop) -> f64 {
    let mut scenario = file(&problem(name)).scenario().unwrap();
    let square = |weight: &Option<_>, a: &[f64], b: &[f64]| {
        let error = DVector::from_column_slice(a) - DVector::from_column_slice(b);
        weight.as_ref().map_or(0.0, |weight: &nalgebra::DMatrix<f64>| error.dot(&(weight * &error)))
    };
    let mut last = scenario.initial_input.clone();
    let mut sum = 0.0;
    for (k, (state, input)) in closed.iter().enumerate() {
        scenario.plant.set_state(state);
        if k > 0 {
            sum += square(
                &design.tuning.output_weight,
                &scenario.plant.outputs(input, &[]),
                &scenario.demand(0).reference,
            );
        }
        sum += square(&design.tuning.input_weight, input, &design.operating_point.input);
        sum += square(&design.tuning.move_weight, input, &last);
        if name == "evaporator" {
            sum += evaporator_cost(state, input);
        }
        last.clone_from(input);
    }
    sum
}

#[test]
fn the_real_time_iteration_costs_within_a_hundredth_with_soft_limits_or_hard() {
    for name in PROBLEMS {
        let design = file(&problem(name)).design().clone();
        for keys in ["", "limits.soft = false"] {
            let ratio = cost(name, &design, &closed(&with(&problem(name), keys)))
                / cost(name, &design, &expected(name));
            println!("{name} {keys}: {:.1e}", ratio - 1.0);
            assert!((ratio - 1.0).abs() <= 0.01, "{name} with {keys:?}: {ratio}");
        }
    }
}
