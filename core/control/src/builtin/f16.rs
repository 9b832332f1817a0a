//! Governs the pitch and flight-path commands of a stabilised F-16.

use super::parts::{INF, diagonal, signals};
use fbrs_mpc::{Controller, Design, Error, Laguerre, LinearModel};
use fbrs_plant_models::f16;

pub(crate) fn controller() -> Result<Controller, Error> {
    let mut design = Design::new("f16", f16::PERIOD, 100);
    let outputs = ["theta", "gamma", "delta_e", "delta_f", "rate_e", "rate_f", "alpha"];
    design.signals = signals(&f16::signals(), &outputs);
    design.references = Some(2);

    let limits = [&[INF; 2][..], &f16::LIMITS].concat();
    design.tuning.output_weight = diagonal(&[1.0; 2]);
    design.tuning.output_min = Some(limits.iter().map(|limit| -limit).collect());
    design.tuning.output_max = Some(limits);

    let [a, b, c, d] = f16::linear_loop();
    let mut model = LinearModel::continuous(a, b);
    model.c = Some(c);
    Controller::governor(design, &model, &d, Laguerre { terms: 5, pole: 0.7 })
}
