//! The scorecard on runs that break their limits, which no working controller gives it.

use fbrs_client::{Description, contract};
use fbrs_rig::{Report, Row, Scorecard};

/// Two inputs. The first is free. The second lies in [0, 10], and moves by -2 to +1 in a period.
fn description() -> Description {
    let signal = |name: &str| contract::Signal { name: name.into(), unit: String::new() };
    let tuning = contract::Tuning {
        input_min: vec![f64::NEG_INFINITY, 0.0],
        input_max: vec![f64::INFINITY, 10.0],
        move_min: vec![f64::NEG_INFINITY, -2.0],
        move_max: vec![f64::INFINITY, 1.0],
        ..Default::default()
    };
    let inputs = vec![signal("free"), signal("limited")];
    contract::Description { period_seconds: 1.0, inputs, tuning: Some(tuning), ..Default::default() }.into()
}

fn score(limited_inputs: &[f64]) -> Scorecard {
    let description = description();
    let mut score = Scorecard::new(&description, None);
    for &limited in limited_inputs {
        let mut row = Row::default();
        row.step.input = vec![1e3 * limited, limited];
        score.add(&row, &description);
    }
    score
}

fn violations(limited_inputs: &[f64]) -> u64 {
    score(limited_inputs).summary().input_violations
}

#[test]
fn inputs_and_moves_on_their_limits_or_past_them_by_rounding_are_no_violation() {
    assert_eq!(violations(&[9.0, 10.0, 10.0 + 1e-12, 8.0, 6.0, 4.0, 2.0, 0.0, -1e-12]), 0);
}

#[test]
fn each_step_outside_an_input_limit_counts() {
    assert_eq!(violations(&[9.5, 10.001, 10.5, 10.0]), 2);
    assert_eq!(violations(&[1.0, -0.001, 0.0]), 1);
}

#[test]
fn each_move_beyond_a_move_limit_counts() {
    assert_eq!(violations(&[5.0, 6.001, 6.001, 8.0]), 2);
    assert_eq!(violations(&[5.0, 2.999, 2.999]), 1);
}

#[test]
fn a_step_counts_once_and_the_way_back_inside_may_be_of_any_length() {
    assert_eq!(violations(&[5.0, 20.0, 10.0]), 1);
}

#[test]
fn the_report_says_that_limits_were_broken() {
    let score = score(&[5.0, 7.0, 9.0]);
    let page = Report::new(&description()).html("", &score.summary(), &score);
    assert!(page.contains("<strong>Input limits broken</strong><span>In 2 steps.</span>"), "{page}");
}
