//! Linear MPC against closed forms, against itself in another formulation, and under faults.

use fastrand::Rng;
use fbrs_mpc::{
    Controller, Deadline, Design, Estimator, Formulation, LinearModel, ModelUpdate, Report, Row, Sample,
    Softness, Source, Status, Tuning,
};
use nalgebra::{DMatrix, DVector, dmatrix, dvector};

const INF: f64 = f64::INFINITY;

/// A mass pushed by a force, sampled at 0.1 s. Its outputs are position and speed.
fn mass() -> (Design, LinearModel) {
    let mut design = Design::new("mass", 0.1, 20);
    design.tuning.output_weight = Some(dmatrix![1.0, 0.0; 0.0, 0.1]);
    design.tuning.input_weight = Some(dmatrix![0.01]);
    (design.tuning.input_min, design.tuning.input_max) = (Some(vec![-1.0]), Some(vec![1.0]));
    (design, LinearModel::discrete(dmatrix![1.0, 0.1; 0.0, 1.0], dmatrix![0.005; 0.1]))
}

fn step(controller: &mut Controller, k: u64, x: &[f64], reference: &[f64]) -> Report {
    controller.step(&Sample::new(k, x).reference(reference), &mut Deadline::never())
}

/// The state after each step, with the input appended.
fn run(design: &Design, model: &LinearModel, start: &[f64], reference: &[f64], steps: u64) -> Vec<Vec<f64>> {
    let (mut controller, mut x) =
        (Controller::linear(design.clone(), model).unwrap(), DVector::from_column_slice(start));
    let advance = |k| {
        let mut report = None;
        let allocations =
            allocation_counter::measure(|| report = Some(step(&mut controller, k, x.as_slice(), reference)));
        assert_eq!((report.unwrap().source, allocations.count_total), (Source::Optimum, 0), "step {k}");
        x = &model.a * &x + &model.b * DVector::from_column_slice(controller.input());
        [x.as_slice(), controller.input()].concat()
    };
    (0..steps).map(advance).collect()
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?}\n{expected:?}"
    );
}

#[test]
fn a_riccati_terminal_weight_gives_the_lqr_gain_at_any_horizon() {
    // For x⁺ = x + u with unit weights, P is the golden ratio and the gain is its inverse.
    for (horizon, formulation) in [(1, Formulation::Condensed), (7, Formulation::Riccati)] {
        let mut design = Design::new("golden", 1.0, horizon);
        (design.tuning.output_weight, design.tuning.input_weight) =
            (Some(dmatrix![1.0]), Some(dmatrix![1.0]));
        (design.riccati_terminal, design.formulation) = (true, formulation);
        let rows = run(&design, &LinearModel::discrete(dmatrix![1.0], dmatrix![1.0]), &[3.0], &[2.0], 1);
        assert_close(&rows[0][1..], &[(1.0 - 5f64.sqrt()) / 2.0], 1e-7);
    }
}

#[test]
fn condensed_and_riccati_paths_agree_on_random_controllers() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let (nx, nu) = (rng.usize(1..6), rng.usize(1..4));
        let mut random = |rows, cols| DMatrix::from_fn(rows, cols, |_, _| rng.f64() * 2.0 - 1.0);
        let model = LinearModel::discrete(random(nx, nx) * (0.9 / (nx as f64).sqrt()), random(nx, nu));
        let (root, start, reference, mixed) =
            (random(nx, nx), random(nx, 1), random(nx, 1) * 3.0, random(nx + nu, 1));
        let mut design = Design::new("random", 1.0, 12);
        (design.tuning.output_weight, design.tuning.input_weight) =
            (Some(&root * root.transpose()), Some(DMatrix::identity(nu, nu) * 0.1));
        (design.tuning.input_min, design.tuning.input_max) = (Some(vec![-0.7; nu]), Some(vec![0.5; nu]));
        (design.tuning.output_min, design.tuning.output_max) =
            (Some(vec![-1.5; nx]), Some(vec![if seed % 4 == 0 { 0.1 } else { 1.2 }; nx]));
        if seed % 2 == 0 {
            (design.tuning.move_weight, design.tuning.move_max) =
                (Some(DMatrix::identity(nu, nu)), Some(vec![0.2; nu]));
        }
        if seed % 3 == 0 {
            design.blocks = vec![1, 2, 4, 5];
        }
        let mut row = Row::default();
        (row.state, row.input) = (mixed.as_slice()[..nx].to_vec(), mixed.as_slice()[nx..].to_vec());
        (design.rows, design.tuning.row_max) = (vec![row], Some(vec![1.0]));
        let [condensed, riccati] = [Formulation::Condensed, Formulation::Riccati].map(|formulation| {
            design.formulation = formulation;
            run(&design, &model, start.as_slice(), reference.as_slice(), 15).concat()
        });
        assert!(condensed.iter().zip(&riccati).all(|(a, b)| (a - b).abs() < 1e-4), "seed {seed}");
    }
}

