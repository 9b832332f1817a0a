//! One closed-loop run, as `fbrs demo` and `fbrs sim` both make it.

use crate::arguments::positive;
use crate::failure::{Failure, Outcome, print};
use crate::fmu_plant::FmuPlant;
use crate::method::MethodName;
use crate::outputs::{Outputs, default_report};
use crate::stop::StopWatcher;
use crate::subject::Subject;
use crate::{pacing, progress};
use clap::Args;
use fbrs_client::{Controller, Description, Options};
use fbrs_plant_models::Scenario;
use fbrs_rig::{Pace, Runner, Summary};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// A run ends when it has had no server for this long.
const LONGEST_OUTAGE: Duration = Duration::from_secs(10);
const DEFAULT_REPORT: &str = "fbrs-report.html";

#[derive(Args)]
pub struct Run {
    /// An FMI 2.0 co-simulation FMU to take the plant's place. Its code runs in this process
    #[arg(long = "plant", value_name = "FILE.fmu")]
    pub fmu: Option<PathBuf>,
    /// How many steps to run [default: the scenario's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    steps: Option<u64>,
    /// Wait for each reply instead of pacing by the clock
    #[arg(long, conflicts_with = "speed")]
    lockstep: bool,
    /// Run this many times faster than real time, deadlines included [default: 1, or more for a slow plant]
    #[arg(long, value_name = "X", value_parser = positive)]
    speed: Option<f64>,
    /// How each QP is solved [default: the controller's own method]
    #[arg(long, value_enum)]
    method: Option<MethodName>,
    /// Solve every QP without a warm start
    #[arg(long)]
    cold: bool,
    /// Write every step to this file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a report with charts to this file
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

impl Run {
    /// Asks for a report if no output was asked for.
    pub fn report_by_default(&mut self) {
        if self.report.is_none() && self.csv.is_none() && !self.json {
            self.report = default_report(DEFAULT_REPORT);
        }
    }

    pub fn once(
        &self,
        subject: &Subject,
        fmu: Option<&FmuPlant>,
        options: Options,
        stop: &StopWatcher,
    ) -> Outcome {
        let scenario = match fmu {
            Some(fmu) => fmu.scenario(subject)?,
            None => subject.scenario()?,
        };
        let steps = self.steps.unwrap_or(scenario.steps);
        let interval =
            if self.lockstep { None } else { Some(pacing::interval(scenario.period, steps, self.speed)) };
        let declared = Duration::from_secs_f64(pacing::declared_interval(scenario.period, interval));
        let control = options.interval(declared).open(self.request(subject))?;

        let budget = interval.map(Duration::from_secs_f64);
        let mut outputs = self.outputs(&scenario, control.description(), budget)?;
        let pace = budget.map_or(Pace::Lockstep, Pace::Every);
        let mut runner =
            Runner::new(scenario, control, pace).map_err(|error| Failure::Input(error.to_string()))?;

        // A run that ends early still has its summary and its files.
        let ending = drive(&mut runner, steps, &mut outputs, stop);
        let reconnections = runner.control().reconnections();
        drop(runner);
        let (mut summary, report) = outputs.finish()?;
        summary.reconnections = reconnections;
        self.print_summary(&summary, report)?;
        ending
    }

    fn request(&self, subject: &Subject) -> Controller {
        let mut controller = subject.request();
        if let Some(method) = self.method {
            controller = controller.method(method.into());
        }
        if self.cold {
            controller = controller.warm_start(false);
        }
        controller
    }

    fn outputs(
        &self,
        scenario: &Scenario,
        description: &Description,
        budget: Option<Duration>,
    ) -> Outcome<Outputs> {
        let mut outputs = Outputs::new(description, budget);
        if let Some(path) = &self.csv {
            outputs.with_trace(path, &scenario.plant.names().states, description)?;
        }
        if let Some(path) = &self.report {
            outputs.with_report(path, description)?;
        }
        Ok(outputs)
    }

    fn print_summary(&self, summary: &Summary, report: Option<PathBuf>) -> Outcome {
        if self.json {
            return print(serde_json::json!(summary));
        }
        print(crate::summary::text(summary))?;
        if let Some(path) = report {
            print(format!("\nReport: {}", path.display()))?;
        }
        Ok(())
    }
}

fn drive(runner: &mut Runner, steps: u64, outputs: &mut Outputs, stop: &StopWatcher) -> Outcome {
    let bar = progress::bar(steps, "steps");
    let mut last_reply = Instant::now();
    let mut outage = None;
    for step in 0..steps {
        if stop.has_arrived() {
            return Err(Failure::Run(format!("stopped by a signal after {step} of {steps} steps")));
        }
        let row = runner.step();
        outputs.add(&row, runner.control().description())?;
        if let Some(cause) = runner.plant_failure() {
            return Err(Failure::Run(format!("the plant failed at step {step}: {cause}")));
        }
        if !row.state.iter().chain(&row.outputs).all(|value| value.is_finite()) {
            return Err(Failure::Run(format!("the plant diverged at step {step}")));
        }
        outage = row.step.outage;
        if outage.is_none() && !row.step.late {
            last_reply = Instant::now();
        } else if outage.is_some() && last_reply.elapsed() > LONGEST_OUTAGE {
            break;
        }
        bar.inc(1);
    }
    bar.finish_and_clear();
    match outage {
        Some(error) => Err(Failure::Run(format!("the run ended without a server: {error}"))),
        None => Ok(()),
    }
}
