//! The safe input, the checks on sensors, and carrying both over to another controller.

mod support;

use fbrs_mpc::{
    Controller, Deadline, Design, Dual, Dynamics, Estimator, LinearModel, Report, Safety, Sample, Signal,
    Source,
};
use nalgebra::dmatrix;
use num_dual::DualNum;
use support::{INF, assert_close, plan, without_allocating};

const NAN: f64 = f64::NAN;

fn safety(edit: impl FnOnce(&mut Safety)) -> Safety {
    let mut safety = Safety::default();
    edit(&mut safety);
    safety
}

fn safe_at_zero(after: Option<u32>, latch: bool) -> Safety {
    safety(|safety| {
        safety.input = vec![0.0];
        safety.after = after;
        safety.latch = latch;
    })
}

/// x⁺ = u from u = 1, with moves of a quarter at most and a horizon of three.
fn follower_design(safety: Safety) -> Design {
    let mut design = Design::new("follower", 1.0, 3);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.tuning.input_min = Some(vec![-2.0]);
    design.tuning.move_min = Some(vec![-0.25]);
    design.tuning.move_max = Some(vec![0.25]);
    design.operating_point.state = vec![1.0];
    design.operating_point.input = vec![1.0];
    design.safety = safety;
    design
}

fn try_follower(design: Design) -> Result<Controller, fbrs_mpc::Error> {
    Controller::linear(design, &LinearModel::discrete(dmatrix![0.0], dmatrix![1.0]))
}

fn follower(safety: Safety) -> Controller {
    try_follower(follower_design(safety)).unwrap()
}

fn measure(controller: &mut Controller, step: u64, measurement: f64) -> Report {
    controller.step(&Sample::new(step, &[measurement]).reference(&[1.0]), &mut Deadline::never())
}

/// A letter for each step, with s for the safe input, and the inputs.
fn run(controller: &mut Controller, first: u64, measurements: &[f64]) -> (String, Vec<f64>) {
    let mut letters = String::new();
    let mut inputs = Vec::new();
    for (step, &measurement) in (first..).zip(measurements) {
        let report = measure(controller, step, measurement);
        letters.push(match (report.source, report.tripped) {
            (Source::Optimum, false) => 'o',
            (Source::Plan, false) => 'p',
            (Source::Hold, false) => 'h',
            (Source::Hold, true) => 's',
            other => panic!("{other:?}"),
        });
        inputs.push(controller.input()[0]);
    }
    (letters, inputs)
}

#[test]
fn the_safe_input_comes_when_promised_within_the_move_limits_and_so_does_the_way_back() {
    let measurements = [1.0, NAN, NAN, NAN, NAN, NAN, NAN, 1.0, 1.0];
    let cases = [
        (None, "oppssssoo", [1.0, 1.0, 1.0, 0.75, 0.5, 0.25, 0.0, 0.25, 0.5]),
        (Some(0), "ossssssoo", [1.0, 0.75, 0.5, 0.25, 0.0, 0.0, 0.0, 0.25, 0.5]),
        (Some(4), "opphhssoo", [1.0, 1.0, 1.0, 1.0, 1.0, 0.75, 0.5, 0.75, 1.0]),
    ];
    for (after, letters, inputs) in cases {
        let found = run(&mut follower(safe_at_zero(after, false)), 0, &measurements);
        assert_eq!(found.0, letters);
        assert_close(&found.1, &inputs, 1e-6);
    }
    assert_eq!(run(&mut follower(Safety::default()), 0, &measurements).0, "opphhhhoo");
    assert_eq!(run(&mut follower(safe_at_zero(None, false)), 7, &[NAN, 1.0]).0, "so");
    assert_eq!(run(&mut follower(safe_at_zero(Some(2), false)), 7, &[NAN; 3]).0, "hhs");
}

#[test]
fn a_plan_says_how_much_of_it_is_real_and_goes_on_to_the_safe_input() {
    for (after, planned, inputs) in [(None, 2, [1.0, 1.0, 0.75, 0.5]), (Some(1), 1, [1.0, 0.75, 0.5, 0.25])] {
        let mut controller = follower(safe_at_zero(after, false));
        measure(&mut controller, 0, 1.0);
        assert_eq!(controller.planned(), planned);
        assert_close(&plan(&controller, 4), &inputs, 1e-6);
    }
}

#[test]
fn steps_that_run_out_of_time_trip_too() {
    let mut controller = follower(safe_at_zero(Some(1), false));
    measure(&mut controller, 0, 1.0);
    let mut late =
        |step| controller.step(&Sample::new(step, &[1.0]).reference(&[1.0]), &mut Deadline::at_reading(1));
    assert_eq!([late(1).tripped, late(2).tripped], [false, true]);
}

