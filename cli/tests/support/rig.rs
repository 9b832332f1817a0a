//! Simulated plants in lockstep with a server, so that no slow machine can make a step late.

use super::paths::example_text;
use fbrs_client::{Controller, Options};
use fbrs_files::ControllerFile;
use fbrs_rig::{Pace, Row, Runner};

/// A built-in plant under its own controller.
pub fn plant(options: &Options, name: &str) -> Runner {
    let scenario = fbrs_plant_models::built_in(name).unwrap();
    let control = options.open(Controller::named(name)).unwrap();
    Runner::new(scenario, control, Pace::Lockstep).unwrap()
}

/// The example with an estimator, a delay and move limits, and here with no measurement dropped.
pub fn heater(options: &Options) -> Runner {
    let file = example_text("controllers/heater.toml").replace("dropout = 0.02", "");
    let scenario = ControllerFile::parse(file.as_bytes(), "").unwrap().scenario().unwrap();
    let control = options.open(Controller::file(file)).unwrap();
    Runner::new(scenario, control, Pace::Lockstep).unwrap()
}

pub fn run_steps(runner: &mut Runner, steps: usize) -> Vec<Row> {
    (0..steps).map(|_| runner.step()).collect()
}
