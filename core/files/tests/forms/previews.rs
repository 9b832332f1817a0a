//! Limits, weights and prices that come with each sample.

use crate::goals::{TIMED_CONSTANTS, cart_oracle, carts, timed_oracle};
use crate::oracle::{At, FREE, Goal, Oracle};
use crate::support::{Rig, Row, distance, file, run, with};
use fbrs_mpc::{Deadline, Source, Varied};

/// What the oracle is asked, as a rig would send it.
fn previews_of(oracle: &Oracle, step: usize, kinds: &[Varied]) -> Vec<(Varied, Vec<f64>)> {
    let series = |varied: Varied| {
        let is_of_outputs = varied.name().starts_with("output");
        let (goal, signals) = if is_of_outputs { (&oracle.of_output, 2) } else { (&oracle.of_input, 1) };
        let goals = (step..step + 14)
            .flat_map(|period| (0..signals).map(move |signal| goal(At { signal, period, stage: 0 })));
        let value = |goal: Goal| match varied {
            Varied::InputMin | Varied::OutputMin => goal.limits[0],
            Varied::InputMax | Varied::OutputMax => goal.limits[1],
            Varied::InputReference => goal.reference,
            Varied::InputCost | Varied::OutputCost => goal.cost,
            Varied::MoveWeight => goal.move_weight,
            _ => goal.weight,
        };
        (varied, goals.map(value).collect())
    };
    kinds.iter().copied().map(series).collect()
}

fn run_with_previews(text: &str, oracle: &Oracle, kinds: &[Varied]) -> Vec<Row> {
    let mut rig = Rig::new(text);
    let step = |k| {
        rig.previews = previews_of(oracle, k, kinds);
        rig.step()
    };
    (0..40).map(step).collect()
}

#[test]
fn previews_give_what_a_schedule_does_and_allocate_only_at_first() {
    use Varied::{InputCost, InputMax, InputReference, OutputMax, OutputMin};
    for delay in [0, 2] {
        let oracle = timed_oracle(delay);
        let kinds = [InputCost, InputMax, InputReference, OutputMin, OutputMax];
        let texts = carts(&with(TIMED_CONSTANTS, &format!("model.delay = {delay}")));
        let runs = texts.map(|text| run_with_previews(&text, &oracle, &kinds));
        oracle.judge_runs(&runs);
        assert!(runs.iter().flat_map(|rows| &rows[1..]).all(|row| row.allocations == 0));
    }
}

#[test]
fn a_controller_with_no_weights_of_its_own_takes_them_from_the_samples() {
    let of_input =
        |at: At| Goal { weight: 0.1 + (at.period % 3) as f64, move_weight: (at.period % 5) as f64, ..FREE };
    let of_output = |at: At| Goal {
        weight: (at.period * (1 + at.signal) % 7) as f64,
        cost: 0.1 * at.period as f64,
        ..FREE
    };
    let oracle = cart_oracle(0, of_input, of_output);
    let kinds = [Varied::OutputWeight, Varied::InputWeight, Varied::MoveWeight, Varied::OutputCost];
    oracle.judge_runs(&carts("").map(|text| run_with_previews(&text, &oracle, &kinds)));
}

#[test]
fn a_sample_without_previews_has_the_controllers_own_goals_again() {
    for text in carts(TIMED_CONSTANTS) {
        let mut rig = Rig::new(&text);
        rig.previews = vec![
            (Varied::OutputMin, vec![0.99, f64::NEG_INFINITY]),
            (Varied::InputWeight, vec![500.0]),
            (Varied::InputCost, vec![-0.1]),
            (Varied::InputMin, vec![0.0]),
        ];
        for _ in 0..5 {
            rig.step();
        }
        rig.previews.clear();
        let keys = format!("scenario = {{ steps = 35, initial_state = {:?} }}", rig.scenario.plant.state());
        assert!(distance(&rig.finish(), &run(&with(&text, &keys))) < 1e-6, "{text}");
    }
}

