use crate::oracle::{FREE, Goal, Oracle, Plant};
use crate::support::{Rig, distance, file, read, run, with};
use fbrs_mpc::{Deadline, Source};
use nalgebra::DVector;

fn entry(input: &str, output: &str, numerator: &[f64], denominator: &[f64], delay: f64) -> String {
    format!(
        "[[model.transfer]]\ninput = {input:?}\noutput = {output:?}\nnumerator = {numerator:?}\n\
         denominator = {denominator:?}\ndelay = {delay:?}\n"
    )
}

fn single(numerator: &[f64], denominator: &[f64], delay: f64, period: f64) -> String {
    let mpc = "[mpc]\nhorizon = 30\noutput_weight = [1]\nmove_weight = [1]";
    format!("period = {period:?}\n{mpc}\n{}", entry("u", "y", numerator, denominator, delay))
}

/// Of the simulated plant's output to a step of the first input.
fn step_response(text: &str, periods: usize) -> Vec<f64> {
    let mut scenario = file(text).scenario().unwrap();
    let mut step = scenario.initial_input.clone();
    step[0] = 1.0;
    let mut values = Vec::new();
    for _ in 0..periods {
        values.push(scenario.plant.outputs(&step, &[])[0]);
        scenario.plant.advance(&step, &[], scenario.period);
    }
    values
}

struct ClosedForm {
    numerator: &'static [f64],
    denominator: &'static [f64],
    response: fn(f64) -> f64,
}

const CLOSED_FORMS: [ClosedForm; 9] = [
    ClosedForm { numerator: &[2.0], denominator: &[5.0, 1.0], response: |t| 2.0 * (1.0 - (-t / 5.0).exp()) },
    ClosedForm { numerator: &[0.5], denominator: &[1.0, 0.0], response: |t| 0.5 * t },
    ClosedForm { numerator: &[1.0], denominator: &[1.0, 0.0, 0.0], response: |t| 0.5 * t * t },
    ClosedForm {
        numerator: &[-3.0, 1.0],
        denominator: &[1.0, 2.0, 1.0],
        response: |t| 1.0 - (1.0 + 4.0 * t) * (-t).exp(),
    },
    ClosedForm {
        numerator: &[3.0, 1.0],
        denominator: &[2.0, 1.0],
        response: |t| 1.0 + 0.5 * (-t / 2.0).exp(),
    },
    ClosedForm {
        numerator: &[0.0, 4.0],
        denominator: &[0.0, 1.0, 0.0, 4.0],
        response: |t| 1.0 - (2.0 * t).cos(),
    },
    ClosedForm { numerator: &[1.0], denominator: &[10.0, -1.0], response: |t| (t / 10.0).exp() - 1.0 },
    ClosedForm { numerator: &[3.0], denominator: &[2.0], response: |_| 1.5 },
    ClosedForm {
        numerator: &[1.0],
        denominator: &[4.0, 1.0, 0.0],
        response: |t| t - 4.0 * (1.0 - (-t / 4.0).exp()),
    },
];

#[test]
fn step_responses_match_their_closed_forms_for_any_dead_time_and_unit_of_time() {
    let mut rng = fastrand::Rng::with_seed(15);
    let mut worst = 0f64;
    for ClosedForm { numerator, denominator, response } in CLOSED_FORMS {
        for delay in [0.0, 0.3, 0.04, 0.9, 7.0 * rng.f64(), 40.0 + rng.f64()] {
            for unit in [1.0, 1e-3, 3600.0] {
                let stretched = |own: &[f64]| -> Vec<f64> {
                    own.iter()
                        .rev()
                        .zip(0..)
                        .map(|(c, power)| c * f64::powi(unit, power))
                        .collect::<Vec<_>>()
                        .into_iter()
                        .rev()
                        .collect()
                };
                let text = single(&stretched(numerator), &stretched(denominator), delay * unit, 0.3 * unit);
                for (k, found) in step_response(&text, 200).into_iter().enumerate() {
                    let t = 0.3 * k as f64 - delay;
                    let expected = if t > -1e-9 { response(t) } else { 0.0 };
                    let error = (found - expected).abs();
                    assert!(
                        error < 1e-6,
                        "{numerator:?}/{denominator:?}, {delay}, step {k}: {found} against {expected}"
                    );
                    worst = worst.max(error);
                }
            }
        }
    }
    println!("worst error {worst:.1e}");
}

