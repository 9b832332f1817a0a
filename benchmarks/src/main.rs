//! The benchmarks. docs/performance.md gives their method and results.

mod accuracy;
mod campaign;
mod chain;
mod dead_time;
mod diesel;
mod drive;
mod folder;
#[cfg(feature = "peers")]
mod limits;
mod nonlinear;
mod qp;
mod scaling;
mod service;
mod statistics;
mod sum;
mod table;

use clap::{Parser, Subcommand};
use std::path::PathBuf;

#[derive(Parser)]
#[command(bin_name = "benchmarks/run")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print JSON instead of tables
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// QP sequences beside DAQP, OSQP, PIQP, HPIPM and Clarabel
    Peers(qp::Comparison),
    /// The worst step of random loops that cross their limits, beside PIQP and HPIPM
    #[cfg(feature = "peers")]
    Limits(limits::Limits),
    /// Nonlinear MPC from equations beside acados
    Nonlinear(nonlinear::Nonlinear),
    /// The paper's comparison on its four problems
    Paper,
    /// The paper's rig experiment: each solver drives the diesel in real time
    Rig(qp::Rig),
    /// Control of the diesel under model error and noise: MPC beside feedforward and PI
    Diesel,
    /// Step time and memory against the horizon
    Scaling,
    /// Step time against the dead times of a transfer matrix
    DeadTime,
    /// Round trips, load and memory of the running service
    Service(service::Service),
    /// Time and memory of campaigns, on one core and on two
    Campaign,
    /// Solve a folder of QP files and check them against its objectives.json
    Accuracy {
        folder: PathBuf,
        #[arg(long, default_value = "1e-8")]
        tol: f64,
    },
    /// The bare gRPC echo that `service` starts
    #[command(hide = true)]
    Echo,
}

fn main() {
    let Arguments { command, json } = Arguments::parse();
    let tables = match command {
        Command::Peers(comparison) => comparison.run(),
        #[cfg(feature = "peers")]
        Command::Limits(limits) => limits.run(),
        Command::Nonlinear(nonlinear) => nonlinear.run(),
        Command::Paper => qp::paper(),
        Command::Rig(rig) => rig.run(),
        Command::Diesel => diesel::run(),
        Command::Scaling => scaling::run(),
        Command::DeadTime => dead_time::run(),
        Command::Service(service) => service.run(),
        Command::Campaign => campaign::run(),
        Command::Accuracy { folder, tol } => accuracy::run(&folder, tol),
        Command::Echo => service::echo(),
    };
    if json {
        println!("{}", tables.iter().map(table::Table::json).collect::<serde_json::Value>());
    } else {
        println!("Instruction set: {}\n", fbrs_kernels::instruction_set());
        for table in tables {
            println!("{table}");
        }
    }
}
