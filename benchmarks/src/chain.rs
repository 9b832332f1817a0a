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
/// The limits, either way, on each force and on each position.
const MAX_FORCE: f64 = 0.5;
const MAX_POSITION: f64 = 6.0;
const DAMPING: f64 = 0.05;

/// Unit masses and springs. The state is the positions and then the velocities.
fn model(masses: usize) -> LinearModel {
    let mut a = DMatrix::zeros(2 * masses, 2 * masses);
    for position in 0..masses {
        let velocity = masses + position;
        a[(position, velocity)] = 1.0;
        a[(velocity, position)] = -2.0;
        a[(velocity, velocity)] = -DAMPING;
        if position > 0 {
            a[(velocity, position - 1)] = 1.0;
        }
        if position + 1 < masses {
            a[(velocity, position + 1)] = 1.0;
        }
    }
    let mut b = DMatrix::zeros(2 * masses, masses / 2);
    for pair in 0..masses / 2 {
        b[(masses + 2 * pair, pair)] = 1.0;
        b[(masses + 2 * pair + 1, pair)] = -1.0;
    }
    LinearModel::continuous(a, b)
}

fn design(masses: usize, horizon: usize) -> Design {
    let nx = 2 * masses;
    let nu = masses / 2;
    let state_max = [vec![MAX_POSITION; masses], vec![f64::INFINITY; masses]].concat();
    let mut design = Design::new("chain", PERIOD, horizon);
    design.tuning.output_weight = Some(DMatrix::identity(nx, nx));
    design.tuning.input_weight = Some(DMatrix::identity(nu, nu));
    design.tuning.input_min = Some(vec![-MAX_FORCE; nu]);
    design.tuning.input_max = Some(vec![MAX_FORCE; nu]);
    design.tuning.output_min = Some(state_max.iter().map(|max| -max).collect());
    design.tuning.output_max = Some(state_max);
    design.output_softness = vec![Softness::Hard; nx];
    design
}

pub fn controller(masses: usize, horizon: usize) -> Controller {
    Controller::linear(design(masses, horizon), &model(masses)).unwrap()
}

fn kicks(masses: usize) -> Schedule {
    let nu = masses / 2;
    let mut rng = fastrand::Rng::with_seed(masses as u64);
    let mut changes = Vec::new();
    for step in (0..STEPS).step_by(KICK_EVERY) {
        let kick = (0..nu).map(|_| KICK * (2.0 * rng.f64() - 1.0)).collect();
        changes.push((step, kick));
        changes.push((step + 1, vec![0.0; nu]));
    }
    Schedule { initial: vec![0.0; nu], changes }
}

pub fn scenario(masses: usize) -> Scenario {
    let nx = 2 * masses;
    let names = Names {
        states: vec![Default::default(); nx],
        inputs: vec![Default::default(); masses / 2],
        ..Names::default()
    };
    let maps = model(masses).affine_maps(&design(masses, 1)).unwrap();
    let faults = Faults { input_disturbance: kicks(masses), ..Faults::default() };
    let plant = Linear::new(names, PERIOD, maps, Vec::new(), faults);
    Scenario::new(plant, PERIOD, STEPS, move |_| Demand { reference: vec![0.0; nx], ..Demand::default() })
}