#[test]
fn the_faint_far_entries_of_a_long_chain_do_not_upset_the_scaling() {
    // Sampled heat conduction: each cell feels its twentieth neighbour at about 1e-30.
    let n = 24;
    let a = DMatrix::from_fn(n, n, |i, j| [-2.0, 1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0));
    let mut design = Design::new("rod", 0.2, 20);
    (design.tuning.output_weight, design.tuning.input_weight) =
        (Some(DMatrix::identity(n, n)), Some(DMatrix::identity(3, 3)));
    (design.tuning.input_min, design.tuning.output_max, design.formulation) =
        (Some(vec![-0.5; 3]), Some(vec![6.0; n]), Formulation::Riccati);
    let model = LinearModel::continuous(a, DMatrix::from_fn(n, 3, |i, j| f64::from(i == 2 * j)));
    let report = step(&mut Controller::linear(design, &model).unwrap(), 0, &vec![2.0; n], &vec![0.0; n]);
    assert!(report.source == Source::Optimum && report.iterations < 20, "{report:?}");
}

#[test]
fn an_unstable_plant_with_a_long_horizon_is_solved_by_stages() {
    let mut design = Design::new("unstable", 1.0, 200);
    (design.tuning.output_weight, design.tuning.input_weight) = (Some(dmatrix![1.0]), Some(dmatrix![1.0]));
    let model = LinearModel::discrete(dmatrix![2.0], dmatrix![1.0]);
    assert!(Controller::linear(design.clone(), &model).unwrap().analyse().riccati);
    // P = 2 + √5 solves the Riccati equation, and the gain is 2P/(1 + P).
    assert_close(&run(&design, &model, &[1.0], &[0.0], 1)[0][1..], &[-(1.0 + 5f64.sqrt()) / 2.0], 1e-6);
}

#[test]
fn a_start_outside_the_output_limits_is_recovered_from_as_fast_as_possible() {
    let (mut design, model) = mass();
    design.tuning.output_max = Some(vec![INF, 0.5]);
    for formulation in [Formulation::Condensed, Formulation::Riccati] {
        design.formulation = formulation;
        // The far reference pulls the other way, yet the mass brakes fully until it is inside the limit.
        let rows = run(&design, &model, &[0.0, 1.5], &[100.0, 0.0], 30);
        assert!(rows[..10].iter().all(|row| row[2] < -1.0 + 1e-5), "{rows:?}");
        assert!(rows[10..].iter().all(|row| (row[1] - 0.5).abs() < 1e-5), "{rows:?}");
    }
}

#[test]
fn the_lower_priority_gives_way() {
    let (mut design, model) = mass();
    // Stopping before the wall at 1 m and keeping a speed of 0.5 m/s cannot both be had.
    (design.tuning.output_min, design.tuning.output_max) = (Some(vec![-INF, 0.5]), Some(vec![1.0, INF]));
    for (priorities, wall_kept) in [([1, 0], true), ([0, 1], false)] {
        design.output_softness = priorities.map(|priority| Softness::Soft { priority }).to_vec();
        let rows = run(&design, &model, &[0.0, 0.5], &[0.0, 0.0], 40);
        assert_eq!(rows.iter().all(|row| row[0] <= 1.0 + 1e-6), wall_kept);
        assert_eq!(rows.iter().all(|row| row[1] >= 0.5 - 1e-6), !wall_kept);
    }
}

