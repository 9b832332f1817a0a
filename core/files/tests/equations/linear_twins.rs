//! A linear model that is written as equations must give the linear controller's inputs, with every feature.

use crate::support::{Rig, distance, file, read, run, with};
use fbrs_mpc::Signal;
use nalgebra::{DMatrix, DVector};
use toml::{Table, Value};

fn matrix(model: &mut Table, letter: &str) -> Option<DMatrix<f64>> {
    let rows: Vec<Vec<f64>> = model.remove(letter)?.try_into().unwrap();
    Some(DMatrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j]))
}

/// The same file with `next(x) = …` in the place of its matrices. Its plant is its model, and its signals are renamed.
fn as_equations(text: &str) -> String {
    let design = file(text).design().clone();
    let mut table: Table = text.parse().unwrap();
    let keys = table["model"].as_table_mut().unwrap();
    let mut model = fbrs_mpc::LinearModel::discrete(matrix(keys, "A").unwrap(), matrix(keys, "B").unwrap());
    model.continuous = keys.remove("time").unwrap().as_str() == Some("continuous");
    [model.c, model.e, model.f] = ["C", "E", "F"].map(|letter| matrix(keys, letter));
    let [transition, output] = model.affine_maps(&design).unwrap();

    let signals = &design.signals;
    let named = |letter: char, own: &[Signal]| -> Vec<String> {
        (0..own.len()).map(|i| format!("{letter}{i}")).collect()
    };
    let [x, u, y, d] = [
        ('x', &signals.states),
        ('u', &signals.inputs),
        ('y', &signals.outputs),
        ('d', &signals.disturbances),
    ]
    .map(|(letter, own)| named(letter, own));
    let sum = |row: DVector<f64>, names: &[String]| {
        let terms = row.iter().zip(names.iter().map(String::as_str).chain(["1"]));
        terms.map(|(entry, name)| format!("{entry:?}*{name}")).collect::<Vec<_>>().join(" + ")
    };
    let mut equations = String::new();
    for (i, name) in x.iter().enumerate() {
        equations +=
            &format!("next({name}) = {}\n", sum(transition.row(i).transpose(), &[&x[..], &u, &d].concat()));
    }
    for (i, name) in y.iter().enumerate() {
        equations += &format!("{name} = {}\n", sum(output.row(i).transpose(), &[&x[..], &d].concat()));
    }
    keys.insert("equations".into(), equations.into());

    let lists = [("states", x), ("inputs", u), ("outputs", y.clone()), ("disturbances", d)];
    table.insert(
        "signals".into(),
        Value::Table(lists.into_iter().map(|(key, names)| (key.into(), names.into())).collect()),
    );
    if let Some(point) = table.get_mut("operating_point") {
        point.as_table_mut().unwrap().remove("output");
    }
    if let Some(estimator) = &design.estimator {
        let measured: Vec<String> = estimator.measured.iter().map(|&i| y[i].clone()).collect();
        table["estimator"].as_table_mut().unwrap().insert("measured".into(), measured.into());
    }
    table.to_string()
}

#[track_caller]
fn assert_twins(text: &str, tolerance: f64) {
    let linear = Rig::new(text).finish();
    let written = run(&as_equations(text));
    let found = distance(&linear, &written);
    assert!(found <= tolerance, "they differ by {found:e}:\n{text}");
    for (own, theirs) in written.iter().zip(&linear) {
        assert!(
            (own.report.slack - theirs.report.slack).abs() <= 1e-2 * (1.0 + theirs.report.slack),
            "{own:?}\n{theirs:?}"
        );
    }
}

#[test]
fn the_examples_give_the_same_inputs() {
    for name in ["slide", "servo", "afti16", "quadcopter"] {
        assert_twins(&read(&format!("examples/controllers/{name}.toml")), 1e-4);
    }
}

const CART: &str = "
period = 0.1
[model]
time = 'continuous'
A = [[0, 1, 0], [-0.3, -0.4, 1], [0, 0, -2]]
B = [[0, 0.2], [0.5, 0], [0, 2]]
C = [[1, 0, 0], [0, 1, 0.2]]
E = [[0], [1], [0]]
F = [[0], [0.1]]
[operating_point]
state = [10, 0, 1]
input = [3, -2]
disturbance = [5]
[mpc]
horizon = 12
output_weight = [[4, 0.5], [0.5, 1]]
input_weight = [0.1, 0.3]
[limits]
input_min = [1, -3]
input_max = [5, -1]
[scenario]
steps = 70
reference = [{ at = 0.5, value = [12, 0.2] }, { at = 4, value = [9, 0.2] }]
disturbance = [{ at = 2, value = [5.5] }]
";

