//! Each warning is borne out by the closed loop, and its remedy ends both the trouble and the warning.

use crate::support::{Rig, file, with};
use fbrs_mpc::Duty;

fn review(text: &str) -> Vec<String> {
    let file = file(text);
    let demand = file.scenario().unwrap().demand(0);
    file.controller()
        .unwrap()
        .review(&[Duty { reference: demand.reference, disturbance: demand.disturbance }])
        .warnings
}

/// The largest at the end of the scenario, as a share of its reference.
fn final_error(text: &str) -> f64 {
    let mut rig = Rig::new(text);
    let reference = rig.scenario.demand(0).reference;
    let last = rig.finish().pop().unwrap();
    last.outputs.iter().zip(reference).map(|(y, r)| (y / r - 1.0).abs()).fold(0.0, f64::max)
}

/// Returns the warning.
#[track_caller]
fn assert_warned_and_remedied(text: &str, expected: &str, remedy: &str) -> String {
    let warnings = review(text);
    let warning = warnings.iter().find(|warning| warning.contains(expected));
    assert!(warning.is_some() && final_error(text) > 0.05, "{warnings:?}, {}", final_error(text));
    let remedied = with(text, remedy);
    assert_eq!(review(&remedied), [""; 0]);
    assert!(final_error(&remedied) < 1e-3, "{}", final_error(&remedied));
    warning.unwrap().clone()
}

const LAG: &str = r#"
period = 1
model = { time = "continuous", A = [[-0.1]], B = [[0.1]] }
mpc = { horizon = 20, output_weight = [1], move_weight = [1] }
scenario = { steps = 400, reference = [{ at = 0, value = [2] }] }
"#;
const TWO_LOOPS: &str = r#"
period = 1
mpc = { horizon = 20, output_weight = [1, 1], move_weight = [1, 1] }
scenario = { steps = 400, reference = [{ at = 0, value = [1, 1] }] }
"#;

fn two_loops(gain: f64, delay: f64) -> String {
    let entries = format!(
        "model.transfer = [
            {{ input = 'u', output = 'y', numerator = [1], denominator = [5, 1], delay = 3 }},
            {{ input = 'v', output = 'z', numerator = [{gain:?}], denominator = [5, 1], delay = {delay:?} }},
        ]"
    );
    with(TWO_LOOPS, &entries)
}

#[test]
fn a_horizon_shorter_than_a_dead_time() {
    for (delay, advised) in [(24.5, 33), (63.0, 92)] {
        let remedy = format!("mpc.horizon = {advised}");
        let warning =
            assert_warned_and_remedied(&two_loops(1.0, delay), "dead time from \"v\" to \"z\"", &remedy);
        assert!(warning.contains(&format!("mpc.horizon to {advised} ")), "{warning}");
    }
}

#[test]
fn a_horizon_shorter_than_an_inverse_response() {
    let entry =
        "model.transfer = [{ input = 'u', output = 'y', numerator = [-15, 1], denominator = [25, 10, 1] }]";
    let text =
        with(&LAG.replace("model =", "#"), &format!("{entry}\nmpc.horizon = 8\nmpc.move_weight = [30]"));
    let warning = assert_warned_and_remedied(&text, "shorter than the inverse response", "mpc.horizon = 36");
    assert!(warning.contains("mpc.horizon to 36 "), "{warning}");
}

#[test]
fn an_unstable_closed_loop() {
    let text =
        with(LAG, "model = { A = [[0, 1], [0.2, 0]], B = [[0], [0.1]], C = [[1, 0]] }\nmpc.horizon = 2");
    assert_warned_and_remedied(&text, "closed loop is unstable", "mpc.horizon = 20");
    assert_warned_and_remedied(
        &text,
        "closed loop is unstable",
        "mpc = { terminal_weight = 'riccati', move_weight = [0], input_weight = [1], targets = true }",
    );
}

#[test]
fn a_reference_out_of_reach() {
    for (key, nearest) in [("input_max", "1.5"), ("output_max", "1.5")] {
        let text = with(LAG, &format!("limits.{key} = [1.5]"));
        let warning = assert_warned_and_remedied(&text, "out of reach", &format!("limits.{key} = [2]"));
        assert!(warning.contains(&format!("no nearer than {nearest}")), "{warning}");
    }
}

#[test]
fn an_offset_that_the_weights_leave() {
    let text = with(LAG, "mpc.input_weight = [0.5]");
    let warning = assert_warned_and_remedied(&text, "will leave an offset", "mpc.targets = true");
    let offset = format!("offset of -{:.3}", 2.0 * final_error(&text));
    assert!(warning.contains(&offset[..offset.len() - 1]), "{warning}, {offset}");
    // With no scenario to go by, it tries a step.
    assert!(file(&text).controller().unwrap().review(&[]).warnings[0].contains("will leave an offset in"));

    let two_outputs =
        "model.C = [[1], [1]]\nmpc.output_weight = [1, 1]\nscenario.reference = [{ at = 0, value = [2, 3] }]";
    assert_warned_and_remedied(
        &with(LAG, two_outputs),
        "no steady state meets",
        "scenario.reference = [{ at = 0, value = [2, 2] }]",
    );
}

#[test]
fn bad_scaling() {
    let in_metres = with(&two_loops(1e-5, 3.0), "scenario.reference = [{ at = 0, value = [1, 1e-5] }]");
    assert_warned_and_remedied(&in_metres, "bad scaling: a step of \"v\"", "mpc.output_weight = [1, 1e10]");

    let in_pascals = "
        model = { time = 'continuous', A = [[-0.2, 0], [0, -0.1]], B = [[0.2, 0.1], [0.05, -0.1]], C = [[1e5, 0], [0, 1]] }
        mpc.move_weight = [1e10, 1e10]
        scenario.reference = [{ at = 0, value = [1e5, 1] }]";
    assert_warned_and_remedied(
        &with(TWO_LOOPS, in_pascals),
        "\"y2\" makes up at most",
        "mpc.output_weight = [1, 1e10]",
    );
}

#[test]
fn inputs_to_spare_count_toward_the_reach() {
    let two_inputs = "
        model.B = [[0.1, 0.1]]
        mpc.move_weight = [1, 1]
        limits = { input_min = [-1, -1], input_max = [1, 1], output_max = [10] }
        scenario.reference = [{ at = 0, value = [3] }]";
    let remedy = "limits.input_max = [1, 2.5]";
    assert!(
        assert_warned_and_remedied(&with(LAG, two_inputs), "out of reach", remedy)
            .contains("no nearer than 2:")
    );
}

#[test]
fn a_slight_cross_coupling_needs_no_horizon_of_its_own() {
    let slight = "[[model.transfer]]\ninput = 'u'\noutput = 'z'\nnumerator = [0.01]\ndenominator = [5, 1]\ndelay = 100";
    let text = format!("{}\n{slight}", two_loops(1.0, 3.0));
    assert!(review(&text).is_empty() && final_error(&text) < 1e-3);
}

#[test]
fn no_weight_at_all_and_what_is_left_out_are_told() {
    assert_warned_and_remedied(
        &with(LAG, "mpc.output_weight = [0]"),
        "no output has a weight",
        "mpc.output_weight = [1]",
    );
    let left_out = |text: &str| file(text).controller().unwrap().review(&[]).left_out;
    assert_eq!(left_out(LAG), None);
    assert!(left_out(&with(LAG, "limits.terminal_max = [2]")).unwrap().contains("terminal limits"));
}