#[test]
fn a_discrete_entry_follows_its_difference_equation_and_shares_a_fraction_between_two_periods() {
    let discrete = |denominator: &[f64], delay| {
        step_response(&with(&single(&[0.5, 0.25], denominator, delay, 2.0), "model.time = 'discrete'"), 30)
    };
    // y(k) = 0.8·y(k − 1) + 0.5·u(k − 3) + 0.25·u(k − 4).
    let mut expected = vec![0.0; 31];
    for k in 3..31 {
        expected[k] = 0.8 * expected[k - 1] + 0.5 + 0.25 * f64::from(k >= 4);
    }
    let between: Vec<f64> = (0..30).map(|k| 0.75 * expected[k] + 0.25 * expected[k.max(1) - 1]).collect();
    let cases = [
        (discrete(&[1.0, -0.8], 6.0), &expected),
        (discrete(&[1.0, -0.8, 0.0, 0.0, 0.0], 0.0), &expected),
        (discrete(&[1.0, -0.8], 6.5), &between),
    ];
    for (found, expected) in cases {
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
    }
}

/// Rows of gain, time constant and dead time in minutes, for reflux, steam and feed (Wood and Berry).
const COLUMN: [[[f64; 3]; 3]; 2] = [
    [[12.8, 16.7, 1.0], [-18.9, 21.0, 3.0], [3.8, 14.9, 8.1]],
    [[6.6, 10.9, 7.0], [-19.4, 14.4, 3.0], [4.9, 13.2, 3.4]],
];
const FEED_STEP: usize = 20;

fn column(period: f64, blocks: &[usize]) -> String {
    let mut text = format!(
        "period = {period:?}
        signals = {{ inputs = ['reflux', 'steam'], disturbances = ['feed'] }}
        mpc = {{ horizon = {}, blocks = {blocks:?}, output_weight = [1, 2], move_weight = [3, 1], preview = true }}
        [limits]
        input_min = [-0.2, -0.2]
        input_max = [0.2, 0.2]
        move_max = [0.05, 0.05]
        move_min = [-0.05, -0.05]
        output_max = [inf, 0.1]
        [scenario]
        steps = 45
        reference = [{{ at = 0, value = [1, 0] }}]
        disturbance = [{{ at = {:?}, value = [0.3] }}]\n",
        blocks.iter().sum::<usize>(),
        FEED_STEP as f64 * period
    );
    for (output, row) in ["top", "bottom"].into_iter().zip(COLUMN) {
        for (input, [gain, lag, delay]) in ["reflux", "steam", "feed"].into_iter().zip(row) {
            text += &entry(input, output, &[gain], &[lag, 1.0], delay);
        }
    }
    text
}

/// By adding up the closed-form responses to every move.
fn column_by_superposition(period: f64) -> Plant {
    let response = move |[gain, lag, delay]: [f64; 3]| -> Vec<f64> {
        (0..300).map(|k| gain * (1.0 - (-(f64::from(k) * period - delay).max(0.0) / lag).exp())).collect()
    };
    let responses = COLUMN.map(|row| row.map(response));
    Box::new(move |inputs| {
        let mut outputs = vec![DVector::zeros(2); inputs.len()];
        for k in 0..inputs.len() {
            let moved = |j: usize| inputs[k][j] - k.checked_sub(1).map_or(0.0, |last| inputs[last][j]);
            let moves = [moved(0), moved(1), 0.3 * f64::from(k == FEED_STEP)];
            for (j, size) in moves.into_iter().enumerate().filter(|&(_, size)| size != 0.0) {
                for (since, y) in outputs[k..].iter_mut().enumerate() {
                    y[0] += size * responses[0][j][since];
                    y[1] += size * responses[1][j][since];
                }
            }
        }
        outputs
    })
}

