//! The paper's rig experiment: solve times and residuals on the diesel, in paced closed loop.

use super::paper::RESIDUAL;
use super::rig_loop::{Clock, RigLoop};
use super::{baselines, own, peers};
use crate::statistics::{mean, microseconds, quantile};
use crate::table::{Table, row};
use fbrs_plant_models::diesel;
use std::time::Duration;

/// The loops take turns in blocks of this many steps, so that all meet the same noise.
const BLOCK: usize = 125;
const COLUMNS: [&str; 9] =
    ["start", "solver", "mean", "p99", "worst", "overruns", "mean residual", "worst residual", "unsolved"];

#[derive(clap::Args)]
pub struct Rig {
    /// The steps of each loop. The whole drive has 3000
    #[arg(long, default_value_t = 1000)]
    steps: usize,
    /// Run only the solvers whose names contain one of these
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    only: Vec<String>,
}

impl Rig {
    pub fn run(self) -> Vec<Table> {
        let period = Duration::from_secs_f64(diesel::PERIOD);
        let mut loops = self.loops();
        let mut clock = Clock::new(period);
        for first in (0..self.steps).step_by(BLOCK) {
            for rig_loop in &mut loops {
                for _ in first..self.steps.min(first + BLOCK) {
                    rig_loop.step(&mut clock);
                }
            }
        }
        let title =
            format!("{} diesel steps at {period:?}, to a residual of {RESIDUAL:.0e} (µs)", self.steps);
        let mut table = Table::new(title, &COLUMNS);
        for RigLoop { solver, cold, times, residuals, .. } in &loops {
            table.rows.push(row![
                if *cold { "cold" } else { "warm" },
                solver,
                mean(times),
                quantile(times, 0.99),
                quantile(times, 1.0),
                times.iter().filter(|&&time| time > microseconds(period)).count(),
                mean(residuals),
                quantile(residuals, 1.0),
                residuals.iter().filter(|&&residual| residual > RESIDUAL).count()
            ]);
        }
        vec![table]
    }

    fn loops(&self) -> Vec<RigLoop> {
        let mut loops = Vec::new();
        for cold in [false, true] {
            // These have no warm start.
            let peers = if cold { peers::OF_THE_PAPER } else { &[] };
            for solver in own::METHODS.iter().chain(baselines::ALL).chain(peers) {
                if self.only.is_empty() || self.only.iter().any(|part| solver.name.contains(part)) {
                    loops.push(RigLoop::new(solver, cold, RESIDUAL));
                }
            }
        }
        loops
    }
}
