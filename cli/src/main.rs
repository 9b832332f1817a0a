//! The `fbrs` command: arguments and printing only.

mod arguments;
mod campaign;
mod check;
mod connect;
mod duties;
mod example;
mod failure;
mod fmu;
mod fmu_plant;
mod health;
mod layout;
mod list;
mod log;
mod method;
mod outputs;
mod pacing;
mod plant;
mod progress;
mod replay;
mod run;
mod schema;
mod serve;
mod simulate;
mod solution;
mod solve;
mod stdout;
mod stop;
mod subject;
mod summary;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// Real-time model predictive control over gRPC and UDP.
#[derive(Parser)]
#[command(
    name = "fbrs",
    version,
    after_help = "Exit status: 0 done, 1 ran and failed, 2 bad input or usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Close the loop on a simulated plant, through a server in this process
    Demo(simulate::Demo),
    /// Run the service
    Serve(serve::Serve),
    /// Close the loop on a simulated plant, against a running service
    Sim(simulate::Sim),
    /// Run a controller against many drawn plants and faults, and check its requirements
    Campaign(campaign::Prove),
    /// Run a plant open loop on a table of inputs
    Plant(plant::OpenLoop),
    /// Solve a QP, or a warm-started sequence of them
    Solve(solve::Solve),
    /// Validate a controller file, describe its QP and review its design
    Check(check::Check),
    /// Print the JSON Schema of controller files, for an editor
    Schema,
    /// List the example controller files, or print one
    Example(example::Show),
    /// Run a recording again and compare the inputs
    Replay(replay::Rerun),
    /// Print where each signal is in a controller's UDP datagrams
    Layout(layout::ShowLayout),
    /// Pack a controller as an FMI 2.0 co-simulation FMU that talks to the service
    Fmu(fmu::Fmu),
    /// List a running service's controllers and their signals
    List(list::List),
    /// Ask a running service whether it is serving
    Health(health::Health),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Demo(demo) => demo.run(),
        Command::Serve(serve) => serve.run(),
        Command::Sim(sim) => sim.run(),
        Command::Campaign(campaign) => campaign.run(),
        Command::Plant(plant) => plant.run(),
        Command::Solve(solve) => solve.run(),
        Command::Check(check) => check.run(),
        Command::Schema => schema::run(),
        Command::Example(example) => example.run(),
        Command::Replay(replay) => replay.run(),
        Command::Layout(layout) => layout.run(),
        Command::Fmu(fmu) => fmu.run(),
        Command::List(list) => list.run(),
        Command::Health(health) => health.run(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