#[test]
fn so_does_each_feature_alone_and_with_others() {
    let features = [
        "mpc.move_weight = [[1, 0.2], [0.2, 0.5]]",
        "limits.move_min = [-0.3, -0.1]\nlimits.move_max = [0.2, inf]",
        "mpc.blocks = [1, 2, 4, 5]",
        "model.delay = 3",
        "mpc.preview = true",
        "mpc.stage_lengths = [1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 4, 6]",
        "mpc.terminal_weight = [[40, -3], [-3, 2]]",
        "limits.output_min = [-inf, -0.6]\nlimits.output_max = [inf, 1.1]",
        "limits.rows = [{ state = [0, 1, 0], input = [0.5, 1], max = 1.2 }, { state = [0, 0, 1], min = 0.3, soft = false }]",
        "scenario.initial_input = [4, -1.5]\nscenario.plant.gain = 1.2",
        "estimator.measurement_noise = [0.01, 0.04]\nmpc.targets = false\nscenario.measurement_noise_std = [0.01, 0.02]",
    ];
    for feature in features {
        assert_twins(&with(CART, feature), 1e-4);
    }
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..40 {
        let chosen = features.iter().filter(|_| rng.bool());
        assert_twins(&chosen.fold(CART.to_owned(), |text, feature| with(&text, feature)), 1e-3);
    }
}

#[test]
fn so_do_priced_slacks_targets_and_the_other_methods() {
    let limited = with(CART, "limits.output_max = [11.5, 0.9]");
    for shared in [false, true] {
        let slacks =
            format!("limits.slacks = [{{ name = 's', linear = 2, quadratic = 20, shared = {shared} }}]");
        assert_twins(
            &with(&limited, &format!("limits.slack = ['s', 's']\nlimits.slack_scale = [1, 0.5]\n{slacks}")),
            1e-4,
        );
    }
    // With one weighted output for each input the steady state is unique.
    let square = with(
        CART,
        "model.C = [[1, 0, 0], [0, 0, 1]]\nscenario.reference = [{ at = 0.5, value = [12, 1.3] }]",
    );
    for keys in
        ["mpc.targets = true", "mpc.terminal_weight = 'riccati'", "[estimator]\n[scenario.plant]\ngain = 0.8"]
    {
        assert_twins(&with(&square, keys), 1e-4);
        assert_twins(&with(&with(&square, keys), "mpc.preview = true"), 1e-4);
    }
    for keys in ["solver.method = 'smoothed'", "solver.warm_start = false"] {
        assert_twins(&with(&with(CART, "limits.output_max = [inf, 1.1]"), keys), 1e-4);
    }
}

#[test]
fn a_crossed_soft_limit_is_brought_back_the_same_way() {
    for name in ["inverse-response", "cart-past-limit", "tiny-torques", "random-4"] {
        let text = read(&format!("core/files/tests/data/limits/{name}.toml"));
        let linear = Rig::new(&text).finish();
        let written = run(&as_equations(&text));
        for (own, theirs) in written.last().unwrap().outputs.iter().zip(&linear.last().unwrap().outputs) {
            assert!(
                (own - theirs).abs() <= 1e-2 * (1.0 + theirs.abs()),
                "{name} ends at {own}, against {theirs}"
            );
        }
    }
}

#[test]
fn a_linear_terminal_weight_takes_the_place_of_the_last_output_weight() {
    // x⁺ = x + u from 1 with the cost 3x₁² + u², which is least at u = −3/4.
    let text = "period = 1\nmodel = { time = 'discrete', A = [[1]], B = [[1]] }\nscenario = { steps = 1, initial_state = [1] }\n\
        mpc = { horizon = 1, output_weight = [100], input_weight = [1], terminal_weight = [3] }";
    for formulation in ["condensed", "riccati"] {
        let rows = run(&with(text, &format!("mpc.formulation = '{formulation}'")));
        assert!((rows[0].input[0] + 0.75).abs() < 1e-9, "{rows:?}");
    }
}
