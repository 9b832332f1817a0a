//! A rig's count goes wrong while its plant runs on. What is known of the plant must not suffer.

mod support;

use fbrs_mpc::{Controller, Deadline, Design, Dual, Dynamics, Estimator, Sample, Signal, Source};
use support::{INF, mass, without_allocating};

const DELAY: usize = 3;
/// The period in which the numbers go wrong.
const FAULT: u64 = 30;
const PERIODS: u64 = 80;

/// The mass, on a spring that hardens.
struct Spring;

impl Dynamics for Spring {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        rates[0] = x[1];
        rates[1] = u[0] - x[0] * x[0] * x[0] * 0.01;
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs.copy_from_slice(x);
    }
}

/// Only the position is measured, and the speed has a soft limit.
fn design() -> Design {
    let (mut design, _) = mass();
    let mut estimator = Estimator::default();
    estimator.measured = vec![0];
    design.estimator = Some(estimator);
    design.references = Some(1);
    design.tuning.output_weight = Some(nalgebra::dmatrix![1.0]);
    design.tuning.move_weight = Some(nalgebra::dmatrix![0.5]);
    design.tuning.output_max = Some(vec![INF, 5.0]);
    design.delay = DELAY;
    design
}

fn linear() -> Controller {
    Controller::linear(design(), &mass().1).unwrap()
}

fn nonlinear() -> Controller {
    let mut design = design();
    design.signals.states = vec![Signal::new("position", "m"), Signal::new("speed", "m/s")];
    design.signals.inputs = vec![Signal::new("force", "N")];
    design.signals.outputs = design.signals.states.clone();
    Controller::nonlinear(design, Spring).unwrap()
}

/// Closes the loop with the rig's `number` for each period. A twin is told the true periods and the same inputs, and
/// gets no measurement in the `doubtful` periods from the fault on. Returns how far apart their inputs are afterwards.
fn departure(open: fn() -> Controller, number: impl Fn(u64) -> u64, doubtful: u64) -> f64 {
    let mut controller = open();
    let mut twin = open();
    controller.rehearse();
    twin.rehearse();
    let mut position = 0.0;
    let mut speed = 0.0;
    let mut inputs = vec![0.0; DELAY + 1];
    let mut departure: f64 = 0.0;
    for period in 0..PERIODS {
        let measurement = [position];
        let reference = [(0.1 * period as f64).sin()];
        let applied = [inputs[inputs.len() - 1]];
        let sample = |step| Sample::new(step, &measurement).reference(&reference).applied(&applied);
        let missing: &[u32] = if (FAULT..FAULT + doubtful).contains(&period) { &[0] } else { &[] };
        twin.step(&sample(period).missing(missing), &mut Deadline::never());
        let mut answer = || controller.step(&sample(number(period)), &mut Deadline::never());
        if period >= FAULT + doubtful {
            assert_eq!(without_allocating(answer).source, Source::Optimum, "period {period}");
            departure = departure.max((controller.input()[0] - twin.input()[0]).abs());
        } else {
            answer();
        }
        inputs.push(controller.input()[0]);
        let force = inputs[inputs.len() - 1 - DELAY];
        position += 0.1 * speed + 0.005 * force;
        speed += 0.1 * force;
    }
    departure
}

/// The nonlinear twin linearises again in the doubtful periods, and the controller does not.
const CONTROLLERS: [(fn() -> Controller, f64); 2] = [(linear, 1e-6), (nonlinear, 1e-2)];

#[test]
fn a_wild_number_leaves_no_trace_once_the_count_is_back() {
    let cases: [(&[u64], u64); 7] = [
        (&[FAULT + 1000, FAULT + 2000, FAULT + 3000, FAULT + 4000], 4),
        (&[FAULT + 20], 3),
        (&[FAULT + 500], 3),
        (&[FAULT + 50_000], 1),
        (&[1 << 50], 1),
        (&[FAULT + 5000, FAULT + 9000], 2),
        (&[FAULT + 5000, 1 << 50], 2),
    ];
    for (open, tolerance) in CONTROLLERS {
        for (wild, doubtful) in cases {
            let number = |period: u64| {
                *period.checked_sub(FAULT).and_then(|k| wild.get(k as usize)).unwrap_or(&period)
            };
            let departure = departure(open, number, doubtful);
            assert!(departure < tolerance, "{wild:?}: {departure}");
        }
    }
}

