//! Linear MPC against closed forms, and against itself in another formulation.

mod support;

use fastrand::Rng;
use fbrs_mpc::{
    Controller, Deadline, Design, Estimator, Formulation, LinearModel, ModelUpdate, Row, Sample, Softness,
    Source, Tuning, TuningValue,
};
use nalgebra::{DMatrix, DVector, dmatrix, dvector};
use support::{INF, assert_close, mass, qp_answer, scalar, step, without_allocating};

const FORMULATIONS: [Formulation; 2] = [Formulation::Condensed, Formulation::Riccati];

/// An input, and the state that it led to.
#[derive(Debug)]
struct Period {
    input: Vec<f64>,
    state: Vec<f64>,
}

/// Every input must be the QP's own answer, so that no limit is kept by clamping alone.
fn run(design: &Design, model: &LinearModel, start: &[f64], reference: &[f64], steps: u64) -> Vec<Period> {
    let mut controller = Controller::linear(design.clone(), model).unwrap();
    let mut x = DVector::from_column_slice(start);
    let mut periods = Vec::new();
    for k in 0..steps {
        let report = without_allocating(|| step(&mut controller, k, x.as_slice(), reference));
        assert_eq!(report.source, Source::Optimum, "step {k}, {:?}: {report:?}", design.formulation);
        let input = controller.input().to_vec();
        assert_close(&input, &qp_answer(&controller)[..input.len()], 1e-4);
        x = &model.a * &x + &model.b * DVector::from_column_slice(&input);
        periods.push(Period { input, state: x.as_slice().to_vec() });
    }
    periods
}

fn golden_ratio() -> f64 {
    (1.0 + 5f64.sqrt()) / 2.0
}

#[test]
fn a_riccati_terminal_weight_gives_the_lqr_gain_at_any_horizon() {
    // For x⁺ = x + u with unit weights, P is the golden ratio and the gain is its inverse.
    for (horizon, formulation) in [(1, Formulation::Condensed), (7, Formulation::Riccati)] {
        let (mut design, model) = scalar(1.0, dmatrix![1.0]);
        design.horizon = horizon;
        design.riccati_terminal = true;
        design.formulation = formulation;
        let periods = run(&design, &model, &[3.0], &[2.0], 1);
        assert_close(&periods[0].input, &[-1.0 / golden_ratio()], 1e-7);
    }
}

#[test]
fn condensed_and_riccati_paths_agree_on_random_controllers() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let nx = rng.usize(1..6);
        let nu = rng.usize(1..4);
        let mut random = |rows, cols| DMatrix::from_fn(rows, cols, |_, _| rng.f64() * 2.0 - 1.0);
        let model = LinearModel::discrete(random(nx, nx) * (0.9 / (nx as f64).sqrt()), random(nx, nu));
        let root = random(nx, nx);
        let start = random(nx, 1);
        let reference = random(nx, 1) * 3.0;
        let mut row = Row::default();
        row.state = random(nx, 1).as_slice().to_vec();
        row.input = random(nu, 1).as_slice().to_vec();

        let mut design = Design::new("random", 1.0, 12);
        design.tuning.output_weight = Some(&root * root.transpose());
        design.tuning.input_weight = Some(DMatrix::identity(nu, nu) * 0.1);
        design.tuning.input_min = Some(vec![-0.7; nu]);
        design.tuning.input_max = Some(vec![0.5; nu]);
        design.tuning.output_min = Some(vec![-1.5; nx]);
        design.tuning.output_max = Some(vec![if seed % 4 == 0 { 0.1 } else { 1.2 }; nx]);
        design.rows = vec![row];
        design.tuning.row_max = Some(vec![1.0]);
        if seed % 2 == 0 {
            design.tuning.move_weight = Some(DMatrix::identity(nu, nu));
            design.tuning.move_max = Some(vec![0.2; nu]);
        }
        if seed % 3 == 0 {
            design.blocks = vec![1, 2, 4, 5];
        }
        println!("seed {seed}");
        let [condensed, riccati] = FORMULATIONS.map(|formulation| {
            design.formulation = formulation;
            run(&design, &model, start.as_slice(), reference.as_slice(), 15)
        });
        for (condensed, riccati) in condensed.iter().zip(&riccati) {
            assert_close(&condensed.input, &riccati.input, 1e-4);
            assert_close(&condensed.state, &riccati.state, 1e-4);
        }
    }
}

