//! The paper's comparison, on its four problems.

use super::details::{add_details, details};
use super::entry::Rules;
use super::race::race;
use super::{baselines, own, peers, sequence};
use crate::statistics::{mean, quantile};
use crate::table::{Table, row};

/// The residual that every answer must reach, which is the paper's.
pub const RESIDUAL: f64 = 1e-4;

pub fn paper() -> Vec<Table> {
    let mut all = details("The paper's comparison, to a residual of 1e-4 (µs)");
    let mut steps = Table::new("The whole controller step (µs)", &["plant", "median", "mean", "p99", "max"]);
    let solvers: Vec<_> =
        [&own::PLAIN].into_iter().chain(baselines::ALL).chain(peers::OF_THE_PAPER).collect();
    for name in fbrs_plant_models::BUILT_IN {
        eprintln!("{name}");
        let sequence = sequence::plant(name);
        let times = &sequence.steps;
        steps.rows.push(row![
            name,
            quantile(times, 0.5),
            mean(times),
            quantile(times, 0.99),
            quantile(times, 1.0)
        ]);
        let condensed = &sequence.offered[..1];
        for cold in [false, true] {
            let measurements = race(&sequence.own, &solvers, condensed, Rules { residual: RESIDUAL, cold });
            add_details(&mut all, &sequence, cold, &measurements);
        }
    }
    vec![all, steps]
}
