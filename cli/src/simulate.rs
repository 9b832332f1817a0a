//! `fbrs demo` and `fbrs sim`.

use crate::connect::Connect;
use crate::failure::{Failure, Outcome};
use crate::fmu_plant::FmuPlant;
use crate::run::Run;
use crate::stop::StopSignal;
use crate::subject::Subject;
use clap::Args;
use fbrs_client::Options;
use fbrs_server::{Config, Server};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The pause before a repeated run that failed is tried again.
const RETRY_PAUSE: Duration = Duration::from_secs(1);

#[derive(Args)]
#[command(after_help = "Without --report, --csv or --json, a report is written to fbrs-report.html.")]
pub struct Demo {
    /// diesel, spacecraft, asteroid, f16, a name from `fbrs example`, or a controller file
    #[arg(default_value = "diesel")]
    plant: PathBuf,
    #[command(flatten)]
    run: Run,
}

#[derive(Args)]
pub struct Sim {
    /// diesel, spacecraft, asteroid, f16, a name from `fbrs example`, or a controller file
    plant: PathBuf,
    #[command(flatten)]
    run: Run,
    /// Run the scenario again and again until stopped, and outlast any outage
    #[arg(long, conflicts_with_all = ["csv", "report"])]
    repeat: bool,
    #[command(flatten)]
    connect: Connect,
}

impl Demo {
    pub fn run(mut self) -> Outcome {
        let subject = checked(&self.plant)?;
        let fmu = FmuPlant::open(self.run.fmu.as_deref(), &subject)?;
        self.run.report_by_default();
        let mut config = Config::ephemeral();
        // There is no other loop to protect, and a run that is too fast should show its misses.
        config.max_load = f64::INFINITY;
        let server = Server::start(config)?;
        let stop = StopSignal::listen()?.watch();
        self.run.once(&subject, fmu.as_ref(), Options::new(server.urls()), &stop)
    }
}

impl Sim {
    pub fn run(self) -> Outcome {
        let subject = checked(&self.plant)?;
        let fmu = FmuPlant::open(self.run.fmu.as_deref(), &subject)?;
        let options = self.connect.options()?;
        let stop = StopSignal::listen()?.watch();
        if !self.repeat {
            return self.run.once(&subject, fmu.as_ref(), options, &stop);
        }
        loop {
            match self.run.once(&subject, fmu.as_ref(), options.clone(), &stop) {
                // A signal is how a repeated run is meant to end.
                Ok(()) | Err(Failure::Run(_)) if stop.has_arrived() => return Ok(()),
                Ok(()) => {}
                Err(failure @ Failure::Run(_)) => {
                    failure.report();
                    std::thread::sleep(RETRY_PAUSE);
                }
                Err(failure) => return Err(failure),
            }
        }
    }
}

/// A file's faults are found here, where the message can name the file and nothing has been written yet.
fn checked(plant: &Path) -> Outcome<Subject> {
    let subject = Subject::find(plant)?;
    subject.scenario()?;
    subject.controller()?;
    Ok(subject)
}