#[test]
fn varying_input_limits_never_widen_the_hard_ones_nor_break_the_move_limits() {
    let keys = with(TIMED_CONSTANTS, "limits = { move_min = [-0.2], move_max = [0.2] }");
    let mut rng = fastrand::Rng::with_seed(3);
    for text in carts(&keys).into_iter().chain(carts(&with(&keys, "mpc.blocks = [2, 3, 5]"))) {
        let mut rig = Rig::new(&text);
        for k in 0..200 {
            let min: Vec<f64> = (0..rng.usize(1..12)).map(|_| 3.0 * rng.f64() - 1.7).collect();
            let max: Vec<f64> = min.iter().map(|min| min + 0.5 * rng.f64()).collect();
            let last = rig.input[0];
            let nearest = |limit: f64| limit.clamp(-1.0, 1.0).clamp(last - 0.2, last + 0.2);
            let allowed = nearest(min[0]) - 1e-12..=nearest(max[0]) + 1e-12;
            rig.previews = vec![(Varied::InputMin, min), (Varied::InputMax, max)];
            // A step that has no time falls back, and must keep them too.
            let is_late = k % 5 == 4;
            let row =
                rig.step_with(if is_late { Deadline::at_reading(1) } else { Deadline::never() }, |_| {});
            assert!(allowed.contains(&row.input[0]), "step {k}: {allowed:?}, {row:?}");
            assert_eq!(row.report.source == Source::Optimum, !is_late, "{text}step {k}: {row:?}");
        }
    }
}

#[test]
fn a_plan_keeps_the_limits_of_its_periods_and_the_safe_input_heeds_only_the_hard_ones() {
    let keys = "safety = { input = [0], after = 14 }\nschedule.input_min = [{ at = 12, value = [0.5] }]";
    let mut rig = Rig::new(&carts(&with(TIMED_CONSTANTS, keys))[0]);
    rig.step();
    let mut plan = [0.0; 16];
    rig.controller.fill_plan(&mut plan);
    assert!(plan[10] < 0.5);
    assert_eq!(plan[11..], [0.5, 0.5, 0.5, 0.0, 0.0]);
}

#[test]
fn a_bad_preview_is_refused_by_name_and_gets_a_fallback() {
    let cases = [
        (vec![(Varied::OutputMin, vec![1.0; 3])], "output_min: has 3 entries, expected 2"),
        (vec![(Varied::InputMax, vec![1.0, f64::NAN])], "input_max: entry 1 is NaN"),
        (vec![(Varied::InputMin, vec![f64::INFINITY])], "input_min: entry 0 is inf"),
        (vec![(Varied::MoveWeight, vec![-1.0])], "move_weight: entry 0 is -1.0"),
        (vec![(Varied::InputCost, vec![f64::INFINITY])], "input_cost: entry 0 is inf"),
        (vec![(Varied::RowMax, vec![1.0])], "row_max: has 1 entries, expected 0"),
        (
            vec![(Varied::InputMin, vec![0.0, 0.6]), (Varied::InputMax, vec![0.5])],
            "input_min: leaves entry 0 of row 1",
        ),
    ];
    let text = &carts(TIMED_CONSTANTS)[0];
    assert!(file(text).controller().is_ok());
    for (previews, expected) in cases {
        let mut rig = Rig::new(text);
        rig.step();
        rig.previews = previews;
        let report = rig.step().report;
        assert!(report.error.as_ref().unwrap().to_string().starts_with(expected), "{report:?}");
        assert_eq!(report.source, Source::Plan);
    }
}

#[test]
fn a_bad_sample_still_has_its_sound_limits_kept_and_loses_none_to_a_bad_preview() {
    let mut rig = Rig::new(&carts(TIMED_CONSTANTS)[0]);
    rig.step();
    rig.previews = vec![(Varied::InputMax, vec![-0.6, -0.7, -0.8])];
    assert_eq!(rig.step_with(Deadline::never(), |measurement| measurement[0] = f64::NAN).input, [-0.6]);
    rig.previews = vec![(Varied::InputMax, vec![f64::NAN])];
    assert_eq!([rig.step().input, rig.step().input], [[-0.7], [-0.8]]);
}
