//! Linear prices where the model is wrong, the units are odd, or the problem has no answer.

use crate::support::{Rig, distance, run, with};
use fbrs_mpc::{Source, Status, Tuning, Varied};

/// x⁺ = 0.9x + gain·u, as matrices and as equations.
fn lags(gain: f64, keys: &str) -> [String; 2] {
    let models = [
        format!("model = {{ time = 'discrete', A = [[0.9]], B = [[{gain:?}]] }}"),
        format!("signals.inputs = ['u']\nmodel.equations = 'next(x) = 0.9*x + {gain:?}*u'"),
    ];
    models.map(|model| with(&format!("period = 1\nmpc.horizon = 15\n{model}"), keys))
}

#[test]
fn a_limit_that_a_weak_plant_keeps_crossing_is_never_left_to_the_price() {
    let keys = "
        mpc = { input_cost = [1], output_weight = [0.01] }
        limits = { input_min = [0], input_max = [40], output_min = [20] }
        scenario = { steps = 600, initial_state = [20], plant.gain = 0.9, reference = [{ at = 0, value = [21] }] }";
    for text in lags(0.1, keys) {
        let coldest = run(&text).iter().map(|row| row.outputs[0]).fold(f64::INFINITY, f64::min);
        assert!(coldest > 19.0, "{text}: {coldest}");
    }
}

#[test]
fn a_price_on_an_input_in_small_units_with_no_maximum_does_not_buy_a_crossing() {
    let keys = "mpc.input_cost = [1]\nlimits = { input_min = [0], output_min = [20] }\nscenario = { steps = 30, initial_state = [20] }";
    for text in lags(1e-7, keys) {
        let rows = run(&text);
        assert!(rows.iter().all(|row| (row.input[0] / 2e7 - 1.0).abs() < 1e-4), "{text}: {:?}", rows[29]);
    }
}

#[test]
fn a_tiny_price_still_counts() {
    for price in [1e-4, 1e-6, 1e-8] {
        let keys = format!(
            "mpc.input_cost = [{price:?}]\nlimits = {{ input_min = [-1e6], input_max = [1e6], output_min = [-9] }}"
        );
        for text in lags(1e-7, &keys) {
            assert!((Rig::new(&text).step().input[0] + 1e6).abs() < 10.0, "{text}");
        }
    }
}

#[test]
fn a_price_acts_alike_from_the_file_a_change_or_a_preview() {
    let keys = "limits = { input_min = [-1], input_max = [1], output_min = [-0.5] }\nscenario.steps = 30";
    for text in lags(0.1, keys) {
        let expected = run(&with(&text, "mpc.input_cost = [1]"));
        assert!((expected[29].input[0] + 0.5).abs() < 1e-4);
        let mut changed = Rig::new(&text);
        let mut change = Tuning::default();
        change.input_cost = Some(vec![1.0]);
        changed.controller.retune(&change).unwrap();
        let mut previewed = Rig::new(&text);
        previewed.previews = vec![(Varied::InputCost, vec![1.0])];
        for mut rig in [changed, previewed] {
            assert!(distance(&rig.finish(), &expected) < 1e-4, "{text}");
        }
    }
}

#[test]
fn a_reward_with_no_limit_gets_a_fallback_and_no_wild_input() {
    let keys = "
        limits = { input_min = [0], output_min = [0.5] }
        schedule.input_cost = [{ at = 0, value = [1] }, { at = 20, value = [-0.1] }, { at = 22, value = [1] }]
        scenario = { steps = 30, initial_state = [0.5] }";
    for text in lags(0.1, keys) {
        let rows = Rig::new(&text).finish();
        assert!(rows.iter().all(|row| row.input[0] < 1.0), "{text}");
        assert_eq!(rows[10].report.status, Some(Status::Unbounded));
        assert_eq!([rows[5].report.source, rows[25].report.source], [Source::Optimum; 2]);
    }
}