#[test]
fn the_faint_far_entries_of_a_long_chain_do_not_upset_the_scaling() {
    // Sampled heat conduction: each cell feels its twentieth neighbour at about 1e-30.
    let n = 24;
    let a = DMatrix::from_fn(n, n, |i, j| [-2.0, 1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0));
    let model = LinearModel::continuous(a, DMatrix::from_fn(n, 3, |i, j| f64::from(i == 2 * j)));
    let mut design = Design::new("rod", 0.2, 20);
    design.tuning.output_weight = Some(DMatrix::identity(n, n));
    design.tuning.input_weight = Some(DMatrix::identity(3, 3));
    design.tuning.input_min = Some(vec![-0.5; 3]);
    design.tuning.output_max = Some(vec![6.0; n]);
    design.formulation = Formulation::Riccati;
    let mut controller = Controller::linear(design, &model).unwrap();
    let report = step(&mut controller, 0, &vec![2.0; n], &vec![0.0; n]);
    assert!(report.source == Source::Optimum && report.iterations < 40, "{report:?}");
}

#[test]
fn an_unstable_plant_with_a_long_horizon_is_solved_by_stages() {
    let (mut design, model) = scalar(2.0, dmatrix![1.0]);
    design.horizon = 200;
    assert!(Controller::linear(design.clone(), &model).unwrap().analyse().riccati);
    // P = 2 + √5 solves the Riccati equation, and the gain is 2P/(1 + P).
    assert_close(&run(&design, &model, &[1.0], &[0.0], 1)[0].input, &[-golden_ratio()], 1e-6);
}

#[test]
fn a_start_outside_the_output_limits_is_recovered_from_as_fast_as_possible() {
    let (mut design, model) = mass();
    design.tuning.output_max = Some(vec![INF, 0.5]);
    for formulation in FORMULATIONS {
        design.formulation = formulation;
        // The far reference pulls the other way, yet the mass brakes fully until it is inside the limit.
        let periods = run(&design, &model, &[0.0, 1.5], &[100.0, 0.0], 30);
        assert!(periods[..10].iter().all(|period| period.input[0] < -1.0 + 1e-5), "{periods:?}");
        assert!(periods[10..].iter().all(|period| (period.state[1] - 0.5).abs() < 1e-5), "{periods:?}");
    }
}

#[test]
fn both_formulations_brake_fully_from_any_start_outside_a_soft_limit() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let (mut design, model) = mass();
        design.horizon = rng.usize(10..80);
        design.tuning.output_max = Some(vec![INF, 0.5]);
        let start = [0.0, 1.0 + 2.0 * rng.f64()];
        let reference = [1e3f64.powf(rng.f64()), 0.0];
        for formulation in FORMULATIONS {
            design.formulation = formulation;
            for period in run(&design, &model, &start, &reference, 3) {
                assert_close(&period.input, &[-1.0], 1e-5);
            }
        }
    }
}

#[test]
fn the_lower_priority_gives_way() {
    let (mut design, model) = mass();
    // Stopping before the wall at 1 m and keeping a speed of 0.5 m/s cannot both be had.
    design.tuning.output_min = Some(vec![-INF, 0.5]);
    design.tuning.output_max = Some(vec![1.0, INF]);
    for (priorities, wall_kept) in [([1, 0], true), ([0, 1], false)] {
        design.output_softness = priorities.map(|priority| Softness::Soft { priority }).to_vec();
        let periods = run(&design, &model, &[0.0, 0.5], &[0.0, 0.0], 40);
        assert_eq!(periods.iter().all(|period| period.state[0] <= 1.0 + 1e-6), wall_kept);
        assert_eq!(periods.iter().all(|period| period.state[1] >= 0.5 - 1e-6), !wall_kept);
    }
}

#[test]
fn a_mixed_row_holds_in_every_step() {
    let (mut design, model) = mass();
    let mut row = Row::default();
    row.state = vec![0.0, 1.0];
    row.input = vec![1.0];
    row.softness = Softness::Hard;
    design.rows = vec![row];
    design.tuning.row_max = Some(vec![0.6]);
    for pair in run(&design, &model, &[0.0, 0.0], &[50.0, 0.0], 30).windows(2) {
        assert_close(&[pair[0].state[1] + pair[1].input[0]], &[0.6], 1e-9);
    }
}

