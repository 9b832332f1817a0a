//! Slews a rigid body within its rate and attitude limits.

use super::parts::{diagonal, signals};
use fbrs_mpc::{Controller, Design, Dual, Dynamics, Error, Slack, Softness};
use fbrs_plant_models::spacecraft;

struct Spacecraft;

impl Dynamics for Spacecraft {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        rates.copy_from_slice(&spacecraft::rates(x, u));
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs.copy_from_slice(x);
    }
}

pub(crate) fn controller() -> Result<Controller, Error> {
    let mut design = Design::new("spacecraft", spacecraft::PERIOD, 10);
    design.signals = signals(&spacecraft::signals(), &["omega1", "omega2", "omega3", "phi", "theta", "psi"]);
    design.riccati_terminal = true;

    let tuning = &mut design.tuning;
    tuning.output_weight = diagonal(&[100.0, 100.0, 100.0, 10.0, 10.0, 10.0]);
    tuning.input_weight = diagonal(&[0.1; 3]);
    tuning.input_min = Some(vec![-1.0; 3]);
    tuning.input_max = Some(vec![1.0; 3]);
    tuning.output_min = Some(vec![-0.01, -0.01, -0.01, -0.1, -0.1, -0.6]);
    tuning.output_max = Some(vec![0.01, 0.01, 0.01, 1.0, 1.0, 1.0]);
    design.slacks = vec![Slack::shared(2e4, 1000.0)];
    design.output_softness = vec![Softness::Priced { slack: 0, scale: 1.0 }; 6];
    Controller::nonlinear(design, Spacecraft)
}
