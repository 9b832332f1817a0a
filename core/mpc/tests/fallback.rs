//! What a controller answers when it has no new optimum: the last plan, and then the last input.

mod support;

use fbrs_mpc::{
    Controller, Deadline, Design, Dual, Dynamics, ErrorKind, Formulation, LinearModel, Report, Sample,
    Signal, Softness, Source, Status, Tuning,
};
use nalgebra::{DMatrix, dmatrix};
use std::time::Duration;
use support::{INF, assert_close, mass, plan, qp_answer, random, step};

/// The step at which `planned` makes its plan.
const START: u64 = 10;

/// With x⁺ = u and a weight on x alone, the best inputs are the previewed references.
fn follower_design() -> Design {
    let mut design = Design::new("follower", 1.0, 4);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.operating_point.state = vec![0.5];
    design.operating_point.input = vec![0.5];
    design
}

fn follower(design: Design) -> Controller {
    Controller::linear(design, &LinearModel::discrete(dmatrix![0.0], dmatrix![1.0])).unwrap()
}

/// A follower whose plan from `START` is 1, 2, 3, 4.
fn planned(design: Design) -> Controller {
    let mut preview = vec![0.0; design.delay + 1];
    preview.extend([1.0, 2.0, 3.0, 4.0]);
    let mut controller = follower(design);
    let report = step(&mut controller, START, &[0.0], &preview);
    assert_answer(&controller, &report, Source::Optimum, 1.0);
    controller
}

fn with_move_limits(most: f64) -> Tuning {
    let mut change = Tuning::default();
    change.move_min = Some(vec![-most]);
    change.move_max = Some(vec![most]);
    change
}

fn good(step: u64) -> Sample<'static> {
    Sample::new(step, &[0.0]).reference(&[9.0])
}

fn bad(step: u64) -> Sample<'static> {
    Sample::new(step, &[f64::NAN]).reference(&[9.0])
}

fn in_time(controller: &mut Controller, sample: Sample<'_>) -> Report {
    controller.step(&sample, &mut Deadline::never())
}

fn too_late(controller: &mut Controller, sample: Sample<'_>) -> Report {
    controller.step(&sample, &mut Deadline::at_reading(1))
}

#[track_caller]
fn assert_answer(controller: &Controller, report: &Report, source: Source, input: f64) {
    assert_eq!(report.source, source, "{report:?}");
    assert_close(controller.input(), &[input], 1e-9);
}

/// The last input, and then those in the delay line, oldest first.
#[track_caller]
fn assert_memory(controller: &Controller, step: u64, expected: &[f64]) {
    let mut memory = Vec::new();
    assert_eq!(controller.save(&mut memory), Some(step));
    assert_close(&memory, expected, 1e-9);
}

fn delayed(periods: usize) -> Design {
    let mut design = follower_design();
    design.delay = periods;
    design
}

#[test]
fn before_any_plan_the_operating_point_is_held() {
    let mut controller = follower(follower_design());
    let rehearsal = controller.rehearse();
    assert!(rehearsal != Duration::ZERO && rehearsal != Duration::MAX);
    assert_eq!(controller.save(&mut Vec::new()), None);
    let report = too_late(&mut controller, good(0));
    assert_answer(&controller, &report, Source::Hold, 0.5);
    assert_eq!(plan(&controller, 2), [0.5, 0.5]);
}

#[test]
fn late_steps_follow_the_plan_to_its_end_and_then_hold() {
    let mut controller = planned(follower_design());
    assert_close(&plan(&controller, 5), &[2.0, 3.0, 4.0, 4.0, 4.0], 1e-9);
    let answers = [(Source::Plan, 2.0), (Source::Plan, 3.0), (Source::Plan, 4.0), (Source::Hold, 4.0)];
    for (k, (source, input)) in (START + 1..).zip(answers) {
        let report = too_late(&mut controller, good(k));
        assert_answer(&controller, &report, source, input);
        assert_eq!(report.status, Some(Status::TimeLimit));
        assert_eq!(report.error, None);
        assert_close(&plan(&controller, 1), &[f64::min(input + 1.0, 4.0)], 1e-9);
    }
    let report = in_time(&mut controller, good(START + 5));
    assert_answer(&controller, &report, Source::Optimum, 9.0);
}

