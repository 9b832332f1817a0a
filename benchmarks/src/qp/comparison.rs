//! fbrs beside its modern peers.

use super::contender::Solver;
use super::details::{add_details, details};
use super::entry::Rules;
use super::race::{Measurement, race};
use super::sequence::{self, Sequence};
use super::{own, peers, plot};
use crate::table::{Table, row};
use serde_json::Value;
use std::path::PathBuf;

/// The residual that every answer must reach, which is fbrs's default.
const RESIDUAL: f64 = 1e-6;
const COLUMNS: [&str; 15] = [
    "sequence",
    "QPs",
    "variables",
    "warm mean",
    "fastest peer",
    "ratio",
    "warm max",
    "max ratio",
    "first QP",
    "first ratio",
    "cold mean",
    "cold ratio",
    "step mean",
    "step ratio",
    "failed",
];

#[derive(clap::Args)]
pub struct Comparison {
    /// Add the .jsonl sequences in this folder
    #[arg(long, value_name = "DIR")]
    sequences: Option<PathBuf>,
    /// Run only the sequences whose names contain one of these
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    only: Vec<String>,
    /// Run only these peers
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    peers: Vec<String>,
    /// Draw the warm means to this file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl Comparison {
    pub fn run(self) -> Vec<Table> {
        let mut ratios =
            Table::new("fbrs in µs, and as a ratio to the fastest peer in each column", &COLUMNS);
        let mut all = details("Every solver's best ways of use (µs)");
        let mut plotted = Vec::new();
        let peers: Vec<_> = peers::MODERN.iter().filter(|peer| self.wants_peer(peer)).collect();
        let solvers: Vec<_> =
            [own::TUNED.name].into_iter().chain(peers.iter().map(|peer| peer.name)).collect();
        for (name, make) in sequence::all(self.sequences.as_deref()) {
            if !self.wants_sequence(&name) {
                continue;
            }
            eprintln!("{name}");
            let sequence = make(&name);
            let warm =
                race(&sequence.own, &peers, &sequence.offered, Rules { residual: RESIDUAL, cold: false });
            let cold =
                race(&sequence.own, &peers, &sequence.offered, Rules { residual: RESIDUAL, cold: true });
            add_details(&mut all, &sequence, false, &warm);
            add_details(&mut all, &sequence, true, &cold);
            ratios.rows.push(summary(&sequence, &warm, &cold));
            let times = solvers.iter().map(|solver| best_mean(&warm, solver)).collect();
            plotted.push(plot::Row { sequence: name, times });
        }
        if let Some(path) = &self.plot {
            plot::draw(path, &solvers, &plotted).unwrap();
        }
        vec![ratios, all]
    }

    fn wants_peer(&self, peer: &Solver) -> bool {
        self.peers.is_empty() || self.peers.iter().any(|name| name.eq_ignore_ascii_case(peer.name))
    }

    fn wants_sequence(&self, name: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|part| name.contains(part))
    }
}

/// A time that is read off a measurement.
type Figure = fn(&Measurement) -> f64;

struct Fastest {
    time: f64,
    solver: &'static str,
}

/// Among the measurements that are ranked. The time is NaN if there are none.
fn fastest<'a>(measurements: impl IntoIterator<Item = &'a Measurement>, figure: Figure) -> Fastest {
    measurements
        .into_iter()
        .filter(|measured| measured.solves.is_ranked())
        .map(|measured| Fastest { time: figure(measured), solver: measured.solver })
        .filter(|candidate| candidate.time.is_finite())
        .min_by(|a, b| a.time.total_cmp(&b.time))
        .unwrap_or(Fastest { time: f64::NAN, solver: "" })
}

fn best_mean(measurements: &[Measurement], solver: &str) -> f64 {
    let its_own = measurements.iter().filter(|measured| measured.solver == solver);
    fastest(its_own, |measured| measured.solves.mean()).time
}

/// One figure of fbrs, against the fastest peer's.
struct Standing {
    own: f64,
    ratio: f64,
    peer: Fastest,
}

fn standing(measurements: &[Measurement], figure: Figure) -> Standing {
    let (own, peers) = measurements.split_at(1);
    let own = fastest(own, figure).time;
    let peer = fastest(peers, figure);
    Standing { own, ratio: own / peer.time, peer }
}

/// A row of `COLUMNS`.
fn summary(sequence: &Sequence, warm: &[Measurement], cold: &[Measurement]) -> Vec<Value> {
    let variables = sequence.offered[0].problems[0].linear_cost.len();
    let failed = warm[0].solves.failures() + cold[0].solves.failures();
    let mean = standing(warm, |measured| measured.solves.mean());
    let max = standing(warm, |measured| measured.solves.max());
    let first = standing(warm, |measured| measured.solves.first());
    let step = standing(warm, |measured| measured.steps.mean());
    let cold = standing(cold, |measured| measured.solves.mean());
    let Fastest { time, solver } = mean.peer;
    let decimals = if time < 100.0 { 2 } else { 0 };
    let peer = format!("{solver} {time:.decimals$}");
    row![
        sequence.name,
        sequence.own.problems.len(),
        variables,
        mean.own,
        peer,
        mean.ratio,
        max.own,
        max.ratio,
        first.own,
        first.ratio,
        cold.own,
        cold.ratio,
        step.own,
        step.ratio,
        failed
    ]
}
