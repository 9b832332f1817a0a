//! Tracks the EGR fraction and the intake pressure, within the smoke and turbo limits.

use super::parts::{INF, diagonal, signals};
use fbrs_mpc::{Controller, Design, Dual, Dynamics, Error, Slack, Softness};
use fbrs_plant_models::diesel;

struct Diesel;

impl Dynamics for Diesel {
    fn rates(&self, x: &[Dual], u: &[Dual], d: &[Dual], _: f64, rates: &mut [Dual]) {
        rates.copy_from_slice(&diesel::rates(x, u, d));
    }
    fn outputs(&self, x: &[Dual], d: &[Dual], _: f64, outputs: &mut [Dual]) {
        let flows = diesel::flows(x, d);
        outputs.copy_from_slice(&[flows.x_egr, x[0], flows.lambda_O, flows.n_t]);
    }
}

pub(crate) fn controller() -> Result<Controller, Error> {
    let mut design = Design::new("diesel", diesel::PERIOD, 10);
    design.signals = signals(&diesel::signals(), &["x_egr", "p_i", "lambda_O", "n_t"]);
    design.references = Some(2);
    // 3.2 s in all, to outlast the inverse response of the air flow.
    design.stage_lengths = vec![10, 10, 10, 20, 20, 30, 40, 60, 80, 120];

    let tuning = &mut design.tuning;
    tuning.output_weight = diagonal(&[0.01f64.powi(-2), 5e3f64.powi(-2)]);
    tuning.input_weight = diagonal(&[1.0 / 25.0; 2]);
    // The prediction ignores the dead times. With a much smaller move weight the commands oscillate.
    tuning.move_weight = diagonal(&[1.0; 2]);
    tuning.input_min = Some(vec![0.0, 20.0]);
    // The EGR valve's area stops growing at 80 %.
    tuning.input_max = Some(vec![80.0, 100.0]);
    tuning.output_min = Some(vec![-INF, -INF, 1.8, -INF]);
    tuning.output_max = Some(vec![INF, INF, INF, 1e5]);
    design.slacks = vec![Slack::per_stage(1000.0, 100.0)];
    design.output_softness = [0.01, 5e3, 1.0, 1e4].map(|scale| Softness::Priced { slack: 0, scale }).to_vec();

    let (disturbance, input) = diesel::START.split_at(2);
    design.operating_point.state = diesel::steady_state(input, disturbance).to_vec();
    design.operating_point.input = input.to_vec();
    design.operating_point.disturbance = disturbance.to_vec();
    Controller::nonlinear(design, Diesel)
}
