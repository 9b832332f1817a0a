//! What only a model with equations has.

use crate::support::{PROBLEMS, Rig, TANK, distance, file, problem, run, with};
use fbrs_mpc::{Source, Tuning};

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} against {expected}");
}

fn parameter(name: &str, value: f64) -> Tuning {
    let mut change = Tuning::default();
    change.parameters.insert(name.into(), value);
    change
}

#[test]
fn preparing_between_samples_or_within_the_step_gives_the_same_inputs() {
    for name in PROBLEMS {
        let mut hurried = Rig::new(&problem(name));
        hurried.prepares = false;
        assert_eq!(distance(&run(&problem(name)), &hurried.finish()), 0.0, "{name}");
    }
}

#[test]
fn a_parameter_changes_while_running_and_its_letter_case_counts() {
    // The plant's valve is wider than the model's, which leaves an offset until the controller is told.
    let mut rig = Rig::new(&with(TANK, "scenario.steps = 160\nscenario.plant.parameters.valve = 0.7"));
    let before = (0..80).map(|_| rig.step()).last().unwrap();
    assert!(before.state[0] < 3.9, "{before:?}");
    for (name, value, expected) in [("Valve", 0.7, "did you mean `valve`?"), ("valve", f64::NAN, "is NaN")] {
        let refusal = rig.controller.retune(&parameter(name, value)).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{refusal}");
    }
    rig.controller.retune(&parameter("valve", 0.7)).unwrap();
    let after = rig.finish().pop().unwrap();
    assert_near(after.state[0], 4.0, 1e-5);
    assert_near(after.input[0], 1.4, 1e-5);

    let masses = file(
        &problem("cartpole")
            .replace("[model.parameters]", "[MODEL.Parameters]")
            .replace("[model]", "[MODEL]"),
    );
    let parameters = &masses.design().tuning.parameters;
    assert_eq!((parameters["M"], parameters["m"]), (1.0, 0.1));
}

#[test]
fn new_limits_keep_the_plan_on_its_side_of_an_obstacle() {
    let mut rig = Rig::new(&problem("bicycle"));
    let mut rows: Vec<_> = (0..30).map(|_| rig.step()).collect();
    let mut change = Tuning::default();
    change.output_min = Some(vec![-20.0, -1.0, f64::NEG_INFINITY, 3.2]);
    change.move_min = Some(vec![-1.0, -0.02]);
    change.move_max = Some(vec![1.0, 0.02]);
    rig.controller.retune(&change).unwrap();
    rows.extend(rig.finish());
    assert!(rows.iter().all(|row| row.report.source == Source::Optimum));
    let nearest = rows.iter().min_by(|a, b| a.outputs[3].total_cmp(&b.outputs[3])).unwrap();
    assert_near(nearest.outputs[3], 3.2, 2e-3);
    assert!(nearest.state[1] > 2.0, "{nearest:?}");
}

#[test]
fn time_runs_along_the_horizon_and_through_the_delay() {
    // The input must cancel a known load before the state can move.
    let text = "period = 0.1\nsignals.inputs = ['u']\nmodel = { equations = 'next(x) = x + u - sin(t)', delay = 2 }\n\
        mpc = { horizon = 5, output_weight = [1] }\nscenario.steps = 30";
    for (k, row) in run(text).iter().enumerate().skip(3) {
        assert_near(row.state[0], 0.0, 1e-9);
        assert_near(row.input[0], (0.1 * (k + 2) as f64).sin(), 1e-9);
    }
}

#[test]
fn a_steady_state_is_found_for_the_time_at_which_the_horizon_ends() {
    // The plant has no memory, so a delay only shifts the time at which each input acts.
    let inputs = |delay: usize, shift: usize| {
        run(&format!(
            "period = 1
            signals.inputs = ['u']
            model = {{ equations = 'next(x) = u + sin(0.3*(t + {shift}))', delay = {delay} }}
            mpc = {{ horizon = 3, output_weight = [1], input_weight = [1], targets = true }}
            scenario = {{ steps = 20, reference = [{{ at = 0, value = [1] }}] }}"
        ))
    };
    let apart = distance(&inputs(4, 0), &inputs(0, 4));
    assert!(apart < 1e-6, "{apart}");
}

#[test]
fn tables_give_the_steady_state_that_their_values_say() {
    let tables = "model.equations = 'der(level) = (Flow(pump, level) - flow(level))/area'\n\
        model.tables.flow = { breakpoints = [0, 2, 6], values = [0, 0.5, 1.3] }\n\
        model.tables.Flow = { breakpoints = [[0, 1, 2], [0, 8]], Values = [[0, 0], [1, 0.5], [1.6, 1.1]] }";
    // At a level of 4 the outflow is 0.9, and the pump gives 0.75 at 1 and 1.35 at 2.
    let last = run(&with(TANK, tables)).pop().unwrap();
    assert_near(last.state[0], 4.0, 1e-4);
    assert_near(last.input[0], 1.25, 1e-4);
}

#[test]
fn an_output_that_depends_on_the_input_is_limited_from_the_first_step() {
    let keys = "model.equations = \"power = pump*level\\nder(level) = (pump - valve*sqrt(level))/area\"\n\
        signals.outputs = ['level', 'power']\nmpc.output_weight = [1, 0]\nlimits.output_max = [inf, 1.5]\n\
        scenario = { steps = 200, reference = [{ at = 0, value = [4, 0] }] }";
    let rows = run(&with(TANK, keys));
    assert_near(rows[0].input[0], 1.5, 1e-4);
    assert!(rows.iter().all(|row| row.outputs[1] <= 1.5 + 1e-3));
    // At rest 0.5·level^1.5 = 1.5.
    assert_near(rows[199].state[0], 3f64.powf(2.0 / 3.0), 1e-3);
}

#[test]
fn an_economic_cost_settles_at_the_most_profitable_steady_state() {
    // At rest the profit is level − 2·pump³ with level = 4·pump², which is greatest at pump = 4/3.
    let keys = "mpc = { horizon = 80, output_weight = [0], move_weight = [0], stage_cost = '2*pump^3 - level' }\nscenario.steps = 150\nmodel.parameters.area = 1";
    let last = run(&with(TANK, keys)).pop().unwrap();
    assert_near(last.input[0], 4.0 / 3.0, 0.02);
}

#[test]
fn the_inputs_do_not_depend_on_the_units() {
    let tiny = "model.equations = 'der(level) = 1e6*(1e5*pump - valve*sqrt(1e-6*level))/area'\n\
        operating_point = { state = [1e6], input = [0.5e-5] }\nmpc = { output_weight = [1e-12], move_weight = [1e9] }\n\
        limits = { input_max = [2e-5], output_max = [3.5e6] }\nscenario.reference = [{ at = 0, value = [4e6] }]";
    let plain = run(&with(TANK, "limits.output_max = [3.5]"));
    for (own, other) in run(&with(TANK, tiny)).iter().zip(plain) {
        assert_near(1e5 * own.input[0], other.input[0], 1e-5);
    }
}

#[test]
fn its_memory_is_reckoned_within_a_factor_of_two() {
    for name in PROBLEMS {
        for keys in ["", "solver.method = 'smoothed'"] {
            let file = file(&with(&problem(name), keys));
            let mut controller = None;
            let taken = allocation_counter::measure(|| controller = file.controller().ok()).bytes_current;
            let share = taken as f64 / controller.unwrap().design().memory_bytes() as f64;
            assert!((0.5..=1.25).contains(&share), "{name} {keys}: {share}");
        }
    }
}