#[test]
fn a_mixed_row_holds_in_every_step() {
    let (mut design, model) = mass();
    let mut row = Row::default();
    (row.state, row.input, row.softness) = (vec![0.0, 1.0], vec![1.0], Softness::Hard);
    (design.rows, design.tuning.row_max) = (vec![row], Some(vec![0.6]));
    let rows = run(&design, &model, &[0.0, 0.0], &[50.0, 0.0], 30);
    assert!(rows.windows(2).all(|pair| (pair[0][1] + pair[1][2] - 0.6).abs() < 1e-9));
}

#[test]
fn a_known_delay_only_postpones_the_response() {
    let (mut design, model) = mass();
    let prompt = run(&design, &model, &[0.0, 0.0], &[1.0, 0.0], 40);
    design.delay = 4;
    let (mut controller, mut x, mut sent) =
        (Controller::linear(design, &model).unwrap(), dvector![0.0, 0.0], vec![0.0; 4]);
    for k in 0..40 {
        step(&mut controller, k as u64, x.as_slice(), &[1.0, 0.0]);
        assert_close(controller.input(), &prompt[k][2..], 1e-9);
        sent.push(controller.input()[0]);
        x = &model.a * x + &model.b * sent[k];
    }
}

/// Two lags in series, about an operating point, with an input weight that would leave an offset without targets.
fn estimated() -> (Design, LinearModel) {
    let mut model = LinearModel::discrete(dmatrix![0.8, 0.0; 0.1, 0.9], dmatrix![0.4; 0.0]);
    model.c = Some(dmatrix![0.0, 1.0]);
    let mut design = Design::new("lags", 1.0, 20);
    (design.tuning.output_weight, design.tuning.input_weight) = (Some(dmatrix![1.0]), Some(dmatrix![0.5]));
    (design.operating_point.state, design.operating_point.input, design.operating_point.output) =
        (vec![3.0, 4.0], vec![10.0], vec![70.0]);
    design.estimator = Some(Estimator::default());
    (design, model)
}

#[test]
fn tracking_is_offset_free_under_gain_error_disturbance_and_missing_measurements() {
    for gain in [0.8, 1.2] {
        let (design, model) = estimated();
        let (mut controller, mut deviation) =
            (Controller::linear(design, &model).unwrap(), dvector![0.0, 0.0]);
        for k in 0..500 {
            let (y, missing) = if k % 7 == 3 { (f64::NAN, &[0][..]) } else { (70.0 + deviation[1], &[][..]) };
            let report = controller
                .step(&Sample::new(k, &[y]).missing(missing).reference(&[72.0]), &mut Deadline::never());
            assert_eq!(report.source, Source::Optimum);
            deviation = &model.a * deviation + &model.b * (gain * (controller.input()[0] - 10.0) + 0.3);
        }
        assert_close(&[deviation[1]], &[2.0], 1e-9);
    }
}

#[test]
fn a_restored_controller_carries_on_exactly() {
    let (mut design, model) = estimated();
    design.delay = 2;
    let [mut first, mut second] = [(); 2].map(|()| Controller::linear(design.clone(), &model).unwrap());
    (0..20).for_each(|k| _ = step(&mut first, k, &[70.0 + (k as f64).sin()], &[71.0]));
    let mut memory = Vec::new();
    let saved_at = first.save(&mut memory).unwrap();
    assert!(second.restore(saved_at, &memory[1..]).is_err());
    second.restore(saved_at, &memory).unwrap();
    _ = [&mut first, &mut second].map(|controller| step(controller, 20, &[70.5], &[71.0]));
    assert_close(second.input(), first.input(), 1e-9);
}

