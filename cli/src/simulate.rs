//! `fbrs demo` and `fbrs sim`.

use crate::connect::Connect;
use crate::failure::{Failure, Outcome, print};
use crate::outputs::Outputs;
use crate::serve::{positive, stop_signal};
use crate::subject::Subject;
use clap::Args;
use fbrs_client::Options;
use fbrs_plant_models::Scenario;
use fbrs_rig::{Pace, Runner};
use fbrs_server::{Config, Server};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A slow plant is sped up to finish in this many seconds, but no further than the shortest interval.
const RUN_SECONDS: f64 = 25.0;
const SHORTEST_INTERVAL: f64 = 0.008;
/// Nor does a short run dawdle.
const LONGEST_INTERVAL: f64 = 0.25;
/// A run ends when it has had no server for this long.
const LONGEST_OUTAGE: Duration = Duration::from_secs(10);
const DEFAULT_REPORT: &str = "fbrs-report.html";

#[derive(Args)]
struct Run {
    /// How many steps to run [default: the scenario's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    steps: Option<u64>,
    /// Wait for each reply instead of pacing by the clock
    #[arg(long, conflicts_with = "speed")]
    lockstep: bool,
    /// Run this many times faster than real time, deadlines included [default: 1, or more for a slow plant]
    #[arg(long, value_name = "X", value_parser = positive)]
    speed: Option<f64>,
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

#[derive(Args)]
#[command(after_help = "Without --report, --csv or --json, a report is written to fbrs-report.html.")]
pub struct Demo {
    /// diesel, spacecraft, asteroid, f16, or a controller file
    #[arg(default_value = "diesel")]
    plant: PathBuf,
    #[command(flatten)]
    run: Run,
}

#[derive(Args)]
pub struct Sim {
    /// diesel, spacecraft, asteroid, f16, or a controller file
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
        let wants_default = self.run.report.is_none() && self.run.csv.is_none() && !self.run.json;
        if wants_default {
            let places = [PathBuf::from(DEFAULT_REPORT), std::env::temp_dir().join(DEFAULT_REPORT)];
            self.run.report = places.into_iter().find(|path| std::fs::File::create(path).is_ok());
        }
        let mut config = Config::ephemeral();
        // There is no other loop to protect, and a run that is too fast should show its misses.
        config.max_load = f64::INFINITY;
        let server = Server::start(config)?;
        self.run.once(&subject, Options::new(server.urls()), &std::thread::spawn(stop_signal()?))
    }
}

impl Sim {
    pub fn run(self) -> Outcome {
        let (subject, options, signal) =
            (checked(&self.plant)?, self.connect.options()?, std::thread::spawn(stop_signal()?));
        loop {
            match self.run.once(&subject, options.clone(), &signal) {
                Err(Failure::Run(_)) if self.repeat && signal.is_finished() => return Ok(()),
                Err(failure @ Failure::Run(_)) if self.repeat => {
                    failure.report();
                    std::thread::sleep(Duration::from_secs(1));
                }
                Ok(()) if self.repeat && !signal.is_finished() => {}
                outcome => return outcome,
            }
        }
    }
}

/// A file's faults are found here, where the message can name the file.
fn checked(plant: &Path) -> Outcome<Subject> {
    let subject = Subject::find(plant)?;
    subject.controller().map(|_| subject)
}

impl Run {
    /// The time between samples, in seconds.
    fn interval(&self, scenario: &Scenario, steps: u64) -> Option<f64> {
        let brisk = (RUN_SECONDS / steps as f64).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
        let interval = self.speed.map_or(scenario.period.min(brisk), |speed| scenario.period / speed);
        (!self.lockstep).then_some(interval.clamp(1e-9, 3600.0))
    }

    fn once(&self, subject: &Subject, options: Options, signal: &JoinHandle<()>) -> Outcome {
        let scenario = subject.scenario()?;
        let steps = self.steps.unwrap_or(scenario.steps);
        let interval = self.interval(&scenario, steps);
        // A simulation that is hurried on purpose, or that waits for every reply, has no claim to more of the server.
        let claimed = interval.map_or(scenario.period.max(1.0), |interval| {
            interval.max(scenario.period.min(SHORTEST_INTERVAL))
        });
        let control = options.interval(Duration::from_secs_f64(claimed)).open(subject.request())?;

        let budget = interval.map(Duration::from_secs_f64);
        let (mut outputs, states): (_, Vec<_>) = (
            Outputs::new(control.description(), budget),
            scenario.plant.names().states.into_iter().map(|name| name.0).collect(),
        );
        self.csv.iter().try_for_each(|path| outputs.with_trace(path, &states, control.description()))?;
        self.report.iter().try_for_each(|path| outputs.with_report(path, control.description()))?;
        let mut runner = Runner::new(scenario, control, budget.map_or(Pace::Lockstep, Pace::Every))
            .map_err(|error| Failure::Input(error.to_string()))?;

        let ending = drive(&mut runner, steps, &mut outputs, signal);
        let reconnections = runner.control().reconnections();
        drop(runner);
        let (mut summary, report) = outputs.finish()?;
        summary.reconnections = reconnections;
        print(if self.json {
            serde_json::json!(summary).to_string()
        } else {
            crate::summary::text(&summary)
        })?;
        report
            .filter(|_| !self.json)
            .map_or(Ok(()), |path| print(format!("\nReport: {}", path.display())))?;
        ending
    }
}

fn drive(runner: &mut Runner, steps: u64, outputs: &mut Outputs, signal: &JoinHandle<()>) -> Outcome {
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} steps, {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar =
        ProgressBar::with_draw_target(Some(steps), ProgressDrawTarget::stderr_with_hz(5)).with_style(style);
    let (mut last_reply, mut outage) = (Instant::now(), None);
    for step in 0..steps {
        if signal.is_finished() {
            return Err(Failure::Run(format!("stopped by a signal after {step} of {steps} steps")));
        }
        let row = runner.step();
        outputs.add(&row, runner.control().description())?;
        if !row.state.iter().all(|value| value.is_finite()) {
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
    outage.map_or(Ok(()), |error| Err(Failure::Run(format!("the run ended without a server: {error}"))))
}
