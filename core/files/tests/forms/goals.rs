//! Terminal weights and limits, prices, and what a file has vary.

use crate::oracle::{At, FREE, Goal, NONE, Oracle, both_ways, state_space};
use crate::support::{Rig, Row, read, run, with};
use fbrs_mpc::{Source, Status};
use nalgebra::{DMatrix, dmatrix};

pub const CART: &str = r#"
period = 1
model = { time = "continuous", A = [[0, 1], [0, 0]], B = [[0], [1]] }
mpc.horizon = 10
scenario = { steps = 40, initial_state = [1, 0] }
"#;
const CART_EQUATIONS: &str = r#"
period = 1
signals.inputs = ["force"]
model.equations = """
der(position) = speed
der(speed) = force
"""
mpc = { horizon = 10, sqp_iterations = 50 }
scenario = { steps = 40, initial_state = [1, 0] }
"#;

pub fn cart_oracle(
    delay: usize,
    of_input: impl Fn(At) -> Goal + 'static,
    of_output: impl Fn(At) -> Goal + 'static,
) -> Oracle {
    let matrices =
        [dmatrix![1.0, 1.0; 0.0, 1.0], dmatrix![0.5; 1.0], DMatrix::identity(2, 2), DMatrix::zeros(2, 1)];
    let plant = state_space(matrices, &[1.0, 0.0], delay);
    Oracle {
        delay,
        of_input: Box::new(of_input),
        of_output: Box::new(of_output),
        ..Oracle::new(plant, 1, 10)
    }
}

/// Condensed, stage-wise, and as equations.
pub fn carts(keys: &str) -> [String; 3] {
    let [condensed, stagewise] = both_ways(CART);
    [&condensed, &stagewise, CART_EQUATIONS].map(|text| with(text, keys))
}

fn judge(oracle: &Oracle, keys: &str) -> Vec<Row> {
    oracle.judge(&carts(keys).each_ref().map(String::as_str))
}

fn plan_of(text: &str) -> Vec<f64> {
    let mut rig = Rig::new(text);
    let first = rig.step();
    assert_eq!(first.report.source, Source::Optimum, "{first:?}");
    let mut rest = vec![0.0; rig.controller.design().horizon - 1];
    rig.controller.fill_plan(&mut rest);
    [first.input, rest].concat()
}

/// From x = (1, 0), x(N) = 0 asks for Σu = 0 and Σ(N − k − ½)u = −1. The least Σu² is linear in k, which gives
/// u = 12(k − (N − 1)/2)/(N(N² − 1)).
#[test]
fn a_double_integrator_is_driven_to_the_origin_as_worked_out_by_hand() {
    let expected = (0..10).map(|k| 12.0 * (f64::from(k) - 4.5) / 990.0);
    let to_origin = "limits = { terminal_min = [0, 0], terminal_max = [0, 0] }";
    let ends =
        [to_origin.into(), with(to_origin, "limits.soft = false"), "mpc.terminal_weight = [1e7, 1e7]".into()];
    for keys in ends {
        for text in carts(&with(&keys, "mpc.input_weight = [1]")) {
            let plan = plan_of(&text);
            assert!(plan.iter().zip(expected.clone()).all(|(a, b)| (a - b).abs() < 1e-6), "{text}: {plan:?}");
        }
    }
}

#[test]
fn a_cost_on_the_end_point_alone_matches_the_oracle() {
    let at_end = |at: At| Goal {
        weight: if at.stage == 9 { [4.0, 30.0][at.signal] } else { 0.0 },
        reference: [-3.0, 0.0][at.signal],
        ..FREE
    };
    let oracle = cart_oracle(0, |_| Goal { weight: 1.0, limits: [-0.15, 0.15], ..FREE }, at_end);
    let keys = "mpc = { terminal_weight = [4, 30], input_weight = [1] }\nscenario.reference = [{ at = 0, value = [-3, 0] }]";
    judge(&oracle, &with(keys, "limits = { input_min = [-0.15], input_max = [0.15] }"));
}

#[test]
fn with_no_other_weight_at_all_the_plan_still_ends_on_the_reference() {
    for text in carts("mpc.terminal_weight = [1, 1]\nlimits = { input_min = [-1], input_max = [1] }") {
        let plan = plan_of(&text);
        let position: f64 = 1.0 + plan.iter().zip(0..).map(|(u, k)| (9.5 - f64::from(k)) * u).sum::<f64>();
        assert!(position.abs() + plan.iter().sum::<f64>().abs() < 1e-4, "{text}: {plan:?}");
        assert!(run(&text).iter().all(|row| row.state[0].abs() < 10.0));
    }
}