#[test]
fn a_plan_with_two_inputs_and_uneven_stages_is_read_by_periods() {
    let mut design = Design::new("pair", 1.0, 3);
    design.stage_lengths = vec![2, 1, 3];
    design.tuning.output_weight = Some(DMatrix::identity(2, 2));
    let model = LinearModel::discrete(DMatrix::zeros(2, 2), DMatrix::identity(2, 2));
    let mut controller = Controller::linear(design, &model).unwrap();
    // The stages end after 2, 3 and 6 periods.
    let preview: Vec<f64> = (0..7).flat_map(|period| [f64::from(period), -f64::from(period)]).collect();
    step(&mut controller, START, &[0.0, 0.0], &preview);
    assert_close(&plan(&controller, 4), &[2.0, -2.0, 3.0, -3.0, 6.0, -6.0, 6.0, -6.0], 1e-9);
    for (later, source, input) in [(2, Source::Plan, 3.0), (5, Source::Plan, 6.0), (6, Source::Hold, 6.0)] {
        let report = too_late(&mut controller, Sample::new(START + later, &[0.0, 0.0]).reference(&preview));
        assert_eq!(report.source, source);
        assert_close(controller.input(), &[input, -input], 1e-9);
    }
}

#[test]
fn every_failure_is_labelled_and_gets_the_input_that_the_last_qp_chose() {
    let (mut design, model) = mass();
    design.tuning.move_min = Some(vec![-0.3]);
    design.tuning.move_max = Some(vec![0.3]);
    design.tuning.output_max = Some(vec![INF, 2.0]);
    design.output_softness = vec![Softness::Hard; 2];
    design.formulation = Formulation::Condensed;
    let mut controller = Controller::linear(design, &model).unwrap();
    let at = |k, state| Sample::new(k, state).reference(&[1.0, 0.0]);
    assert_eq!(in_time(&mut controller, at(0, &[0.0])).source, Source::Hold);
    assert_eq!(in_time(&mut controller, at(0, &[0.0, 0.0])).source, Source::Optimum);

    let chosen = qp_answer(&controller);
    let moves = || chosen.windows(2).map(|pair| pair[1] - pair[0]);
    assert_close(&chosen[..4], &[0.3, 0.6, 0.9, 1.0], 1e-9);
    assert_close(&[moves().fold(INF, f64::min), moves().fold(-INF, f64::max)], &[-0.3, 0.3], 1e-9);
    assert_close(&plan(&controller, 19), &chosen[1..], 1e-9);

    let refused = [
        (at(1, &[0.0, f64::NAN]), "measurement"),
        (at(2, &[0.0, 0.0]).reference(&[1.0; 3]), "reference"),
        (at(3, &[0.0, 0.0]).missing(&[0]), "missing"),
    ];
    for (k, (sample, field)) in (1..).zip(refused) {
        let report = in_time(&mut controller, sample);
        assert_answer(&controller, &report, Source::Plan, chosen[k]);
        assert_eq!(report.status, None);
        assert_eq!(report.error.unwrap().field, field);
    }
    let unsolved = [
        (at(4, &[0.0, 9.0]), Deadline::never(), Status::Infeasible),
        (at(5, &[0.0, 0.0]), Deadline::at_reading(1), Status::TimeLimit),
        (at(6, &[0.0, 0.0]), Deadline::at_reading(3), Status::TimeLimit),
    ];
    for (k, (sample, mut deadline, status)) in (4..).zip(unsolved) {
        let report = controller.step(&sample, &mut deadline);
        assert_answer(&controller, &report, Source::Plan, chosen[k]);
        assert_eq!(report.status, Some(status));
        assert_eq!(report.error, None);
    }
}