#[test]
fn a_known_delay_only_postpones_the_response() {
    let (mut design, model) = mass();
    let prompt = run(&design, &model, &[0.0, 0.0], &[1.0, 0.0], 40);
    design.delay = 4;
    let mut controller = Controller::linear(design, &model).unwrap();
    let mut x = dvector![0.0, 0.0];
    let mut acting = vec![0.0; 4];
    for (k, prompt) in prompt.iter().enumerate() {
        step(&mut controller, k as u64, x.as_slice(), &[1.0, 0.0]);
        assert_close(controller.input(), &prompt.input, 1e-9);
        acting.push(controller.input()[0]);
        x = &model.a * x + &model.b * acting[k];
    }
}

#[test]
fn a_loop_with_a_delay_takes_over_a_running_plant_without_a_kick() {
    let (mut design, model) = scalar(0.5, dmatrix![0.5]);
    design.delay = 3;
    design.tuning.input_weight = None;
    design.tuning.move_weight = Some(dmatrix![0.1]);
    let mut controller = Controller::linear(design, &model).unwrap();
    let sample = Sample::new(0, &[5.0]).applied(&[5.0]).reference(&[5.0]);
    // A fallback would hold the applied input too.
    assert_eq!(controller.step(&sample, &mut Deadline::never()).source, Source::Optimum);
    assert_close(controller.input(), &[5.0], 1e-6);
}

/// Two lags in series, about an operating point, with an input weight that would leave an offset without targets.
fn estimated() -> (Design, LinearModel) {
    let mut model = LinearModel::discrete(dmatrix![0.8, 0.0; 0.1, 0.9], dmatrix![0.4; 0.0]);
    model.c = Some(dmatrix![0.0, 1.0]);
    let mut design = Design::new("lags", 1.0, 20);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.tuning.input_weight = Some(dmatrix![0.5]);
    design.operating_point.state = vec![3.0, 4.0];
    design.operating_point.input = vec![10.0];
    design.operating_point.output = vec![70.0];
    design.estimator = Some(Estimator::default());
    (design, model)
}

#[test]
fn tracking_is_offset_free_under_gain_error_disturbance_and_missing_measurements() {
    for gain in [0.8, 1.2] {
        let (design, model) = estimated();
        let mut controller = Controller::linear(design, &model).unwrap();
        let mut deviation = dvector![0.0, 0.0];
        for k in 0..500 {
            let y = [70.0 + deviation[1]];
            let sample =
                if k % 7 == 3 { Sample::new(k, &[f64::NAN]).missing(&[0]) } else { Sample::new(k, &y) };
            let report = controller.step(&sample.reference(&[72.0]), &mut Deadline::never());
            assert_eq!(report.source, Source::Optimum);
            deviation = &model.a * deviation + &model.b * (gain * (controller.input()[0] - 10.0) + 0.3);
        }
        assert_close(&[deviation[1]], &[2.0], 1e-9);
    }
}

#[test]
fn a_spare_input_makes_up_for_a_saturated_one() {
    let (mut design, model) = scalar(0.9, dmatrix![0.1, 0.1]);
    design.estimator = Some(Estimator::default());
    design.tuning.input_max = Some(vec![0.2, INF]);
    let last = &run(&design, &model, &[0.0], &[1.0], 300)[299];
    assert_close(&last.state, &[1.0], 1e-6);
    assert_close(&last.input, &[0.2, 0.8], 1e-6);
}

#[test]
fn a_target_does_not_depend_on_the_units_of_the_states() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let mut random = |rows, cols| DMatrix::from_fn(rows, cols, |_, _| 2.0 * rng.f64() - 1.0);
        let a = 0.7 * DMatrix::identity(3, 3) + 0.1 * random(3, 3);
        let [b, c] = [random(3, 2), random(2, 3)];
        let inputs = |units: DVector<f64>| {
            let [per, times] = [units.map(f64::recip), units].map(|own| DMatrix::from_diagonal(&own));
            let mut model = LinearModel::discrete(&per * &a * &times, &per * &b);
            model.c = Some(&c * times);
            let mut design = Design::new("units", 1.0, 4);
            design.tuning.output_weight = Some(DMatrix::identity(2, 2));
            design.tuning.input_weight = Some(DMatrix::identity(2, 2));
            design.riccati_terminal = true;
            design.targets = Some(true);
            run(&design, &model, &[0.0; 3], &[0.2, -0.1], 5).pop().unwrap().input
        };
        let plain = inputs(dvector![1.0, 1.0, 1.0]);
        for units in [dvector![1e-4, 1.0, 1e3], dvector![1e6, 1e6, 1e6], dvector![1.0, 1e-7, 1.0]] {
            assert_close(&inputs(units), &plain, 1e-5);
        }
    }
}