#[test]
fn a_latched_trip_ends_only_in_a_step_that_is_both_reset_and_fresh() {
    let mut controller = follower(safe_at_zero(Some(0), true));
    assert_eq!(run(&mut controller, 0, &[1.0, NAN, 1.0]).0, "oss");
    let reset = |step, measurement| Sample::new(step, measurement).reference(&[1.0]).reset(true);
    assert!(controller.step(&reset(3, &[NAN]), &mut Deadline::never()).tripped);
    assert!(measure(&mut controller, 4, 1.0).tripped);
    assert!(controller.step(&reset(2, &[1.0]), &mut Deadline::never()).tripped);
    assert_eq!(controller.step(&reset(5, &[1.0]), &mut Deadline::never()).source, Source::Optimum);
    assert_close(controller.input(), &[0.25], 1e-6);

    let rigs_word = Sample::new(6, &[1.0]).reference(&[1.0]).tripped(true);
    assert!(controller.step(&rigs_word, &mut Deadline::never()).tripped);
}

#[test]
fn neither_a_gap_nor_a_skipped_sample_latches_a_trip_that_the_rig_never_had() {
    let mut controller = follower(safe_at_zero(Some(0), true));
    measure(&mut controller, 0, 1.0);
    controller.skip(&Sample::new(1, &[1.0]).reference(&[1.0])).unwrap();
    assert_eq!(run(&mut controller, 50, &[1.0]).0, "o");
}

#[test]
fn each_check_finds_its_fault_and_lets_go_of_it() {
    let cases: [(Safety, &[f64], &str); 4] = [
        (safety(|safety| safety.measurement_min = vec![0.0]), &[0.0, -1e-9, NAN, 1e17], "oppo"),
        (safety(|safety| safety.measurement_max = vec![2.0]), &[2.0, 2.1, INF, -9.0], "oppo"),
        // A spike, and then a true step that is believed once the plant could have got there.
        (safety(|safety| safety.largest_jump = vec![1.0]), &[5.0, 6.0, 9.0, 6.5, 9.0, 9.0, 9.0], "oopoppo"),
        (safety(|safety| safety.longest_freeze = vec![2.0]), &[1.0, 1.0, 1.0, 1.0, 1.0, 1.5, 1.5], "oooppoo"),
    ];
    for (safety, measurements, letters) in cases {
        let mut controller = follower(safety);
        for ((step, &measurement), letter) in (0..).zip(measurements).zip(letters.chars()) {
            let report = measure(&mut controller, step, measurement);
            let is_faulty = letter == 'p';
            assert_eq!(
                report.source,
                if is_faulty { Source::Plan } else { Source::Optimum },
                "{letters} {step}"
            );
            assert_eq!(controller.faulty(), &[0][..usize::from(is_faulty)]);
            assert_eq!(report.error.map(|error| error.field), is_faulty.then(|| "measurement".into()));
        }
    }
}

#[test]
fn a_sensor_is_believed_after_a_long_outage_in_which_the_plant_has_moved() {
    let settings = || safety(|safety| safety.largest_jump = vec![1e-4]);
    let mut first = follower(settings());
    measure(&mut first, 0, 1.0);
    assert_eq!(run(&mut standby_of(&first, follower(settings())), 1_000_000, &[90.0]).0, "o");
}

#[test]
fn a_wrong_step_number_does_not_walk_the_input_to_the_safe_one() {
    let mut controller = follower(safe_at_zero(None, true));
    measure(&mut controller, 0, 1.0);
    assert_eq!(run(&mut controller, 300, &[NAN]).0, "h");
    assert_close(&run(&mut controller, 300, &[1.0]).1, &[1.0], 1e-6);
}

/// A pendulum whose angle and rate are both measured, through an extended Kalman filter.
struct Pendulum;

impl Dynamics for Pendulum {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], time: f64, rates: &mut [Dual]) {
        rates[0] = x[1];
        rates[1] = u[0] * (1.0 + 0.1 * time.sin()) - x[0].sin() * 9.81 - x[1] * 0.3;
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs[0] = x[0] + x[0].powi(3) * 0.1;
        outputs[1] = x[1];
    }
}

fn pendulum(safety: Safety) -> Controller {
    let mut design = Design::new("pendulum", 0.05, 15);
    design.signals.states = vec![Signal::new("angle", "rad"), Signal::new("rate", "rad/s")];
    design.signals.inputs = vec![Signal::new("torque", "N m")];
    design.signals.outputs = design.signals.states.clone();
    design.references = Some(1);
    design.tuning.output_weight = Some(dmatrix![100.0]);
    design.tuning.move_weight = Some(dmatrix![0.1]);
    design.delay = 1;
    design.estimator = Some(Estimator::default());
    design.safety = safety;
    let mut controller = Controller::nonlinear(design, Pendulum).unwrap();
    controller.rehearse();
    controller
}

