//! `fbrs solve`: its answers, and the arithmetic of its certificates.

mod support;

use serde_json::{Value, json};
use support::*;

fn solve(qp: &Value) -> Ran {
    let file = file_with(qp.to_string());
    fbrs(&["solve", text(file.path()), "--json"])
}

/// The certificate for a QP that must end with `status`.
fn certificate(qp: &Value, status: &str) -> Value {
    let ran = solve(qp);
    ran.assert_fails(1, "the QP was not solved");
    let answer: Value = ran.out.parse().unwrap();
    assert_eq!(answer["status"], status);
    answer["certificate"].clone()
}

fn numbers<const N: usize>(list: &Value) -> [f64; N] {
    let numbers: Vec<f64> = list.as_array().unwrap().iter().map(|entry| entry.as_f64().unwrap()).collect();
    numbers.try_into().unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-8, "found {found}, expected {expected}");
}

#[test]
fn a_sequence_gets_a_line_for_each_qp_with_its_multipliers() {
    let ran = fbrs(&["solve", &example("qp/drift.jsonl"), "--json"]);
    let answers: Vec<Value> = ran.out.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(answers.len(), 3);
    let last = &answers[2];
    assert_near(last["z"][0].as_f64().unwrap(), 2.0);
    assert_near(last["multipliers"]["A"][0].as_f64().unwrap(), 2.0);
    assert_near(last["objective"].as_f64().unwrap(), -9.25);
    assert!(last["solve_us"].as_f64().unwrap() > 0.0);
}

/// 2x - y ≤ -1 and x ≥ 0 need y ≥ 1, while y - 3z = 0 and z ≤ 0.25 need y ≤ 0.75. No three of the four
/// constraints conflict, so a proof has to weigh them all.
#[test]
fn a_certificate_of_infeasibility_sums_the_constraints_to_a_contradiction() {
    let qp = json!({
        "H": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "f": [0, 0, 0],
        "A": [[2, -1, 0]], "b": [-1],
        "Aeq": [[0, 1, -3]], "beq": [0],
        "lb": [0, null, null], "ub": [null, null, 0.25],
    });
    let proof = certificate(&qp, "infeasible");
    let [row] = numbers(&proof["A"]);
    let [equality] = numbers(&proof["Aeq"]);
    let lower: [f64; 3] = numbers(&proof["lb"]);
    let upper: [f64; 3] = numbers(&proof["ub"]);

    // An inequality may only be weighed positively, and an absent bound not at all.
    assert!(row > 0.0 && lower[0] > 0.0 && upper[2] > 0.0, "{proof}");
    assert_eq!([lower[1], lower[2], upper[0], upper[1]], [0.0; 4]);
    // In the weighted sum x, y and z cancel, which leaves 0 ≤ -0.25 times the row's weight.
    assert_near((2.0 * row - lower[0]) / row, 0.0);
    assert_near((equality - row) / row, 0.0);
    assert_near((upper[2] - 3.0 * equality) / row, 0.0);
    assert_near((0.25 * upper[2] - row) / row, -0.25);
}

/// The cost is (x - 2y)² / 2 - x, and x + y ≥ 1.
#[test]
fn a_certificate_of_unboundedness_is_a_free_direction_in_which_the_cost_falls() {
    let qp = json!({ "H": [[1, -2], [-2, 4]], "f": [-1, 0], "A": [[-1, -1]], "b": [-1] });
    let [x, y] = numbers(&certificate(&qp, "unbounded")["direction"]);
    assert!(x > 0.0, "the cost does not fall");
    assert!(x + y >= 0.0, "the row is in the way");
    assert_near((x - 2.0 * y) / x, 0.0);
}

#[test]
fn a_qp_that_is_not_convex_is_refused() {
    solve(&json!({ "H": -1, "f": 0 })).assert_fails(2, "H is not positive semidefinite");
}