#[test]
fn of_redundant_targets_the_nearest_is_taken_in_the_users_units() {
    // At rest x = 100(u₁ + 2u₂), and the nearest such inputs are along (1, 2).
    let (mut design, mut model) = scalar(0.5, dmatrix![50.0, 100.0]);
    model.c = Some(dmatrix![0.01]);
    design.targets = Some(true);
    assert_close(&run(&design, &model, &[0.0], &[5.0], 60)[59].input, &[1.0, 2.0], 1e-6);
}

#[test]
fn a_restored_controller_carries_on_exactly() {
    let (mut design, model) = estimated();
    design.delay = 2;
    let mut first = Controller::linear(design.clone(), &model).unwrap();
    let mut second = Controller::linear(design, &model).unwrap();
    for k in 0..20 {
        step(&mut first, k, &[70.0 + (k as f64).sin()], &[71.0]);
    }
    let mut memory = Vec::new();
    let saved_at = first.save(&mut memory).unwrap();
    second.restore(saved_at, &memory).unwrap();
    for controller in [&mut first, &mut second] {
        assert_eq!(step(controller, 20, &[70.5], &[71.0]).source, Source::Optimum);
    }
    assert_close(second.input(), first.input(), 1e-9);
}

#[test]
fn a_model_sent_for_each_stage_is_used_in_its_stage() {
    let (mut design, model) = scalar(0.5, dmatrix![3.0]);
    design.horizon = 2;
    let mut controller = Controller::linear(design, &model).unwrap();
    // x₁ = x₀ + u₀ + 1 and x₂ = 2x₁, so from x₀ = 1 the cost is 5(2 + u₀)² + u₀².
    controller.set_model(&ModelUpdate::new(&[1.0, 2.0], &[1.0, 0.0], &[1.0, 0.0])).unwrap();
    let misshapen = ModelUpdate::new(&[1.0; 3], &[1.0], &[]);
    assert_eq!(controller.set_model(&misshapen).unwrap_err().field, "model.a");
    let overflowing = ModelUpdate::new(&[1e9], &[1.0], &[]).continuous(true);
    assert_eq!(controller.set_model(&overflowing).unwrap_err().field, "model.A");
    step(&mut controller, 0, &[1.0], &[0.0]);
    assert_close(controller.input(), &[-5.0 / 3.0], 1e-9);
}

#[test]
fn a_new_model_does_not_rewrite_the_period_before_it() {
    let (mut design, model) = scalar(0.5, dmatrix![1.0]);
    design.estimator = Some(Estimator::default());
    let mut controller = Controller::linear(design, &model).unwrap();
    let mut x = 0.0;
    for k in 0..10 {
        let offset = k as f64;
        controller.set_model(&ModelUpdate::new(&[0.5], &[1.0], &[offset])).unwrap();
        // With nothing measured, the estimate is the model's own prediction.
        let sample = Sample::new(k, &[f64::NAN]).missing(&[0]).reference(&[0.0]);
        controller.step(&sample, &mut Deadline::never());
        assert_close(&controller.outputs(&sample).unwrap(), &[x], 1e-12);
        x = 0.5 * x + controller.input()[0] + offset;
    }
}

#[test]
fn a_model_that_turns_unstable_keeps_its_accuracy() {
    let (design, model) = scalar(0.9, dmatrix![1.0]);
    let mut controller = Controller::linear(design, &model).unwrap();
    for (k, a) in [(0, 0.9), (1, 2.0)] {
        controller.set_model(&ModelUpdate::new(&[a], &[1.0], &[])).unwrap();
        assert_eq!(step(&mut controller, k, &[1.0], &[0.0]).source, Source::Optimum);
    }
    // The LQR gain for a = 2 and unit weights.
    assert_close(controller.input(), &[-golden_ratio()], 1e-5);
}

