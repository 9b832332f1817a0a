//! Bad samples, missed deadlines and failover.

use crate::support::{PROBLEMS, Rig, Row, TANK, distance, file, problem, run, with};
use fbrs_mpc::{Deadline, Sample, Source, Status};

fn assert_optima(rows: &[Row]) {
    assert!(rows.iter().all(|row| row.report.source == Source::Optimum), "{rows:?}");
}

/// The input of a controller that starts at this row, after `last`.
fn fresh_input(text: &str, row: &Row, last: &[f64]) -> f64 {
    let mut controller = file(text).controller().unwrap();
    controller
        .step(&Sample::new(0, &row.measurement).reference(&[4.0]).applied(last), &mut Deadline::never());
    controller.input()[0]
}

#[test]
fn a_sample_outside_the_model_gets_a_labelled_fallback_and_the_next_recovers() {
    for bad_step in [0, 6] {
        let mut rig = Rig::new(TANK);
        for _ in 0..bad_step {
            rig.step();
        }
        let bad = rig.step_with(Deadline::never(), |level| level[0] = -0.2);
        assert_eq!(bad.report.source, if bad_step == 0 { Source::Hold } else { Source::Plan });
        let message = bad.report.error.unwrap().to_string();
        assert!(message.contains("line 1, column 17: `sqrt(level)` is NaN"), "{message}");
        let rest = rig.finish();
        assert_optima(&rest);
        assert!((rest[0].input[0] - fresh_input(TANK, &rest[0], &bad.input)).abs() < 1e-3);
    }
}

#[test]
fn so_does_it_with_a_delay() {
    let mut rig = Rig::new(&with(TANK, "model.delay = 3"));
    for _ in 0..6 {
        rig.step();
    }
    let bad = rig.step_with(Deadline::never(), |level| level[0] = -0.2);
    assert!(bad.report.error.unwrap().to_string().contains("`sqrt(level)` is NaN"));
    assert_optima(&rig.finish());
}

#[test]
fn a_wild_sample_leaves_no_trace_in_the_next_answer() {
    for wild in [1e-9, 50.0, 1e6, 1e17] {
        let mut rig = Rig::new(TANK);
        for _ in 0..6 {
            rig.step();
        }
        let bad = rig.step_with(Deadline::never(), |level| level[0] = wild);
        assert!((0.0..=2.0).contains(&bad.input[0]));
        let next = rig.step();
        assert_eq!(next.report.source, Source::Optimum, "{wild}");
        assert!((next.input[0] - fresh_input(TANK, &next, &bad.input)).abs() < 1e-2, "{wild}: {next:?}");
    }
}

#[test]
fn a_plan_that_drains_the_tank_stays_where_the_model_holds() {
    let mut rig = Rig::new(&with(
        TANK,
        "scenario.reference = [{ at = 0, value = [4] }, { at = 20, value = [0.05] }]\nscenario.steps = 90",
    ));
    let rows = rig.finish();
    assert_optima(&rows);
    assert!((rows[89].state[0] - 0.05).abs() < 1e-3, "{:?}", rows[89]);
}

#[test]
fn a_hard_limit_that_cannot_be_kept_is_infeasible_until_it_can() {
    let text = with(
        TANK,
        "limits = { output_max = [3], soft = false }\nscenario.initial_state = [4.5]\noperating_point.input = [0]",
    );
    let rows = Rig::new(&text).finish();
    assert_eq!((rows[0].report.source, rows[0].report.status), (Source::Hold, Some(Status::Infeasible)));
    assert_optima(&rows[10..]);
    assert!(rows[10..].iter().all(|row| row.state[0] <= 3.001));
}

#[test]
fn a_nan_that_lasts_trips_the_loop_within_the_move_limits() {
    let mut rig = Rig::new(&with(
        TANK,
        "safety = { input = [0], after = 2 }\nlimits = { move_min = [-0.3], move_max = [0.3] }",
    ));
    let mut last = (0..8).map(|_| rig.step()).last().unwrap();
    for k in 0..10 {
        let row = rig.step_with(Deadline::never(), |level| level[0] = -1.0);
        assert_eq!(row.report.tripped, k >= 2);
        assert!((row.input[0] - last.input[0]).abs() <= 0.3 + 1e-12);
        last = row;
    }
    assert_eq!(last.input, [0.0]);
    assert_optima(&rig.finish());
}