#[test]
fn nor_does_one_that_is_so_near_that_the_rig_catches_up() {
    for (open, tolerance) in CONTROLLERS {
        for off in 2..=11 {
            let number = |period| if period == FAULT { period + off } else { period };
            let departure = departure(open, number, off + 1);
            assert!(departure < tolerance, "{off}: {departure}");
        }
    }
}

#[test]
fn late_and_repeated_samples_do_not_undo_a_true_gap() {
    let cases: [&[u64]; 4] = [&[1, 2, 3, 4], &[5], &[0, 5], &[4, 5]];
    for stale in cases {
        let input_after = |stale: &[u64]| {
            let mut controller = linear();
            for &step in [0, 5].iter().chain(stale).chain(&[6]) {
                let measurement = [0.01 * step as f64];
                controller.step(&Sample::new(step, &measurement).reference(&[0.1]), &mut Deadline::never());
            }
            controller.input()[0]
        };
        assert_eq!(input_after(stale), input_after(&[]), "{stale:?}");
    }
}

#[test]
fn the_periods_that_it_takes_to_believe_a_new_count_have_passed_too() {
    for (open, tolerance) in CONTROLLERS {
        let departure = departure(open, |period| period.checked_sub(FAULT).unwrap_or(period), 2);
        assert!(departure < tolerance, "{departure}");
    }
}

#[test]
fn a_count_that_was_kept_to_after_a_gap_is_not_undone_by_a_restart() {
    let number = |period| match period {
        0 => 0,
        1..FAULT => period + 5000,
        _ => period - FAULT + 1,
    };
    let kept_to = |period| if period == 0 { 0 } else { period + 5000 };
    let mut restarted = linear();
    let mut twin = linear();
    for period in 0..PERIODS {
        let measurement = [0.01 * period as f64];
        let sample = |step| Sample::new(step, &measurement).reference(&[1.0]);
        restarted.step(&sample(number(period)), &mut Deadline::never());
        twin.step(&sample(kept_to(period)), &mut Deadline::never());
        support::assert_close(restarted.input(), twin.input(), 1e-6);
    }
}

#[test]
fn a_wild_number_in_the_first_good_sample_leaves_the_applied_input_in_the_delay_line() {
    let (mut design, model) = mass();
    design.delay = DELAY;
    let mut controller = Controller::linear(design, &model).unwrap();
    for (step, position) in [(0, f64::NAN), (5000, 0.0), (2, 0.0)] {
        let measurement = [position, 0.0];
        let sample = Sample::new(step, &measurement).reference(&[0.0, 0.0]).applied(&[0.5]);
        controller.step(&sample, &mut Deadline::never());
    }
    let mut memory = Vec::new();
    assert_eq!(controller.save(&mut memory), Some(2));
    assert_eq!(memory[1..], [0.5; DELAY]);
}

#[test]
fn a_rig_is_heard_again_within_eleven_steps_of_any_wild_number() {
    let lost = |off: u64| {
        let mut controller = linear();
        let steps = [FAULT - 1, FAULT + off].into_iter().chain(FAULT + 1..PERIODS);
        let samples = steps.map(|step| Sample::new(step, &[0.0]).reference(&[0.0]));
        samples.filter(|sample| controller.step(sample, &mut Deadline::never()).error.is_some()).count()
    };
    let lost: Vec<_> = (1..40).map(lost).collect();
    assert_eq!(lost[..11], [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
    assert_eq!(lost[11..], [2; 28]);
}