#[test]
fn a_column_matches_the_oracle_whether_its_dead_times_become_states_or_not() {
    // The dead times differ by 6 periods and by 40.
    for (period, blocks, has_few_states) in
        [(0.9, vec![1; 25], false), (0.15, vec![1, 1, 2, 4, 8, 16, 16, 32], true)]
    {
        let text = column(period, &blocks);
        assert_eq!(file(&text).design().signals.states.len() == 6, has_few_states);
        let oracle = Oracle {
            blocks,
            delay: (1.0 / period) as usize,
            of_input: Box::new(|at| Goal {
                move_weight: [3.0, 1.0][at.signal],
                limits: [-0.2, 0.2],
                largest_move: 0.05,
                ..FREE
            }),
            of_output: Box::new(|at| match at.signal {
                0 => Goal { reference: 1.0, weight: 1.0, ..FREE },
                _ => Goal { weight: 2.0, limits: [f64::NEG_INFINITY, 0.1], ..FREE },
            }),
            ..Oracle::new(column_by_superposition(period), 2, 1)
        };
        // The horizon sees the feed's step from the start, or the oracle would know more than the controller.
        oracle.judge(&[&text, &with(&text, "mpc.formulation = 'riccati'")]);
    }
}

#[test]
fn a_long_dead_time_takes_no_states_and_gives_the_same_inputs_as_none() {
    let scenario = "scenario = { steps = 1600, reference = [{ at = 0, value = [1] }] }";
    let with_delay = |delay| with(&single(&[2.0], &[8.0, 1.0], delay, 1.0), scenario);
    assert_eq!(file(&with_delay(1500.0)).design().signals.states.len(), 1);
    let late = run(&with_delay(1500.0));
    assert!(distance(&late, &run(&with_delay(0.0))) < 1e-9);
    assert!(late[1500].outputs[0] == 0.0 && (late[1599].outputs[0] - 1.0).abs() < 1e-6);
}

/// Each is offset-free with a gain that is a fifth too high, and an unmeasured step at the inputs.
#[test]
fn integrators_inverse_responses_and_shared_poles_settle_on_their_references() {
    let one_output = |entries: &[String]| (entries.concat(), "output_weight = [1]", "[1]");
    let cases = [
        one_output(&[entry("u", "y", &[0.2], &[3.0, 1.0, 0.0], 2.4)]),
        one_output(&[entry("u", "y", &[-4.0, 1.0], &[12.0, 7.0, 1.0], 1.7)]),
        one_output(&[entry("u", "y", &[3.0, 1.0], &[6.0, 1.0], 0.0)]),
        one_output(&[entry("u", "y", &[1.0], &[1.0], 3.5)]),
        one_output(&[entry("u", "y", &[1.0], &[20.0, -1.0], 1.2)]),
        one_output(&[entry("u", "y", &[2.0], &[4.0, 1.0], 5.0), entry("u", "y", &[-1.0], &[1.0, 1.0], 0.0)]),
        // Two pumps into one tank, one of them through a long pipe.
        one_output(&[
            entry("u", "y", &[0.1], &[2.0, 1.0, 0.0], 0.5),
            entry("v", "y", &[0.05], &[5.0, 1.0, 0.0], 33.3),
        ]),
        // One unstable pole, seen in two outputs.
        (
            entry("u", "y", &[1.0], &[8.0, -1.0], 0.0) + &entry("u", "z", &[1.0], &[16.0, 6.0, -1.0], 1.0),
            "output_weight = [1, 0]",
            "[1, 0]",
        ),
    ];
    for (entries, weight, reference) in cases {
        let inputs = if entries.contains("\"v\"") { 2 } else { 1 };
        let text = format!(
            "period = 1\n[mpc]\nhorizon = 60\n{weight}\nmove_weight = {:?}\n{entries}\n[scenario]\nsteps = 900\nplant.gain = 1.2
            reference = [{{ at = 0, value = {reference} }}]\ninput_disturbance = [{{ at = 200, value = {:?} }}]",
            vec![5.0; inputs],
            vec![0.1; inputs]
        );
        let last = run(&text).pop().unwrap();
        assert!((last.outputs[0] - 1.0).abs() < 1e-4, "{entries}: {last:?}");
    }
}