#[test]
fn terminal_limits_narrow_the_others_at_the_end() {
    let of_output = |at: At| match (at.signal, at.stage) {
        (0, 9) => Goal { weight: 0.01, limits: [2.0, f64::INFINITY], ..FREE },
        (0, _) => Goal { weight: 0.01, ..FREE },
        (_, 9) => Goal { limits: [-0.13, 0.0], ..FREE },
        _ => Goal { limits: [-0.13, 0.13], ..FREE },
    };
    let oracle = cart_oracle(0, |_| Goal { move_weight: 1.0, ..FREE }, of_output);
    let keys = "
        mpc = { output_weight = [0.01, 0], move_weight = [1] }
        limits = { output_min = [-inf, -0.13], output_max = [inf, 0.13], terminal_min = [2, -inf], terminal_max = [inf, 0] }";
    judge(&oracle, keys);
}

#[test]
fn a_terminal_limit_out_of_reach_is_approached_if_soft_and_infeasible_if_hard() {
    let keys = "
        mpc.input_weight = [1]
        scenario = { steps = 150, initial_state = [20, 0] }
        limits = { input_min = [-0.1], input_max = [0.1], terminal_min = [0, 0], terminal_max = [0, 0] }";
    for text in carts(keys) {
        let rows = run(&text);
        assert!(rows[0].report.slack > 10.0 && rows[149].state[0].abs() < 1e-3, "{text}: {:?}", rows[149]);
        let hard = Rig::new(&with(&text, "limits.soft = false")).step();
        assert_eq!((hard.report.source, hard.report.status), (Source::Hold, Some(Status::Infeasible)));
    }
}

#[test]
fn rows_for_the_stages_hold_in_every_step_alike() {
    let of_input = |at: At| Goal {
        weight: [3.0, 1.0, 0.2][at.stage.min(2)],
        move_weight: [0.0, 0.5][at.stage.min(1)],
        reference: [0.02, 0.0][at.stage.min(1)],
        limits: [[-0.2, -0.1][at.stage.min(1)], 1.0],
        ..FREE
    };
    let of_output = |at: At| match at.signal {
        0 => Goal { weight: [0.0, 0.0, 1.0, 5.0][at.stage.min(3)], cost: 0.5, ..FREE },
        _ => Goal { limits: [[-0.3, -0.25, -0.2][at.stage.min(2)], f64::INFINITY], ..FREE },
    };
    let keys = "
        limits.input_max = [1]
        mpc.output_cost = [0.5, 0]
        [stages]
        output_weight = [[0, 0], [0, 0], [1, 0], [5, 0]]
        input_weight = [3, 1, 0.2]
        move_weight = [[0], [0.5]]
        input_reference = [0.02, 0]
        input_min = [-0.2, -0.1]
        output_min = [[-inf, -0.3], [-inf, -0.25], [-inf, -0.2]]";
    judge(&cart_oracle(0, of_input, of_output), keys);
}

/// A corridor, a price and a cap on the input, all of which change with the time and repeat every 20 periods.
pub fn timed_oracle(delay: usize) -> Oracle {
    let of_input = |at: At| Goal {
        weight: 1.0,
        reference: if at.period % 20 < 7 { 0.0 } else { 0.01 },
        cost: if at.period % 20 < 12 { 0.2 } else { -0.1 },
        limits: [-1.0, if (4..9).contains(&(at.period % 20)) { 0.01 } else { 1.0 }],
        ..FREE
    };
    let of_output = |at: At| match at.signal {
        0 => Goal {
            weight: 0.05,
            limits: if (10..15).contains(&(at.period % 20)) { [2.0, 3.0] } else { NONE },
            ..FREE
        },
        _ => FREE,
    };
    cart_oracle(delay, of_input, of_output)
}

pub const TIMED_CONSTANTS: &str = "
    mpc = { output_weight = [0.05, 0], input_weight = [1] }
    limits = { input_min = [-1], input_max = [1] }";