#[test]
fn a_change_gives_what_a_controller_designed_that_way_gives_and_a_refused_one_nothing() {
    let (mut design, model) = mass();
    let mut changed = Controller::linear(design.clone(), &model).unwrap();
    step(&mut changed, 0, &[0.0, 0.0], &[0.2, 0.0]);
    let applied = changed.input().to_vec();
    let mut change = Tuning::default();
    for tuning in [&mut change, &mut design.tuning] {
        tuning.move_weight = Some(dmatrix![0.3]);
        tuning.output_max = Some(vec![INF, 0.15]);
    }
    changed.retune(&change).unwrap();
    change.move_weight = Some(dmatrix![9.0]);
    change.input_min = Some(vec![2.0]);
    assert_eq!(changed.retune(&change).unwrap_err().field, "limits.input_min");

    let mut designed = Controller::linear(design, &model).unwrap();
    assert_eq!(changed.design(), designed.design());
    let sample = Sample::new(1, &[0.005, 0.1]).reference(&[0.2, 0.0]).applied(&applied);
    for controller in [&mut changed, &mut designed] {
        assert_eq!(controller.step(&sample, &mut Deadline::never()).source, Source::Optimum);
    }
    assert_close(changed.input(), designed.input(), 1e-9);
    assert_close(&qp_answer(&changed), &qp_answer(&designed), 1e-9);
}

#[test]
fn every_key_of_a_tuning_is_filled_in_and_checked_under_its_own_name() {
    let (design, model) = mass();
    let mut controller = Controller::linear(design, &model).unwrap();
    let mut completed = controller.design().tuning.clone();
    for (index, (key, value)) in completed.entries().enumerate() {
        let is_filled = match value {
            TuningValue::Weight { matrix: weight, .. } => weight.is_some(),
            TuningValue::List(list) => list.is_some(),
        };
        assert!(is_filled, "{key}");
        let mut misshapen = Tuning::default();
        match misshapen.entries().nth(index).unwrap().1 {
            TuningValue::Weight { matrix: weight, .. } => *weight = Some(DMatrix::zeros(7, 7)),
            TuningValue::List(list) => *list = Some(vec![0.0; 7]),
        }
        assert_eq!(controller.retune(&misshapen).unwrap_err().field, key);
    }
}

#[test]
fn a_new_formulation_starts_its_second_step_from_the_shifted_answer() {
    let (design, model) = mass();
    let mut controller = Controller::linear(design, &model).unwrap();
    assert!(!controller.analyse().riccati);
    controller.reformulate(Formulation::Riccati).unwrap();
    assert!(controller.analyse().riccati);
    assert_eq!(controller.design().formulation, Formulation::Riccati);
    step(&mut controller, 0, &[0.0, 0.0], &[0.3, 0.0]);
    assert_eq!(controller.guess(), None);
    let first = qp_answer(&controller);
    step(&mut controller, 1, &[0.005, 0.1], &[0.3, 0.0]);
    let [z, row_multipliers, bound_multipliers] = controller.guess().unwrap();
    // The variables are u₀, then (u₁, x₁), (u₂, x₂) and so on.
    assert_close(&z[1..7], &first[4..10], 1e-6);
    assert_eq!([row_multipliers.len(), bound_multipliers.len()], [40, 60]);
}

#[test]
fn analysis_finds_modes_that_cannot_be_reached_or_seen() {
    for (pole, sound) in [(0.5, true), (1.0, false), (1.5, false)] {
        let mut model = LinearModel::discrete(dmatrix![1.0, 0.0; 0.0, pole], dmatrix![1.0; 0.0]);
        model.c = Some(dmatrix![1.0, 0.0]);
        let analysis = Controller::linear(Design::new("split", 1.0, 3), &model).unwrap().analyse();
        assert_eq!(analysis.stabilisable, sound, "pole {pole}");
        assert_eq!(analysis.detectable, sound, "pole {pole}");
        assert_close(&[analysis.spectral_radius], &[f64::max(pole, 1.0)], 1e-9);
    }
}

#[test]
fn an_unstable_plant_is_controlled_though_condensing_is_asked_for_where_it_keeps_no_digit() {
    // The fastest mode grows 2e11 times over the horizon.
    let mut model = LinearModel::continuous(dmatrix![0.0, 1.0; 9.0, 0.0], dmatrix![0.0; 1.0]);
    model.c = Some(dmatrix![1.0, 0.0]);
    let mut design = Design::new("upright", 0.05, 175);
    design.formulation = Formulation::Condensed;
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.tuning.move_weight = Some(dmatrix![0.01]);
    let [transition, _] = model.affine_maps(&design).unwrap();
    let mut controller = Controller::linear(design, &model).unwrap();
    let mut x = nalgebra::dvector![0.0, 0.0];
    for step in 0..100 {
        controller.step(&Sample::new(step, x.as_slice()).reference(&[1.0]), &mut Deadline::never());
        x = &transition * nalgebra::dvector![x[0], x[1], controller.input()[0], 1.0];
    }
    assert!((x[0] - 1.0).abs() < 1e-4, "{x}");
}