#[test]
fn the_example_column_rejects_its_feed_with_a_wrong_model_at_either_period() {
    let text = read("examples/controllers/distillation.toml");
    let fast =
        with(&text, "period = 12\nscenario.steps = 1500\nmpc = { horizon = 100, move_weight = [500, 500] }");
    for text in [text, fast] {
        let last = run(&text).pop().unwrap();
        assert!((last.outputs[0] - 96.75).abs() < 2e-3 && (last.outputs[1] - 0.5).abs() < 2e-3, "{last:?}");
    }
}

#[test]
fn a_standby_and_a_forecast_both_know_what_is_still_in_the_dead_times() {
    let text = column(0.15, &[1, 1, 2, 4, 8, 16, 16, 32]);
    let expected = run(&text);
    let mut rig = Rig::new(&text);
    let mut rows: Vec<_> = (0..25).map(|_| rig.step()).collect();
    let mut memory = Vec::new();
    let step = rig.controller.save(&mut memory).unwrap();
    rig.controller = file(&text).controller().unwrap();
    rig.controller.restore(step, &memory).unwrap();
    rows.extend(rig.finish());
    assert!(distance(&rows, &expected) < 1e-9);

    // A step that is cut off has the next one's QP solved ahead. With a perfect model that is its very answer.
    let cut_off_at = |steps: &[u64]| {
        let mut rig = Rig::new(&text);
        let deadline = |k| if steps.contains(&k) { Deadline::at_reading(2) } else { Deadline::never() };
        (0..12).map(|k| rig.step_with(deadline(k), |_| {})).collect::<Vec<_>>()
    };
    let [once, twice] = [cut_off_at(&[0]), cut_off_at(&[0, 1])];
    assert_eq!([once[0].report.source, twice[1].report.source], [Source::Hold, Source::Iterate]);
    assert!(distance(&once, &twice) < 1e-6);
}

#[test]
fn uneven_stages_and_a_riccati_terminal_weight_take_dead_times_as_states() {
    let text = with(&read("examples/controllers/distillation.toml"), "period = 12\nscenario.steps = 1500");
    let uneven =
        "mpc = { horizon = 8, stage_lengths = [1, 2, 4, 8, 12, 16, 24, 48], move_weight = [5000, 5000] }";
    let riccati = "mpc = { horizon = 10, terminal_weight = 'riccati', input_weight = [30, 30] }";
    for keys in [uneven, riccati] {
        let last = run(&with(&text, keys)).pop().unwrap();
        assert!(
            (last.outputs[0] - 96.75).abs() < 0.02 && (last.outputs[1] - 0.5).abs() < 0.02,
            "{keys}: {last:?}"
        );
    }
}

/// Two loops that do not touch, the second of them late, whose outputs are pushed past their limits.
fn pushed_past_limits(delay: f64, keys: &str) -> Vec<crate::support::Row> {
    let lag = |input, output, delay| entry(input, output, &[1.0], &[100.0, 20.0, 1.0], delay);
    let text = format!(
        "period = 1
        mpc = {{ horizon = 70, output_weight = [1, 1], move_weight = [1, 1] }}
        limits.output_max = [1, 1]
        [scenario]
        steps = 300
        reference = [{{ at = 0, value = [0.9, 0.9] }}]
        output_disturbance = [{{ at = 130, value = [0.3, 0.3] }}]\n{}{}",
        lag("u", "y", 0.0),
        lag("v", "z", delay)
    );
    run(&with(&text, keys))
}

#[test]
fn a_limit_that_is_crossed_within_a_dead_time_neither_stops_control_nor_upsets_it() {
    let swing = |delay: f64, keys: &str| {
        let rows = pushed_past_limits(delay, keys);
        assert!((rows[299].outputs[1] - 0.9).abs() < 1e-3, "{delay}, {keys}");
        rows[130..].iter().map(|row| (row.outputs[1] - 0.9).abs()).fold(0.0, f64::max)
    };
    for keys in ["", "limits = { input_min = [-5, -5], input_max = [5, 5] }"] {
        for whole in [5.0, 30.0] {
            // To hold any limit at once takes large inputs. A fraction of a period must add little to that.
            let most = 2.0 * swing(whole, keys);
            for fraction in [0.2, 0.5, 0.9, 0.99] {
                assert!(swing(whole + fraction, keys) < most, "{whole} + {fraction}, {keys}");
            }
        }
    }
    for delay in [5.0, 30.0] {
        let rows = pushed_past_limits(delay, "limits.soft = false");
        assert!(rows[299].outputs.iter().all(|y| (y - 0.9).abs() < 1e-3), "{delay}");
    }
}

