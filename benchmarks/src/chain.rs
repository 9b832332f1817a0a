//! A chain of masses and springs between two walls, with a force between each pair of masses.

use fbrs_mpc::{Controller, Design, LinearModel, Softness};
use fbrs_plant_models::linear::{Faults, Linear, Schedule};
use fbrs_plant_models::{Demand, Names, Scenario};
use nalgebra::DMatrix;

const PERIOD: f64 = 0.5;
const STEPS: u64 = 100;
/// Every fifth step, each actuator gets a kick of up to six times its own strength.
const KICK_EVERY: usize = 5;
const KICK: f64 = 3.0;

fn definition(masses: usize, horizon: usize) -> (Design, LinearModel) {
    let (nx, nu) = (2 * masses, masses / 2);
    let a = DMatrix::from_fn(nx, nx, |i, j| match (i.checked_sub(masses), j.checked_sub(masses)) {
        (None, _) => f64::from(j == i + masses),
        (Some(i), None) => [-2.0, 1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0),
        (Some(i), Some(j)) => -0.05 * f64::from(i == j),
    });
    let b =
        DMatrix::from_fn(nx, nu, |i, j| f64::from(i == masses + 2 * j) - f64::from(i == masses + 2 * j + 1));
    let mut design = Design::new("chain", PERIOD, horizon);
    (design.tuning.output_weight, design.tuning.input_weight) =
        (Some(DMatrix::identity(nx, nx)), Some(DMatrix::identity(nu, nu)));
    (design.tuning.input_min, design.tuning.input_max) = (Some(vec![-0.5; nu]), Some(vec![0.5; nu]));
    let limits =
        |limit: f64| Some((0..nx).map(|i| if i < masses { limit } else { limit * f64::INFINITY }).collect());
    (design.tuning.output_min, design.tuning.output_max) = (limits(-6.0), limits(6.0));
    design.output_softness = vec![Softness::Hard; nx];
    (design, LinearModel::continuous(a, b))
}

pub fn controller(masses: usize, horizon: usize) -> Controller {
    let (design, model) = definition(masses, horizon);
    Controller::linear(design, &model).unwrap()
}

pub fn scenario(masses: usize) -> Scenario {
    let ((design, model), mut rng) = (definition(masses, 1), fastrand::Rng::with_seed(masses as u64));
    let (nx, nu) = (2 * masses, masses / 2);
    let mut kick =
        |step| [(step, (0..nu).map(|_| KICK * (2.0 * rng.f64() - 1.0)).collect()), (step + 1, vec![0.0; nu])];
    let changes = (0..STEPS).step_by(KICK_EVERY).flat_map(&mut kick).collect();
    let faults =
        Faults { input_disturbance: Schedule { initial: vec![0.0; nu], changes }, ..Faults::default() };
    let names = Names {
        states: vec![Default::default(); nx],
        inputs: vec![Default::default(); nu],
        ..Names::default()
    };
    let plant = Linear::new(names, PERIOD, model.affine_maps(&design).unwrap(), Vec::new(), faults);
    Scenario::new(plant, PERIOD, STEPS, move |_| Demand { reference: vec![0.0; nx], ..Demand::default() })
}