#[test]
fn a_first_step_that_cannot_move_is_no_fresh_answer() {
    // The model holds only while the input is at most zero, and the QP wants more.
    let text = "period = 1\nsignals.inputs = ['u']\nmodel.equations = 'next(x) = x + u + 1e-9*asin(1 + u)'\n\
        mpc = { horizon = 3, output_weight = [1] }\nsafety = { input = [-1], after = 1 }\n\
        scenario = { steps = 3, reference = [{ at = 0, value = [9] }] }";
    let rows = Rig::new(text).finish();
    assert_eq!((rows[0].report.source, rows[0].report.status), (Source::Hold, Some(Status::Stalled)));
    assert!(rows[1].report.tripped);
}

#[test]
fn a_loop_catches_up_however_early_its_deadlines_cut_it_off() {
    for name in ["cartpole", "bicycle", "evaporator"] {
        let whole = run(&problem(name));
        for reading in [3, 4, 6, 9] {
            let mut rig = Rig::new(&problem(name));
            let rows: Vec<Row> =
                whole.iter().map(|_| rig.step_with(Deadline::at_reading(reading), |_| {})).collect();
            assert!(rows.iter().all(|row| row.allocations == 0));
            assert_eq!(rows[0].report.status, Some(Status::TimeLimit));
            let fresh = rows
                .iter()
                .filter(|row| matches!(row.report.source, Source::Optimum | Source::Iterate))
                .count();
            assert!(fresh + 12 >= rows.len(), "{name} at {reading}: {fresh} fresh answers");
            assert_eq!(rows.last().unwrap().report.source, Source::Optimum, "{name} at {reading}");
            for (own, theirs) in
                rows.last().unwrap().outputs.iter().zip(&whole.last().unwrap().outputs).take(2)
            {
                assert!((own - theirs).abs() < 0.3, "{name} at {reading} ends at {own}, against {theirs}");
            }
        }
    }
}

#[test]
fn converging_stops_at_the_deadline_with_a_labelled_iterate() {
    let mut rig = Rig::new(&with(&problem("quadrotor"), "mpc.sqp_iterations = 1000"));
    let first = rig.step_with(Deadline::at_reading(60), |_| {});
    assert_eq!((first.report.source, first.report.status), (Source::Iterate, Some(Status::TimeLimit)));
    assert_optima(&rig.finish());
}

#[test]
fn samples_that_never_come_are_ridden_out_on_the_plan() {
    let mut rig = Rig::new(&problem("bicycle"));
    let mut rows: Vec<Row> = (0..35).map(|_| rig.step()).collect();
    let mut plan = vec![0.0; 2 * 5];
    rig.controller.fill_plan(&mut plan);
    for input in plan.chunks(2) {
        rig.scenario.plant.advance(input, &[], 0.1);
        rig.input = input.to_vec();
        rig.step += 1;
    }
    rows.extend(rig.finish());
    assert_optima(&rows);
    assert!(distance(&run(&problem("bicycle"))[40..], &rows[35..]) < 5e-3);
}

#[test]
fn a_standby_gives_the_same_inputs() {
    let estimated = with(
        TANK,
        "mpc.input_weight = [0.1]\nmodel.delay = 2\nscenario.plant.parameters.valve = 0.6\nestimator = {}",
    );
    for text in PROBLEMS.map(problem).into_iter().chain([estimated]) {
        let whole = run(&text);
        let mut rig = Rig::new(&text);
        let mut rows = Vec::new();
        for k in 0..whole.len() {
            rows.push(rig.step());
            if k % 7 == 1 {
                let mut memory = Vec::new();
                let step = rig.controller.save(&mut memory).unwrap();
                rig.controller = Rig::new(&text).controller;
                rig.controller.restore(step, &memory).unwrap();
            }
        }
        assert_optima(&rows);
        assert!(distance(&whole, &rows) < 1e-5, "{:e} on {text}", distance(&whole, &rows));
    }
}
