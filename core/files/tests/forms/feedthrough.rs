use crate::oracle::{FREE, Goal, Oracle, both_ways, state_space};
use crate::support::{distance, run, with};
use nalgebra::dmatrix;

const MATRICES: &str = r#"
period = 1
[model]
time = "discrete"
A = [[0.9, 0.2], [0, 0.7]]
B = [[0.1, 0], [0.3, 0.2]]
C = [[1, 0], [0.5, 1]]
D = [[0, 0], [0.4, -0.6]]
"#;
const EQUATIONS: &str = r#"
period = 1
signals = { inputs = ["u", "v"], outputs = ["a", "y"] }
[model]
equations = """
next(a) = 0.9*a + 0.2*b + 0.1*u
next(b) = 0.7*b + 0.3*u + 0.2*v
y = 0.5*a + b + 0.4*u - 0.6*v
"""
"#;
const GOALS: &str = r#"
[mpc]
horizon = 12
output_weight = [2, 1]
input_weight = [0.05, 0.02]
move_weight = [0.1, 0.3]
targets = false
[limits]
input_min = [-1, -1]
input_max = [1, 1]
output_max = [inf, 1.1]
[scenario]
steps = 30
reference = [{ at = 0, value = [2, 1] }]
"#;

fn oracle(delay: usize) -> Oracle {
    let matrices = [
        dmatrix![0.9, 0.2; 0.0, 0.7],
        dmatrix![0.1, 0.0; 0.3, 0.2],
        dmatrix![1.0, 0.0; 0.5, 1.0],
        dmatrix![0.0, 0.0; 0.4, -0.6],
    ];
    Oracle {
        delay,
        direct: vec![1],
        of_input: Box::new(|at| Goal {
            weight: [0.05, 0.02][at.signal],
            move_weight: [0.1, 0.3][at.signal],
            limits: [-1.0, 1.0],
            ..FREE
        }),
        of_output: Box::new(|at| output_goal(at.signal)),
        ..Oracle::new(state_space(matrices, &[0.0, 0.0], delay), 2, 12)
    }
}

fn output_goal(output: usize) -> Goal {
    match output {
        0 => Goal { reference: 2.0, weight: 2.0, ..FREE },
        _ => Goal { reference: 1.0, weight: 1.0, limits: [f64::NEG_INFINITY, 1.1], ..FREE },
    }
}

/// As matrices both ways and as equations, each with the state measured and estimated.
fn judge(oracle: &Oracle, keys: &str) {
    let [condensed, stagewise] = both_ways(&format!("{MATRICES}{GOALS}"));
    let forms = [condensed, stagewise, format!("{EQUATIONS}{GOALS}")].map(|text| with(&text, keys));
    let estimated = forms.each_ref().map(|text| with(text, "[estimator]"));
    let rows = oracle.judge(&forms.iter().chain(&estimated).map(String::as_str).collect::<Vec<_>>());
    assert!(rows.iter().any(|row| row.outputs[1] > 1.1 - 1e-6), "the limit binds");
}

#[test]
fn an_output_with_feedthrough_is_weighed_and_limited_from_the_first_input_on() {
    for delay in [0, 2] {
        judge(&oracle(delay), &format!("model.delay = {delay}"));
    }
}

#[test]
fn its_terminal_weight_terminal_limit_and_price_apply_with_blocks() {
    let of_output = |at: crate::oracle::At| {
        let goal = Goal { cost: [0.0, -0.3][at.signal], ..output_goal(at.signal) };
        match (at.stage, at.signal) {
            (11, 0) => Goal { weight: 9.0, ..goal },
            (11, _) => Goal { weight: 5.0, limits: [f64::NEG_INFINITY, 0.8], ..goal },
            _ => goal,
        }
    };
    let oracle = Oracle { blocks: vec![1, 2, 4, 5], of_output: Box::new(of_output), ..oracle(0) };
    judge(
        &oracle,
        "mpc = { blocks = [1, 2, 4, 5], terminal_weight = [9, 5], output_cost = [0, -0.3] }\nlimits.terminal_max = [inf, 0.8]",
    );
}

#[test]
fn with_the_riccati_weight_one_stage_is_as_good_as_an_endless_horizon() {
    let text = format!(
        "{MATRICES}[mpc]\nhorizon = 1\noutput_weight = [[2, 0.5], [0.5, 1]]\ninput_weight = [0.05, 0.02]
        [scenario]\nsteps = 20\ninitial_state = [1, -2]"
    );
    // Both outputs depend on the input, so that the cross term counts in every stage.
    let text = with(&text, "model.D = [[0.2, 0], [0.4, -0.6]]");
    let short = run(&with(&text, "mpc.terminal_weight = 'riccati'"));
    assert!(distance(&short, &run(&with(&text, "mpc.horizon = 300"))) < 1e-6);
    assert!(distance(&short, &run(&text)) > 1e-2);
}

#[test]
fn targets_and_the_estimator_leave_no_offset_away_from_the_origin() {
    let keys = "
        operating_point = { state = [3, 4], input = [10, -20], output = [100, 50] }
        mpc = { horizon = 12, output_weight = [2, 1], input_weight = [0.5, 0.5] }
        estimator = {}
        [scenario]
        steps = 400
        plant.gain = 1.2
        reference = [{ at = 5, value = [102, 51] }]
        input_disturbance = [{ at = 100, value = [0.3, -0.2] }]";
    let rows = run(&with(MATRICES, keys));
    let is_at = |k: usize, expected: [f64; 2]| {
        rows[k].outputs.iter().zip(expected).all(|(y, r)| (y - r).abs() < 1e-6)
    };
    assert!(is_at(4, [100.0, 50.0]) && is_at(399, [102.0, 51.0]), "{:?}", [&rows[4], &rows[399]]);
}