#[test]
fn a_nearly_finished_solve_is_labelled_an_iterate_and_becomes_the_plan() {
    let mut iterates = 0;
    for seed in 0..20 {
        let plant = random::Loop::random(seed, seed, 1.3);
        for reading in 2..30 {
            let mut controller = plant.controller();
            let report = plant.solve(&mut controller, 0, &mut Deadline::at_reading(reading));
            if report.status != Some(Status::TimeLimit) {
                break;
            }
            let input = plant.shares(controller.input());
            let optimum = plant.shares(&qp_answer(&controller));
            let next = plant.solve(&mut controller, 1, &mut Deadline::at_reading(1)).source;
            if report.source == Source::Iterate {
                iterates += 1;
                assert_close(&input, &optimum, 1e-2);
                assert_eq!(next, Source::Plan);
            } else {
                assert!(input.iter().all(|&input| input == 0.0));
                assert_eq!([report.source, next], [Source::Hold; 2]);
            }
        }
    }
    assert!(iterates > 0);
}

#[test]
fn an_iterate_is_near_the_optimum_when_every_limit_is_one_sided() {
    for seed in 0..40 {
        let mut plant = random::Loop::random(seed, seed, 1.3).with_one_sided_output_limits();
        plant.design.formulation = Formulation::Riccati;
        plant.design.tuning.input_max = None;
        plant.design.tuning.move_min = None;
        plant.design.tuning.move_max = None;
        let mut unhurried = plant.controller();
        let needed = plant.solve(&mut unhurried, 0, &mut Deadline::never()).iterations;
        let optimum = plant.shares(unhurried.input());
        for reading in 2..=needed + 1 {
            let mut controller = plant.controller();
            if plant.solve(&mut controller, 0, &mut Deadline::at_reading(reading)).source == Source::Iterate {
                assert_close(&plant.shares(controller.input()), &optimum, 2e-2);
            }
        }
    }
}

#[test]
fn a_factor_that_breaks_down_on_limits_that_cannot_be_kept_gives_no_iterate() {
    // Late in the solve, this loop's point passes every test that looks only at the limits.
    let mut plant = random::Loop::random(296, 296, 1.3);
    plant.design.formulation = Formulation::Riccati;
    plant.design.output_softness = vec![Softness::Hard; plant.output_max.len()];
    let unhurried = plant.solve(&mut plant.controller(), 0, &mut Deadline::never());
    assert_eq!(unhurried.status, Some(Status::Infeasible));
    for reading in 2..=unhurried.iterations {
        let report = plant.solve(&mut plant.controller(), 0, &mut Deadline::at_reading(reading));
        assert_eq!(report.source, Source::Hold, "reading {reading}");
    }
}

/// dx/dt = u − √x, which has no value below zero.
struct Tank;

impl Dynamics for Tank {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        rates[0] = u[0] - num_dual::DualNum::sqrt(&x[0]);
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs[0] = x[0];
    }
}

#[test]
fn a_state_at_which_the_model_has_no_value_gets_the_plan_and_an_error() {
    let mut design = follower_design();
    design.signals.states = vec![Signal::new("level", "m")];
    design.signals.inputs = vec![Signal::new("inflow", "m/s")];
    design.signals.outputs = design.signals.states.clone();
    let mut controller = Controller::nonlinear(design, Tank).unwrap();
    assert_eq!(step(&mut controller, 0, &[1.0], &[2.0]).source, Source::Optimum);
    let chosen = qp_answer(&controller);
    let report = step(&mut controller, 1, &[-1.0], &[2.0]);
    assert_answer(&controller, &report, Source::Plan, chosen[1]);
    assert_eq!(report.error.unwrap().field, "measurement");
    assert_memory(&controller, 1, &chosen[1..2]);
}

#[test]
fn a_refused_sample_gets_the_plan_for_its_step_and_its_period_passes() {
    let mut controller = planned(delayed(2));
    let report = in_time(&mut controller, bad(START + 2).applied(&[7.0]));
    assert_answer(&controller, &report, Source::Plan, 3.0);
    assert_memory(&controller, START + 2, &[3.0, 1.0, 7.0]);
    for wild in [u64::MAX, 1 << 40, 300] {
        let report = in_time(&mut controller, bad(wild));
        assert_answer(&controller, &report, Source::Hold, 3.0);
    }
    let report = too_late(&mut controller, good(START + 3));
    assert_answer(&controller, &report, Source::Plan, 4.0);
    assert_eq!(report.error, None);
    assert_memory(&controller, START + 3, &[4.0, 7.0, 3.0]);
}

