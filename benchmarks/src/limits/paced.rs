//! A loop in real time against a server on loopback, with its plant driven by the inputs that come back.

use fbrs_client::{Controller, Options, Source};
use fbrs_files::ControllerFile;
use fbrs_rig::{Pace, Runner};
use fbrs_server::{Config, Server};
use std::time::Duration;

/// Steps whose input was an old plan's or was held.
#[derive(Default)]
pub struct Fallbacks {
    pub count: usize,
    pub longest_run: usize,
    /// The run that was still going on at the last step.
    pub at_end: usize,
}

/// Fails if the server will not take the loop.
pub fn fallbacks(file: &ControllerFile) -> Result<Fallbacks, fbrs_client::Error> {
    let server = Server::start(Config::ephemeral()).unwrap();
    let control = Options::new(server.urls()).open(Controller::file(file.named_text()))?;
    let scenario = file.scenario().unwrap();
    let steps = scenario.steps;
    let pace = Pace::Every(Duration::from_secs_f64(scenario.period));
    let mut runner = Runner::new(scenario, control, pace).unwrap();
    let mut fallbacks = Fallbacks::default();
    for _ in 0..steps {
        if matches!(runner.step().step.source, Source::Optimum | Source::Iterate) {
            fallbacks.at_end = 0;
        } else {
            fallbacks.count += 1;
            fallbacks.at_end += 1;
            fallbacks.longest_run = fallbacks.longest_run.max(fallbacks.at_end);
        }
    }
    Ok(fallbacks)
}
