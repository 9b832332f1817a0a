//! The controllers of the built-in plants. docs/plants.md explains their numbers.

use fbrs_mpc::{Controller, Design, Dual, Dynamics, Error, Laguerre, LinearModel, Signal, Slack, Softness};
use fbrs_plant_models::{Name, Names, asteroid, diesel, f16, spacecraft};
use nalgebra::{DMatrix, DVector};

const INF: f64 = f64::INFINITY;

fn diagonal(entries: &[f64]) -> Option<DMatrix<f64>> {
    Some(DMatrix::from_diagonal(&DVector::from_column_slice(entries)))
}

/// A design whose outputs are these states and outputs of the plant.
fn design(name: &str, period: f64, horizon: usize, names: &Names, outputs: &[&str]) -> Design {
    let signal = |(name, unit): &Name| Signal::new(name, unit);
    let mut design = Design::new(name, period, horizon);
    design.signals.states = names.states.iter().map(signal).collect();
    design.signals.inputs = names.inputs.iter().map(signal).collect();
    design.signals.disturbances = names.disturbances.iter().map(signal).collect();
    design.signals.outputs = outputs
        .iter()
        .filter_map(|name| names.states.iter().chain(&names.outputs).find(|own| own.0 == *name))
        .map(signal)
        .collect();
    design
}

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

pub(crate) fn diesel() -> Result<Controller, Error> {
    let mut design =
        design("diesel", diesel::PERIOD, 10, &diesel::signals(), &["x_egr", "p_i", "lambda_O", "n_t"]);
    design.references = Some(2);
    // 3.2 s in all, to outlast the inverse response of the air flow.
    design.stage_lengths = vec![10, 10, 10, 20, 20, 30, 40, 60, 80, 120];
    design.tuning.output_weight = diagonal(&[0.01f64.powi(-2), 5e3f64.powi(-2)]);
    design.tuning.input_weight = diagonal(&[1.0 / 25.0; 2]);
    // The prediction ignores the dead times. With a much smaller move weight the commands oscillate.
    design.tuning.move_weight = diagonal(&[1.0; 2]);
    // The EGR valve's area stops growing at 80 %.
    (design.tuning.input_min, design.tuning.input_max) = (Some(vec![0.0, 20.0]), Some(vec![80.0, 100.0]));
    (design.tuning.output_min, design.tuning.output_max) =
        (Some(vec![-INF, -INF, 1.8, -INF]), Some(vec![INF, INF, INF, 1e5]));
    design.slacks = vec![Slack::per_stage(1000.0, 100.0)];
    design.output_softness = [0.01, 5e3, 1.0, 1e4].map(|scale| Softness::Priced { slack: 0, scale }).to_vec();
    let (disturbance, input) = diesel::START.split_at(2);
    design.operating_point.state = diesel::steady_state(input, disturbance).to_vec();
    (design.operating_point.input, design.operating_point.disturbance) =
        (input.to_vec(), disturbance.to_vec());
    Controller::nonlinear(design, Diesel)
}

struct Spacecraft;

impl Dynamics for Spacecraft {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        rates.copy_from_slice(&spacecraft::rates(x, u));
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs.copy_from_slice(x);
    }
}

pub(crate) fn spacecraft() -> Result<Controller, Error> {
    let outputs = ["omega1", "omega2", "omega3", "phi", "theta", "psi"];
    let mut design = design("spacecraft", spacecraft::PERIOD, 10, &spacecraft::signals(), &outputs);
    design.tuning.output_weight = diagonal(&[100.0, 100.0, 100.0, 10.0, 10.0, 10.0]);
    design.tuning.input_weight = diagonal(&[0.1; 3]);
    design.riccati_terminal = true;
    (design.tuning.input_min, design.tuning.input_max) = (Some(vec![-1.0; 3]), Some(vec![1.0; 3]));
    design.tuning.output_min = Some(vec![-0.01, -0.01, -0.01, -0.1, -0.1, -0.6]);
    design.tuning.output_max = Some(vec![0.01, 0.01, 0.01, 1.0, 1.0, 1.0]);
    design.slacks = vec![Slack::shared(2e4, 1000.0)];
    design.output_softness = vec![Softness::Priced { slack: 0, scale: 1.0 }; 6];
    Controller::nonlinear(design, Spacecraft)
}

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

pub(crate) fn asteroid() -> Result<Controller, Error> {
    let outputs = ["x", "y", "z", "v_x", "v_y", "v_z", "clearance"];
    let mut design = design("asteroid", asteroid::PERIOD, 70, &asteroid::signals(), &outputs);
    design.references = Some(6);
    design.tuning.output_weight = diagonal(&[1.0, 1.0, 1.0, 1e5, 1e5, 1e5]);
    design.tuning.input_weight = diagonal(&[10.0; 3]);
    design.riccati_terminal = true;
    (design.tuning.input_min, design.tuning.input_max) = (Some(vec![-1.0; 3]), Some(vec![1.0; 3]));
    design.tuning.output_min = Some(vec![-INF, -INF, -INF, -INF, -INF, -INF, 0.0]);
    design.slacks = vec![Slack::per_stage(0.0, 1e5)];
    design.output_softness = vec![Softness::Priced { slack: 0, scale: 1.0 }; 7];
    (design.operating_point.state, design.operating_point.input) =
        (asteroid::TARGET.to_vec(), asteroid::hover());
    Controller::nonlinear(design, Asteroid)
}

pub(crate) fn f16() -> Result<Controller, Error> {
    let outputs = ["theta", "gamma", "delta_e", "delta_f", "rate_e", "rate_f", "alpha"];
    let mut design = design("f16", f16::PERIOD, 100, &f16::signals(), &outputs);
    design.references = Some(2);
    design.tuning.output_weight = diagonal(&[1.0; 2]);
    let limits = |sign: f64| Some([INF; 2].iter().chain(&f16::LIMITS).map(|limit| sign * limit).collect());
    (design.tuning.output_min, design.tuning.output_max) = (limits(-1.0), limits(1.0));
    let [a, b, c, d] = f16::linear_loop();
    let mut model = LinearModel::continuous(a, b);
    model.c = Some(c);
    Controller::governor(design, &model, &d, Laguerre { terms: 5, pole: 0.7 })
}
