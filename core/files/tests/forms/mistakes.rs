use crate::goals::CART;
use crate::support::with;
use fbrs_files::ControllerFile;

const LAG: &str = r#"
period = 1
mpc = { horizon = 10, output_weight = [1], move_weight = [1] }
model.transfer = [{ input = "u", output = "y", numerator = [1], denominator = [5, 1], delay = 2.5 }]
"#;

#[track_caller]
fn assert_refused(text: &str, expected: &str) {
    let error = ControllerFile::parse(text.as_bytes(), "test")
        .and_then(|file| file.controller().map(drop))
        .unwrap_err();
    assert!(error.cause.contains(expected) && error.line.is_some(), "{error}, expected {expected}");
}

fn entries(list: &str) -> String {
    with(LAG, &format!("model.transfer = [{list}]"))
}

#[test]
fn a_faulty_entry_is_named() {
    let cases = [
        ("numerator = [1, 2, 3], denominator = [0, 5, 1]", "transfer[0].numerator: is of order 2, above"),
        ("numerator = [], denominator = [5, 1]", "transfer[0].numerator: has no coefficients"),
        ("numerator = [1], denominator = [0, 0]", "transfer[0].denominator: is zero"),
        ("numerator = [nan], denominator = [1, 1]", "transfer[0].numerator: entry 0 is NaN"),
        ("numerator = [1], denominator = [1, 1], delay = -1", "transfer[0].delay: is -1.0"),
        ("numerator = [1], denominator = [1, 1], delay = 1e9", "expected 0 to 2000 seconds"),
        ("numerator = [1], denominator = [1e-3, -1]", "transfer[0]: grows beyond all bounds"),
        ("numerator = [0], denominator = [1, 1]", "no entry from an input that is not zero"),
        ("numerator = [1], den = [1, 1]", "unknown key `den`"),
    ];
    for (keys, expected) in cases {
        assert_refused(&entries(&format!("{{ input = 'u', output = 'y', {keys} }}")), expected);
    }
    let entry = "{ input = 'u', output = 'y', numerator = [1], denominator = [1, 1] }";
    assert_refused(&entries(&[entry; 2].join(",")), "transfer[1]: is a second entry");
    assert_refused(&entries(""), "model.transfer: 0 is outside");
}

#[test]
fn what_does_not_go_with_a_transfer_matrix_is_named() {
    let cases = [
        ("signals.inputs = ['valve']", "\"u\" is not an input or a disturbance: expected valve"),
        ("signals.inputs = ['u', 'v']", "has no entry from \"v\""),
        ("signals.outputs = ['y', 'z']", "has no entry to \"z\""),
        ("signals = { inputs = ['u'], disturbances = ['u'] }", "is an input too"),
        ("model.A = [[1]]", "model.A: cannot be combined with model.transfer"),
        ("model.equations = 'der(x) = u'", "model.transfer: cannot be combined"),
        ("operating_point.state = [1]", "operating_point.state: speaks of states"),
        ("scenario.initial_state = [1]", "scenario.initial_state: speaks of states"),
        ("scenario.plant.B = [[1]]", "scenario.plant.B: cannot be combined"),
        ("period = 0", "period: is 0.0"),
    ];
    for (keys, expected) in cases {
        assert_refused(&with(LAG, keys), expected);
    }
    let far_apart = entries(
        "{ input = 'u', output = 'y', numerator = [1], denominator = [1, 1] },
         { input = 'u', output = 'y', numerator = [1], denominator = [1, 1], delay = 900 }",
    );
    assert_refused(
        &with(&far_apart, "mpc.formulation = 'riccati'"),
        "needs a state for each of the 900 periods",
    );
}

#[test]
fn faulty_goals_are_named() {
    let cases = [
        ("model.D = [[1]]", "model.D: is 1×1, expected 2×1"),
        ("mpc.input_cost = [1, 2]", "mpc.input_cost: has 2 entries"),
        ("mpc.output_cost = [1, inf]", "mpc.output_cost: entry 1 is inf"),
        (
            "limits = { terminal_min = [1, 1], terminal_max = [0, 2] }",
            "limits.terminal_min: entry 0 is 1.0, above",
        ),
        ("stages.move_max = [1]", "\"move_max\" is not something that can vary: expected input_min"),
        ("stages.output_min = [[1], [2]]", "stages.output_min[0]: has 1 entries, expected 2"),
        ("stages.input_weight = [1, -1]", "stages.input_weight[1]: entry 0 is -1.0"),
        ("stages.input_weight = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]", "11 is outside the range 1 to 10"),
        ("stages.input_min = [0, 2]\nlimits.input_max = [1]", "stages.input_min: leaves entry 0 of row 1"),
        ("schedule.input_cost = 3", "schedule.input_cost: expected a list of"),
        ("schedule.input_cost = [3]", "expected a list of { at = SECONDS"),
        ("schedule.repeat = 0", "schedule.repeat: is 0.0"),
        (
            "schedule.input_cost = [{ at = 2, value = [1] }, { at = 1, value = [1] }]",
            "input_cost[1].at: is 1.0",
        ),
        ("schedule = { repeat = 5, input_cost = [{ at = 5, value = [1] }] }", "before schedule.repeat"),
        (
            "schedule.input_cost = [{ at = 0, value = [1] }]\nstages.input_cost = [1]",
            "is also given in [stages]",
        ),
        (
            "[schedule]\ninput_min = [{ at = 4, value = [1] }]\ninput_max = [{ at = 9, value = [0] }]",
            "schedule.input_max: leaves entry 0 of row 0",
        ),
    ];
    for (keys, expected) in cases {
        assert_refused(&with(CART, keys), expected);
    }
}