#[test]
fn a_model_sent_for_each_stage_is_used_in_its_stage() {
    let mut design = Design::new("varying", 1.0, 2);
    (design.tuning.output_weight, design.tuning.input_weight) = (Some(dmatrix![1.0]), Some(dmatrix![1.0]));
    let mut controller =
        Controller::linear(design, &LinearModel::discrete(dmatrix![0.5], dmatrix![3.0])).unwrap();
    // x₁ = x₀ + u₀ + 1 and x₂ = 2x₁, so from x₀ = 1 the cost is 5(2 + u₀)² + u₀².
    controller.set_model(&ModelUpdate::new(&[1.0, 2.0], &[1.0, 0.0], &[1.0, 0.0])).unwrap();
    assert_eq!(controller.set_model(&ModelUpdate::new(&[1.0; 3], &[1.0], &[])).unwrap_err().field, "model.a");
    assert_eq!(
        controller.set_model(&ModelUpdate::new(&[1e9], &[1.0], &[]).continuous(true)).unwrap_err().field,
        "model.A"
    );
    step(&mut controller, 0, &[1.0], &[0.0]);
    assert_close(controller.input(), &[-5.0 / 3.0], 1e-9);
}

#[test]
fn a_change_gives_what_a_controller_designed_that_way_gives_and_a_refused_one_nothing() {
    let (mut design, model) = mass();
    let mut changed = Controller::linear(design.clone(), &model).unwrap();
    step(&mut changed, 0, &[0.0, 0.0], &[0.2, 0.0]);
    let (applied, mut change) = (changed.input().to_vec(), Tuning::default());
    (change.move_weight, change.output_max) = (Some(dmatrix![0.3]), Some(vec![INF, 0.15]));
    changed.retune(&change).unwrap();
    (design.tuning.move_weight, design.tuning.output_max) =
        (change.move_weight.clone(), change.output_max.clone());
    (change.move_weight, change.input_min) = (Some(dmatrix![9.0]), Some(vec![2.0]));
    assert_eq!(changed.retune(&change).unwrap_err().field, "limits.input_min");

    let mut designed = Controller::linear(design, &model).unwrap();
    let sample = Sample::new(1, &[0.005, 0.1]).reference(&[0.2, 0.0]).applied(&applied);
    _ = [&mut changed, &mut designed].map(|controller| controller.step(&sample, &mut Deadline::never()));
    assert_close(changed.input(), designed.input(), 1e-9);
}

#[test]
fn every_failure_gets_a_labelled_input_from_the_plan_and_then_a_held_one() {
    let (mut design, model) = mass();
    (design.tuning.move_min, design.tuning.move_max) = (Some(vec![-0.3]), Some(vec![0.3]));
    (design.tuning.output_max, design.output_softness) = (Some(vec![INF, 2.0]), vec![Softness::Hard; 2]);
    let (mut controller, mut plan, reference) =
        (Controller::linear(design, &model).unwrap(), [0.0; 30], [1.0, 0.0]);
    assert_eq!(step(&mut controller, 0, &[0.0], &reference).source, Source::Hold);
    assert_eq!(step(&mut controller, 0, &[0.0, 0.0], &reference).source, Source::Optimum);
    controller.fill_plan(&mut plan);
    assert!(plan.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= 0.3 + 1e-12) && plan[0] > 0.5);

    let good = |k| Sample::new(k, &[0.0, 0.0]).reference(&[1.0, 0.0]);
    let failures = [
        (
            Sample::new(1, &[0.0, f64::NAN]).reference(&reference),
            Deadline::never(),
            None,
            Some("measurement"),
        ),
        (good(2).reference(&[1.0; 3]), Deadline::never(), None, Some("reference")),
        (good(3).missing(&[0]), Deadline::never(), None, Some("missing")),
        (
            Sample::new(4, &[0.0, 9.0]).reference(&reference),
            Deadline::never(),
            Some(Status::Infeasible),
            None,
        ),
        (good(5), Deadline::at_reading(1), Some(Status::TimeLimit), None),
        (good(6), Deadline::at_reading(3), Some(Status::TimeLimit), None),
    ];
    for ((sample, mut deadline, status, field), planned) in failures.into_iter().zip(plan) {
        let report = controller.step(&sample, &mut deadline);
        assert_eq!(
            (report.source, report.status, report.error.map(|error| error.field).as_deref()),
            (Source::Plan, status, field)
        );
        assert_close(controller.input(), &[planned], 1e-12);
    }
    assert_eq!(controller.step(&good(6), &mut Deadline::never()).error.unwrap().field, "step");
    assert_eq!(controller.step(&good(50).applied(&[7.0]), &mut Deadline::at_reading(1)).source, Source::Hold);
    assert_close(controller.input(), &[1.0], 0.0);
}