#[test]
fn a_schedule_is_seen_coming_and_repeats() {
    let schedule = "[schedule]
        repeat = 20
        start = 40
        input_reference = [{ at = 0, value = [0] }, { at = 7, value = [0.01] }]
        input_cost = [{ at = 0, value = [0.2] }, { at = 12, value = [-0.1] }]
        input_max = [{ at = 4, value = [0.01] }, { at = 9, value = [5] }]
        output_min = [{ at = 10, value = [2, -inf] }, { at = 15, value = [-inf, -inf] }]
        output_max = [{ at = 10, value = [3, inf] }, { at = 15, value = [inf, inf] }]";
    for delay in [0, 2] {
        let rows = judge(
            &timed_oracle(delay),
            &with(&with(TIMED_CONSTANTS, schedule), &format!("model.delay = {delay}")),
        );
        assert!((rows[30].outputs[0] - 2.0).abs() < 1e-5 && rows[22].outputs[0] < 1.9, "the corridor binds");
    }
}

#[test]
fn scheduled_weights_and_row_limits_take_over_from_the_constants() {
    let of_input = |at: At| Goal { move_weight: if at.period < 14 { 1.0 } else { 40.0 }, ..FREE };
    let of_output = |at: At| match at.signal {
        0 => Goal { reference: 9.0, weight: if at.period < 12 { 0.001 } else { 2.0 }, ..FREE },
        _ => Goal { limits: [f64::NEG_INFINITY, if at.period < 9 { 0.3 } else { 0.6 }], ..FREE },
    };
    let keys = "
        mpc = { output_weight = [0.001, 0], move_weight = [1] }
        limits.rows = [{ state = [0, 1], max = 0.3 }]
        scenario.reference = [{ at = 0, value = [9, 0] }]
        [schedule]
        output_weight = [{ at = 12, value = [2, 0] }]
        move_weight = [{ at = 14, value = [40] }]
        row_max = [{ at = 9, value = [0.6] }]";
    let runs = carts(keys).map(|text| Rig::new(&text).finish());
    cart_oracle(0, of_input, of_output).judge_runs(&runs);
    // New weights need a new QP only with equations.
    assert!(runs[..2].iter().flatten().all(|row| row.allocations == 0));
}

fn bill(rows: &[Row]) -> f64 {
    let price = |quarter: usize| match quarter % 96 / 4 {
        0..6 => 0.03,
        16..20 => 0.12,
        _ => 0.07,
    };
    rows.iter().enumerate().map(|(k, row)| price(k) * row.input[0]).sum()
}

#[test]
fn the_example_house_keeps_its_band_for_less_than_a_thermostat_pays() {
    let text = read("examples/controllers/house.toml");
    let mut table: toml::Table = text.parse().unwrap();
    table.remove("schedule");
    let thermostat = run(&with(&table.to_string(), "mpc.output_weight = [1, 0]\nmpc.move_weight = [0.1]"));
    // With no quadratic weight the QP is a linear programme.
    for text in [with(&text, "mpc.move_weight = [0]"), with(&text, "[estimator]\nmeasured = ['room']"), text]
    {
        let rows = run(&text);
        for (k, row) in rows.iter().enumerate() {
            let least = if (26..90).contains(&(k % 96)) { 20.0 } else { 17.0 };
            assert!((least - 1e-4..23.0 + 1e-4).contains(&row.outputs[0]), "step {k}: {row:?}");
        }
        assert!(rows.iter().enumerate().all(|(k, row)| !(64..80).contains(&(k % 96)) || row.input[0] < 0.2));
        println!("{:.2} against {:.2}", bill(&rows), bill(&thermostat));
        assert!(bill(&rows) < 0.75 * bill(&thermostat));
    }
}

#[test]
fn a_cold_house_is_heated_whatever_the_price() {
    let text = with(&read("examples/controllers/house.toml"), "scenario.initial_state = [8, 9]");
    for keys in ["", "mpc.move_weight = [0]", "limits.output_max = [23, inf]"] {
        let rows = run(&with(&text, keys));
        assert!(rows[..30].iter().all(|row| row.input[0] > 9.99), "{keys}");
        assert!(rows[96 + 26..96 + 90].iter().all(|row| row.outputs[0] > 19.98), "{keys}");
    }
}

#[test]
fn a_terminal_limit_out_of_reach_gives_way_before_a_limit_on_the_way() {
    let keys = "
        mpc.input_weight = [1]
        scenario = { steps = 80, initial_state = [100, 0] }
        [limits]
        output_min = [-inf, -2]
        output_max = [inf, 2]
        terminal_min = [0, -inf]
        terminal_max = [0, inf]";
    for text in carts(keys) {
        let rows = run(&text);
        assert!(rows.iter().all(|row| row.state[1].abs() < 2.001) && rows[79].state[0].abs() < 5.0, "{text}");
    }
}