/// A swing that owes nothing to the inputs, so that any difference between two controllers stays.
fn swing(step: u64) -> [f64; 2] {
    let phase = 0.1 * step as f64;
    [1.2 * phase.sin(), 2.4 * phase.cos()]
}

fn follow(controller: &mut Controller, sample: Sample<'_>) -> Report {
    controller.step(&sample.reference(&[1.0]), &mut Deadline::never())
}

#[test]
fn a_faulty_measurement_is_to_an_estimator_exactly_as_a_missing_one() {
    let mut checked = pendulum(safety(|safety| safety.measurement_max = vec![2.0, 5.0]));
    let mut told = pendulum(Safety::default());
    for step in 0..40 {
        let mut measurement = swing(step);
        let broken: &[u32] = if (10..20).contains(&step) { &[1] } else { &[] };
        if !broken.is_empty() {
            measurement[1] = [99.0, NAN][step as usize % 2];
        }
        let report = without_allocating(|| follow(&mut checked, Sample::new(step, &measurement)));
        follow(&mut told, Sample::new(step, &measurement).missing(broken));
        assert_eq!((report.source, report.error), (Source::Optimum, None));
        assert_eq!(checked.faulty(), broken);
        assert_eq!(checked.input(), told.input());
    }
}

#[test]
fn an_estimator_stands_in_for_no_longer_than_it_may() {
    let mut controller = pendulum(safety(|safety| {
        safety.longest_missing = vec![2.0, INF];
        safety.input = vec![0.0];
        safety.after = Some(0);
    }));
    let missing: [&[u32]; 7] = [&[1], &[0, 1], &[0, 1], &[0, 1], &[0, 1], &[1], &[1]];
    let tripped: Vec<_> = (0..)
        .zip(missing)
        .map(|(step, missing)| {
            follow(&mut controller, Sample::new(step, &swing(step)).missing(missing)).tripped
        })
        .collect();
    assert_eq!(tripped, [false, false, false, true, true, false, false]);
}

fn standby_of(first: &Controller, mut standby: Controller) -> Controller {
    let mut memory = Vec::new();
    let step = first.save(&mut memory).unwrap();
    standby.restore(step, &memory).unwrap();
    standby
}

#[test]
fn a_nonlinear_model_with_an_estimator_resumes_exactly_even_over_unanswered_samples() {
    for unanswered in [0, 5] {
        let mut first = pendulum(Safety::default());
        for step in 0..12 {
            follow(&mut first, Sample::new(step, &swing(step)).missing(&[1][..step as usize % 2]));
        }
        let mut standby = standby_of(&first, pendulum(Safety::default()));
        for step in 12..40 {
            let (measurement, applied) = (swing(step), first.input().to_vec());
            let sample = Sample::new(step, &measurement).reference(&[1.0]).applied(&applied);
            follow(&mut first, sample);
            if step < 12 + unanswered {
                standby.skip(&sample).unwrap();
            } else {
                follow(&mut standby, sample);
                assert_close(standby.input(), first.input(), 1e-9);
            }
        }
    }
}

#[test]
fn a_standby_takes_over_the_count_toward_a_trip_the_latch_and_the_sensors_past() {
    let settings = || {
        let mut safety = safe_at_zero(Some(3), true);
        safety.largest_jump = vec![1.0];
        safety
    };
    let mut first = follower(settings());
    assert_eq!(run(&mut first, 0, &[1.0, 50.0]).0, "op");
    let mut second = standby_of(&first, follower(settings()));
    assert_eq!(run(&mut second, 2, &[50.0; 3]).0, "hhs");
    assert_eq!(run(&mut standby_of(&second, follower(settings())), 5, &[1.0]).0, "s");
}

#[test]
fn each_bad_key_is_named() {
    let cases = [
        (safety(|safety| safety.input = vec![0.0; 2]), "safety.input"),
        (safety(|safety| safety.input = vec![NAN]), "safety.input"),
        (safety(|safety| safety.input = vec![-3.0]), "safety.input"),
        (safety(|safety| safety.after = Some(1)), "safety.after"),
        (safety(|safety| safety.latch = true), "safety.latch"),
        (safety(|safety| safety.measurement_min = vec![NAN]), "safety.measurement_min"),
        (safety(|safety| safety.measurement_max = vec![1.0; 2]), "safety.measurement_max"),
        (
            safety(|safety| (safety.measurement_min, safety.measurement_max) = (vec![1.0], vec![0.0])),
            "safety.measurement_min",
        ),
        (safety(|safety| safety.largest_jump = vec![0.0]), "safety.largest_jump"),
        (safety(|safety| safety.longest_freeze = vec![0.5]), "safety.longest_freeze"),
        (safety(|safety| safety.longest_missing = vec![1.0]), "safety.longest_missing"),
    ];
    for (safety, field) in cases {
        assert_eq!(try_follower(follower_design(safety)).err().unwrap().field, field);
    }
}