#[test]
fn analysis_finds_modes_that_cannot_be_reached_or_seen() {
    for (pole, sound) in [(0.5, true), (1.0, false), (1.5, false)] {
        let mut model = LinearModel::discrete(dmatrix![1.0, 0.0; 0.0, pole], dmatrix![1.0; 0.0]);
        model.c = Some(dmatrix![1.0, 0.0]);
        let analysis = Controller::linear(Design::new("split", 1.0, 3), &model).unwrap().analyse();
        assert_eq!((analysis.stabilisable, analysis.detectable), (sound, sound), "pole {pole}");
        assert_close(&[analysis.spectral_radius], &[f64::max(pole, 1.0)], 1e-9);
    }
}

fn scalar(a: f64, b: DMatrix<f64>) -> (Design, LinearModel) {
    let mut design = Design::new("scalar", 1.0, 30);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.tuning.input_weight = Some(DMatrix::identity(b.ncols(), b.ncols()));
    (design, LinearModel::discrete(dmatrix![a], b))
}

#[test]
fn a_spare_input_makes_up_for_a_saturated_one() {
    let (mut design, model) = scalar(0.9, dmatrix![0.1, 0.1]);
    (design.estimator, design.tuning.input_max) = (Some(Estimator::default()), Some(vec![0.2, INF]));
    assert_close(&run(&design, &model, &[0.0], &[1.0], 300)[299], &[1.0, 0.2, 0.8], 1e-6);
}

#[test]
fn a_new_model_does_not_rewrite_the_period_before_it() {
    let (mut design, model) = scalar(0.5, dmatrix![1.0]);
    design.estimator = Some(Estimator::default());
    let (mut controller, mut x) = (Controller::linear(design, &model).unwrap(), 0.0);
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
    // The LQR gain for a = 2 and unit weights is the golden ratio.
    assert_close(controller.input(), &[-0.5 * (1.0 + 5f64.sqrt())], 1e-5);
}

#[test]
fn a_loop_with_a_delay_takes_over_a_running_plant_without_a_kick() {
    let (mut design, model) = scalar(0.5, dmatrix![0.5]);
    (design.delay, design.tuning.input_weight, design.tuning.move_weight) = (3, None, Some(dmatrix![0.1]));
    let mut controller = Controller::linear(design, &model).unwrap();
    controller.step(&Sample::new(0, &[5.0]).applied(&[5.0]).reference(&[5.0]), &mut Deadline::never());
    assert_close(controller.input(), &[5.0], 1e-6);
}

#[test]
fn both_formulations_brake_fully_from_any_start_outside_a_soft_limit() {
    for seed in 0..60 {
        let (mut rng, (mut design, model)) = (Rng::with_seed(seed), mass());
        (design.horizon, design.tuning.output_max) = (rng.usize(10..80), Some(vec![INF, 0.5]));
        let (start, reference) = ([0.0, 1.0 + 2.0 * rng.f64()], [1e3f64.powf(rng.f64()), 0.0]);
        for formulation in [Formulation::Condensed, Formulation::Riccati] {
            design.formulation = formulation;
            run(&design, &model, &start, &reference, 3)
                .iter()
                .for_each(|row| assert_close(&row[2..], &[-1.0], 1e-5));
        }
    }
}
