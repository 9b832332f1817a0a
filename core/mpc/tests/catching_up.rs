//! Loops whose deadline is too short for a cold solve. Time is counted in readings of the deadline.

mod support;

use fbrs_mpc::{Controller, Deadline, Formulation, Method, Sample, Softness, Source, Status};
use support::random::Loop;
use support::*;

/// How much a loop may do in each step, and after it.
#[derive(Clone, Copy, Debug)]
struct Time {
    readings: u32,
    calls_between_samples: usize,
}

fn sources(plant: &mut Loop, time: Time, steps: u64) -> Vec<Source> {
    let mut controller = plant.controller();
    let mut sources = Vec::new();
    for k in 0..steps {
        let report = without_allocating(|| {
            let report = plant.solve(&mut controller, k, &mut Deadline::at_reading(time.readings));
            for _ in 0..time.calls_between_samples {
                controller.continue_solve();
            }
            report
        });
        sources.push(report.source);
        plant.advance(controller.input());
    }
    sources
}

fn longest_run_of_fallbacks(sources: &[Source]) -> usize {
    let runs = sources.split(|source| matches!(source, Source::Optimum | Source::Iterate));
    runs.map(<[Source]>::len).max().unwrap()
}

#[test]
fn no_loop_stays_on_fallbacks() {
    for (readings, calls_between_samples, longest) in [(8, 30, 4), (8, 2, 15), (12, 0, 15)] {
        let time = Time { readings, calls_between_samples };
        let mut late_starts = 0;
        for seed in 0..60 {
            let sources = sources(&mut Loop::random(seed, seed, 1.3), time, 100);
            assert!(longest_run_of_fallbacks(&sources) <= longest, "seed {seed}, {time:?}: {sources:?}");
            late_starts += u32::from(sources[0] == Source::Hold);
        }
        assert!(late_starts > 40, "{time:?}: {late_starts}");
    }
}

fn cut_off_mass() -> Controller {
    let (mut design, model) = mass();
    design.formulation = Formulation::Riccati;
    let mut controller = Controller::linear(design, &model).unwrap();
    let report =
        controller.step(&Sample::new(0, &[0.0, 0.5]).reference(&[-1.0, 0.0]), &mut Deadline::at_reading(3));
    assert_eq!((report.source, report.status), (Source::Hold, Some(Status::TimeLimit)));
    while controller.has_unfinished_solve() {
        controller.continue_solve();
    }
    controller
}

#[test]
fn work_between_samples_is_for_the_state_that_the_fallback_leads_to() {
    let coasted = Sample::new(1, &[0.05, 0.5]).reference(&[-1.0, 0.0]);
    let mut in_time = cut_off_mass();
    let report = in_time.step(&coasted, &mut Deadline::never());
    assert_eq!((report.source, report.iterations), (Source::Optimum, 1));

    let mut too_late = cut_off_mass();
    assert_eq!(too_late.step(&coasted, &mut Deadline::at_reading(1)).source, Source::Plan);
    assert_eq!(too_late.input(), [-1.0]);
    assert_close(&plan(&too_late, 19), &plan(&in_time, 19), 1e-6);
}

#[test]
fn a_plan_from_between_samples_is_used_at_its_own_step_or_never() {
    let sample = |k| Sample::new(k, &[0.05, 0.5]).reference(&[-1.0, 0.0]);
    let skip: fn(&mut Controller) =
        |controller| controller.skip(&Sample::new(1, &[0.05, 0.5]).reference(&[-1.0, 0.0])).unwrap();
    let restore: fn(&mut Controller) = |controller| controller.restore(0, &[0.0]).unwrap();
    let lose: fn(&mut Controller) = |_| {};
    for (event, next_step) in [(skip, 2), (lose, 8), (restore, 1)] {
        let mut controller = cut_off_mass();
        event(&mut controller);
        assert_eq!(controller.step(&sample(next_step), &mut Deadline::at_reading(1)).source, Source::Hold);
        assert_eq!(controller.input(), [0.0]);
    }
}

#[test]
fn the_papers_methods_catch_up_too() {
    for method in [Method::Smoothed, Method::Plain, Method::Semismooth] {
        for seed in 0..20 {
            let mut plant = Loop::random(seed, seed, 1.3).without_output_limits();
            plant.design.solver.method = Some(method);
            let mut unhurried = plant.controller();
            if plant.solve(&mut unhurried, 0, &mut Deadline::never()).source != Source::Optimum {
                continue;
            }
            let sources = sources(&mut plant, Time { readings: 4, calls_between_samples: 300 }, 30);
            assert!(!sources[2..].contains(&Source::Hold), "{method:?}, seed {seed}: {sources:?}");
        }
    }
}

#[test]
fn work_between_samples_ends_even_if_there_is_no_answer() {
    let (mut design, model) = mass();
    design.tuning.output_max = Some(vec![INF, 0.1]);
    design.output_softness = vec![Softness::Hard; 2];
    design.formulation = Formulation::Riccati;
    let mut controller = Controller::linear(design, &model).unwrap();
    let sample = |k| Sample::new(k, &[0.0, 5.0]).reference(&[0.0, 0.0]);
    controller.step(&sample(0), &mut Deadline::at_reading(3));
    assert!(controller.has_unfinished_solve());
    for _ in 0..50 {
        controller.continue_solve();
    }
    assert!(!controller.has_unfinished_solve());
    assert_eq!(controller.step(&sample(1), &mut Deadline::at_reading(1)).source, Source::Hold);
}

#[test]
fn a_loop_does_not_go_on_stalling_on_prices_that_are_too_high_for_its_method() {
    let mut stalls = 0;
    for seed in 0..6 {
        let mut plant = Loop::random(seed, seed, 1.3);
        plant.design.solver.method = Some(Method::Smoothed);
        let priorities = (0..plant.output_max.len()).map(|i| Softness::Soft { priority: i as u8 });
        plant.design.output_softness = priorities.collect();
        let sources = sources(&mut plant, Time { readings: u32::MAX, calls_between_samples: 0 }, 10);
        assert!(longest_run_of_fallbacks(&sources) <= 2, "seed {seed}: {sources:?}");
        stalls += longest_run_of_fallbacks(&sources);
    }
    assert!(stalls > 0);
}