#[test]
fn the_default_estimator_gives_the_same_inputs_in_any_units_of_an_output() {
    let in_units = |unit: f64, weight: f64| {
        let entries = [
            entry("u", "y", &[unit], &[10.0, 1.0], 1.0),
            entry("v", "y", &[0.4 * unit], &[12.0, 1.0], 2.5),
            entry("u", "z", &[0.3], &[8.0, 1.0], 0.0),
            entry("v", "z", &[1.0], &[10.0, 1.0], 1.5),
        ];
        run(&format!(
            "period = 1
            mpc = {{ horizon = 30, output_weight = [{:?}, 1], move_weight = [1, 1] }}
            scenario = {{ steps = 300, input_disturbance = [{{ at = 20, value = [0.1, -0.1] }}] }}\n{}",
            weight / (unit * unit),
            entries.concat()
        ))
    };
    for weight in [1.0, 0.0] {
        let rows = in_units(1e5, weight);
        assert!(
            distance(&rows, &in_units(1.0, weight)) < 1e-6 && rows[299].outputs[1].abs() < 1e-4,
            "{weight}"
        );
    }
}

#[test]
fn a_plant_that_rests_away_from_the_operating_point_is_taken_over_without_a_bump() {
    for delay in [0.0, 2.5, 40.5] {
        let entries =
            entry("u", "y", &[2.0], &[10.0, 1.0], 1.5) + &entry("u", "y", &[0.5], &[3.0, 1.0], delay);
        // The model is wrong too, so that the input and the output disagree.
        let text = format!(
            "period = 1
            mpc = {{ horizon = 70, output_weight = [1], move_weight = [1] }}
            scenario = {{ steps = 80, initial_input = [2], plant.gain = 1.2, reference = [{{ at = 0, value = [6] }}] }}\n{entries}"
        );
        for row in run(&text) {
            assert!((row.input[0] - 2.0).abs() + (row.outputs[0] - 6.0).abs() < 1e-9, "{delay}: {row:?}");
        }
    }
}

#[test]
fn an_unstable_pole_that_every_entry_shares_is_one_state() {
    let unstable = |input, output, gain, delay| entry(input, output, &[gain], &[10.0, -1.0], delay);
    let entries = [
        unstable("u", "y", 1.0, 1.0),
        unstable("u", "z", 0.5, 3.0),
        unstable("d", "y", 1.0, 2.0),
        unstable("d", "z", 0.5, 4.0),
    ];
    let text = format!(
        "period = 1\nsignals.disturbances = ['d']\nmpc = {{ horizon = 30, output_weight = [1, 1], move_weight = [1] }}
        scenario = {{ steps = 3000, disturbance = [{{ at = 5, value = [0.3] }}] }}\n{}",
        entries.concat()
    );
    assert!(run(&text).pop().unwrap().outputs.iter().all(|y| y.abs() < 1e-6));
    assert_eq!(file(&text).controller().unwrap().review(&[]).warnings, [""; 0]);
}

#[test]
fn the_highest_order_that_is_allowed_is_controlled() {
    // (1000s + 1)²⁰, whose first coefficient is 1e60.
    let mut denominator = vec![1.0];
    for _ in 0..20 {
        let shifted = [&[0.0], &denominator[..]].concat();
        denominator =
            denominator.iter().chain(&[0.0]).zip(shifted).map(|(own, lower)| 1000.0 * own + lower).collect();
    }
    let keys = "mpc.horizon = 60\nscenario = { steps = 200, reference = [{ at = 0, value = [1] }] }";
    let last = run(&with(&single(&[1.0], &denominator, 0.0, 1000.0), keys)).pop().unwrap();
    assert!((last.outputs[0] - 1.0).abs() < 1e-3, "{last:?}");
}