#[test]
fn a_stale_sample_moves_neither_the_input_nor_the_plan() {
    let mut controller = planned(follower_design());
    controller.retune(&with_move_limits(0.25)).unwrap();
    too_late(&mut controller, bad(START + 2));
    for sample in [bad(START + 2), good(START + 1), good(START + 1).applied(&[5.0]), good(0)] {
        let report = in_time(&mut controller, sample);
        assert_answer(&controller, &report, Source::Hold, 1.5);
        assert_eq!(report.error.unwrap().kind, ErrorKind::Order);
        assert_close(&plan(&controller, 1), &[1.75], 1e-9);
    }
}

#[test]
fn a_refused_step_that_is_put_right_keeps_the_move_limits_from_both_answers() {
    // The first answer is 1.25, after 1.
    for (reference, source, input) in [(1.1, Source::Optimum, 1.1), (-9.0, Source::Plan, 1.0)] {
        let mut controller = planned(follower_design());
        controller.retune(&with_move_limits(0.25)).unwrap();
        in_time(&mut controller, bad(START + 1));
        let report = step(&mut controller, START + 1, &[0.0], &[reference]);
        assert_answer(&controller, &report, source, input);
        assert_eq!(in_time(&mut controller, good(START + 1)).error.unwrap().kind, ErrorKind::Order);
    }
}

#[test]
fn control_goes_on_after_a_wild_step_number_and_after_a_new_count() {
    let lost = |steps: &[u64]| {
        let mut controller = planned(follower_design());
        steps.iter().filter(|&&k| in_time(&mut controller, good(k)).source != Source::Optimum).count()
    };
    assert_eq!(lost(&[11, 1 << 50, 12, 13]), 0);
    assert_eq!(lost(&[11, u64::MAX, 12, 13]), 1);
    assert_eq!(lost(&[11, 900, 12, 13, 14, 15]), 2);
    assert_eq!(lost(&[900, 1800, 0, 1, 2]), 0);
    assert_eq!(lost(&[50, 0, 1, 2, 3]), 2);
    assert_eq!(lost(&[50, 0, 2, 5, 9, 11]), 5);
    assert_eq!(lost(&[7, 8, 9, 10, 11]), 4);
}

#[test]
fn a_fallback_moves_from_the_applied_input_if_that_is_usable() {
    // The plan asks for 2, and the last input was 1.
    let cases = [
        (good(START + 1).applied(&[5.0]), 4.75),
        (bad(START + 1).applied(&[5.0]), 4.75),
        (good(START + 1), 1.25),
        (bad(START + 1), 1.25),
        (good(START + 1).applied(&[f64::NAN]), 1.25),
        (good(START + 1).applied(&[5.0, 5.0]), 1.25),
    ];
    for (sample, input) in cases {
        let mut controller = planned(follower_design());
        controller.retune(&with_move_limits(0.25)).unwrap();
        let report = too_late(&mut controller, sample);
        assert_answer(&controller, &report, Source::Plan, input);
    }
}

#[test]
fn an_old_plan_is_clamped_to_new_limits_and_input_limits_beat_move_limits() {
    let mut controller = planned(follower_design());
    let mut change = with_move_limits(0.75);
    change.input_min = Some(vec![-1.0]);
    change.input_max = Some(vec![3.0]);
    controller.retune(&change).unwrap();
    assert_close(&plan(&controller, 4), &[1.75, 2.5, 3.0, 3.0], 1e-9);
    for (k, applied, input) in [(START + 50, 7.0, 3.0), (START + 51, -7.0, -1.0)] {
        let report = too_late(&mut controller, good(k).applied(&[applied]));
        assert_answer(&controller, &report, Source::Hold, input);
    }
}

#[test]
fn in_a_gap_the_plant_is_taken_to_follow_the_plan() {
    let mut controller = planned(delayed(6));
    let report = too_late(&mut controller, good(START + 5));
    assert_answer(&controller, &report, Source::Hold, 4.0);
    assert_memory(&controller, START + 5, &[4.0, 0.5, 1.0, 2.0, 3.0, 4.0, 4.0]);

    // Only the last period of a gap has a reported input.
    let mut controller = planned(delayed(4));
    too_late(&mut controller, good(START + 3).applied(&[7.0]));
    assert_memory(&controller, START + 3, &[4.0, 0.5, 1.0, 2.0, 7.0]);
}

