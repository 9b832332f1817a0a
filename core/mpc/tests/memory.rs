//! The memory that a design reckons with, against what its controller allocates.

use fastrand::Rng;
use fbrs_mpc::{Controller, Design, Estimator, Formulation, Laguerre, LinearModel, Method, Softness, Tuning};
use nalgebra::DMatrix;

/// The reckoning is meant to be the larger, and is let off a little for the smallest controllers.
const SHARES: std::ops::RangeInclusive<f64> = 0.5..=1.25;

fn between(rng: &mut Rng, least: f64, most: f64) -> usize {
    (least * (most / least).powf(rng.f64())).round() as usize
}

fn model(rng: &mut Rng, nx: usize, nu: usize, ny: usize, radius: f64) -> LinearModel {
    let mut random = |rows, cols| DMatrix::from_fn(rows, cols, |_, _| rng.f64() - 0.5);
    let a = DMatrix::identity(nx, nx) * radius + random(nx, nx) * 0.01 / nx as f64;
    let mut model = LinearModel::discrete(a, random(nx, nu));
    model.c = Some(random(ny, nx));
    model
}

fn limit_outputs(tuning: &mut Tuning, ny: usize) {
    tuning.output_min = Some(vec![-1.0; ny]);
    tuning.output_max = Some(vec![1.0; ny]);
}

fn random_controller(rng: &mut Rng) -> Controller {
    let [nx, nu, ny] = [60.0, 10.0, 30.0].map(|most| between(rng, 1.0, most));
    let radius = if rng.u8(..4) == 0 { 1.2 } else { 0.9 };
    let mut model = model(rng, nx, nu, ny, radius);
    let mut design = Design::new("memory", 0.1, between(rng, 1.0, 400.0));
    design.tuning.output_weight = Some(DMatrix::identity(ny, ny));
    design.tuning.input_weight = Some(DMatrix::identity(nu, nu));
    if rng.bool() {
        limit_outputs(&mut design.tuning, ny);
    }
    if rng.bool() {
        design.tuning.move_max = Some(vec![0.1; nu]);
    }
    match rng.u8(..10) {
        0 => design.formulation = Formulation::Riccati,
        1 if design.horizon < 60 => design.formulation = Formulation::Condensed,
        2 => design.solver.method = Some(Method::Smoothed),
        3 if design.horizon > 3 => design.blocks = vec![1, 2, design.horizon - 3],
        4 if radius < 1.0 => design.stage_lengths = vec![100; design.horizon],
        _ => {}
    }
    if rng.u8(..4) == 0 {
        model.e = Some(DMatrix::repeat(nx, between(rng, 1.0, 200.0), 0.1));
    }
    if radius < 1.0 && ny <= nx && rng.bool() {
        design.estimator = Some(Estimator::default());
    }
    if rng.bool() {
        design.output_softness = (0..ny).map(|i| Softness::Soft { priority: i as u8 % 3 }).collect();
    }
    Controller::linear(design, &model).unwrap()
}

/// What the controller keeps, as a share of what its design reckons with.
fn share_used(make: impl FnOnce() -> Controller) -> (f64, Controller) {
    let mut controller = None;
    let used = allocation_counter::measure(|| controller = Some(make()));
    let controller = controller.unwrap();
    (used.bytes_current as f64 / controller.design().memory_bytes() as f64, controller)
}

#[test]
fn a_controller_takes_at_least_half_of_what_it_reckons_with_and_hardly_more_than_all() {
    let mut misses = Vec::new();
    for seed in 0..300 {
        let (share, controller) = share_used(|| random_controller(&mut Rng::with_seed(seed)));
        if !SHARES.contains(&share) {
            misses.push((seed, share, controller.design().memory_bytes()));
        }
    }
    assert!(misses.is_empty(), "{misses:.2?}");
}

#[test]
fn the_reckoning_follows_a_change_that_adds_limits() {
    let mut before = 0;
    let (share, controller) = share_used(|| {
        let mut design = Design::new("memory", 0.1, 300);
        design.formulation = Formulation::Riccati;
        design.tuning.input_weight = Some(DMatrix::identity(1, 1));
        let mut controller =
            Controller::linear(design, &model(&mut Rng::with_seed(0), 3, 1, 40, 0.9)).unwrap();
        before = controller.design().memory_bytes();
        let mut change = Tuning::default();
        limit_outputs(&mut change, 40);
        controller.retune(&change).unwrap();
        controller
    });
    assert!(SHARES.contains(&share), "{share}");
    assert!(controller.design().memory_bytes() > 2 * before);
}

#[test]
fn a_governor_is_reckoned_with_too() {
    for (nx, ny, horizon, terms) in
        [(2, 1, 20, 2), (8, 6, 300, 5), (30, 3, 100, 20), (4, 2, 1000, 3), (60, 2, 50, 4), (10, 20, 50, 10)]
    {
        let (share, _) = share_used(|| {
            let mut design = Design::new("governor", 0.1, horizon);
            design.references = Some(1);
            design.tuning.output_weight = Some(DMatrix::identity(1, 1));
            limit_outputs(&mut design.tuning, ny);
            let model = model(&mut Rng::with_seed(0), nx, 1, ny, 0.8);
            Controller::governor(design, &model, &DMatrix::zeros(ny, 1), Laguerre { terms, pole: 0.5 })
                .unwrap()
        });
        assert!(SHARES.contains(&share), "{nx} states: {share}");
    }
}
