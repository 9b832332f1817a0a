//! Steers a spacecraft round an asteroid to its target, clear of a plane that turns with time.

use super::parts::{INF, diagonal, signals};
use fbrs_mpc::{Controller, Design, Dual, Dynamics, Error, Slack, Softness};
use fbrs_plant_models::asteroid;

struct Asteroid;

impl Dynamics for Asteroid {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        rates.copy_from_slice(&asteroid::rates(x, u));
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], time: f64, outputs: &mut [Dual]) {
        outputs[..6].copy_from_slice(x);
        outputs[6] = asteroid::clearance(x, time);
    }
    fn outputs_vary_with_time(&self) -> bool {
        true
    }
}

pub(crate) fn controller() -> Result<Controller, Error> {
    let mut design = Design::new("asteroid", asteroid::PERIOD, 70);
    design.signals = signals(&asteroid::signals(), &["x", "y", "z", "v_x", "v_y", "v_z", "clearance"]);
    design.references = Some(6);
    design.riccati_terminal = true;

    let tuning = &mut design.tuning;
    tuning.output_weight = diagonal(&[1.0, 1.0, 1.0, 1e5, 1e5, 1e5]);
    tuning.input_weight = diagonal(&[10.0; 3]);
    tuning.input_min = Some(vec![-1.0; 3]);
    tuning.input_max = Some(vec![1.0; 3]);
    tuning.output_min = Some(vec![-INF, -INF, -INF, -INF, -INF, -INF, 0.0]);
    design.slacks = vec![Slack::per_stage(0.0, 1e5)];
    design.output_softness = vec![Softness::Priced { slack: 0, scale: 1.0 }; 7];

    design.operating_point.state = asteroid::TARGET.to_vec();
    design.operating_point.input = asteroid::hover();
    Controller::nonlinear(design, Asteroid)
}