#[test]
fn a_gap_starts_from_the_input_that_was_sent_and_keeps_the_move_limits() {
    let mut controller = planned(delayed(3));
    controller.retune(&with_move_limits(0.25)).unwrap();
    too_late(&mut controller, good(START + 1));
    too_late(&mut controller, good(START + 3));
    assert_memory(&controller, START + 3, &[1.75, 1.0, 1.25, 1.5]);
}

#[test]
fn only_the_last_thousand_periods_of_a_gap_are_simulated_and_a_wild_gap_is_one_period() {
    for (gap, resumes, bridged) in [(100_000, false, 1000), (100_001, false, 1), (1 << 50, true, 1000)] {
        let mut controller = planned(delayed(1002));
        if resumes {
            controller = follower(delayed(1002));
            controller.restore(START, &[&[1.0][..], &[0.5; 1002]].concat()).unwrap();
        }
        let report = too_late(&mut controller, good(START + gap));
        assert_answer(&controller, &report, Source::Hold, 1.0);
        let expected = [vec![1.0], vec![0.5; 1002 - bridged], vec![1.0; bridged]].concat();
        assert_memory(&controller, START + gap, &expected);
    }
}

#[test]
fn the_first_applied_input_fills_the_delay_line_and_is_held() {
    let mut controller = follower(delayed(2));
    let report = too_late(&mut controller, good(START).applied(&[7.0]));
    assert_answer(&controller, &report, Source::Hold, 7.0);
    assert_memory(&controller, START, &[7.0, 7.0, 7.0]);
    too_late(&mut controller, good(START + 1).applied(&[8.0]));
    assert_memory(&controller, START + 1, &[8.0, 7.0, 8.0]);
}

#[test]
fn a_skipped_sample_is_taken_in_and_answered_from_the_plan() {
    let mut controller = planned(delayed(2));
    controller.skip(&good(START + 1).applied(&[7.0])).unwrap();
    assert_close(controller.input(), &[2.0], 1e-9);
    assert_close(&plan(&controller, 2), &[3.0, 4.0], 1e-9);
    assert_memory(&controller, START + 1, &[2.0, 0.5, 7.0]);
    assert_eq!(controller.skip(&good(START + 1)).unwrap_err().kind, ErrorKind::Order);
    assert_eq!(controller.skip(&bad(START + 2)).unwrap_err().field, "measurement");
    assert_memory(&controller, START + 2, &[3.0, 7.0, 2.0]);
}

#[test]
fn restoring_takes_over_the_step_and_the_inputs_and_drops_the_plan() {
    let mut controller = planned(delayed(2));
    assert_eq!(controller.restore(START + 1, &[6.0, 7.0]).unwrap_err().kind, ErrorKind::Shape);
    assert_eq!(controller.restore(START + 1, &[6.0, INF, 8.0]).unwrap_err().kind, ErrorKind::Value);
    assert_memory(&controller, START, &[1.0, 0.5, 0.5]);

    controller.restore(START + 1, &[6.0, 7.0, 8.0]).unwrap();
    assert_eq!(controller.input(), [6.0]);
    assert_eq!(plan(&controller, 2), [6.0, 6.0]);
    assert_eq!(in_time(&mut controller, good(START + 1)).error.unwrap().kind, ErrorKind::Order);
    let report = too_late(&mut controller, good(START + 2));
    assert_answer(&controller, &report, Source::Hold, 6.0);
    assert_memory(&controller, START + 2, &[6.0, 8.0, 6.0]);
}

#[test]
fn the_outputs_are_those_of_the_sample_and_a_bad_one_has_none() {
    let controller = follower(follower_design());
    assert_eq!(controller.outputs(&Sample::new(0, &[2.5]).reference(&[0.0])), Ok(vec![2.5]));
    assert!(controller.outputs(&bad(0)).is_err());
}
