//! QP sequences: fbrs beside its peers, and the paper's comparison.

mod baselines;
mod forms;
mod own;
mod peers;
mod plot;
mod race;
mod sequence;

pub use sequence::Drive;

use crate::row;
use crate::table::{Table, mean, quantile};
use race::{Result, Rules, Solver, passed, race};
use sequence::{Form, Sequence};
use std::path::PathBuf;

/// The residual that every answer must reach: fbrs's default, and the paper's.
const RESIDUAL: f64 = 1e-6;
const PAPER_RESIDUAL: f64 = 1e-4;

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

/// Mean, 99th percentile and maximum of the times that count.
fn spread(times: &[f64]) -> [f64; 3] {
    let times = passed(times);
    [mean(&times), quantile(&times, 0.99), quantile(&times, 1.0)]
}

/// The least of a figure over the results that are ranked, and whose it is.
fn least<'a>(results: impl Iterator<Item = &'a Result>, figure: impl Fn(&Result) -> f64) -> (f64, &'a str) {
    let figures = results.filter(|result| result.is_ranked()).map(|result| (figure(result), result.solver));
    figures.filter(|figure| figure.0.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((f64::NAN, ""))
}

fn details(title: &str) -> Table {
    Table::new(
        title,
        &[
            "sequence",
            "start",
            "solver",
            "used as",
            "passed",
            "mean",
            "p99",
            "max",
            "step mean",
            "step p99",
            "step max",
        ],
    )
}

fn add_details(table: &mut Table, sequence: &Sequence, cold: bool, results: &[Result]) {
    for result in results {
        let (good, reached, all) =
            (passed(&result.times).len(), result.times.len(), sequence.own.problems.len());
        let share =
            if reached < all { format!("{good} of the first {reached}") } else { format!("{good} of {all}") };
        let ([mean, p99, max], step) = (spread(&result.times), spread(&result.steps));
        table.rows.push(row![
            sequence.name,
            if cold { "cold" } else { "warm" },
            result.solver,
            result.label,
            share,
            mean,
            p99,
            max,
            step[0],
            step[1],
            step[2]
        ]);
    }
}

/// fbrs first, and then the others on the forms that they are offered.
fn with_own<'a>(
    sequence: &Sequence,
    others: impl Iterator<Item = &'a Solver>,
    offered: &[Form],
    rules: Rules,
) -> Vec<Result> {
    let own = (&own::TUNED[0], std::slice::from_ref(&sequence.own));
    race(&[own].into_iter().chain(others.map(|solver| (solver, offered))).collect::<Vec<_>>(), rules)
}

impl Comparison {
    pub fn run(self) -> Vec<Table> {
        let columns = [
            "sequence",
            "variables",
            "warm mean",
            "fastest peer",
            "ratio",
            "warm max",
            "max ratio",
            "cold mean",
            "cold ratio",
            "step mean",
            "step ratio",
            "failed",
        ];
        let mut ratios =
            Table::new("fbrs in µs, and as a ratio to the fastest peer in each column", &columns);
        let (mut all, mut plotted) = (details("Every solver's best ways of use (µs)"), Vec::new());
        let peers: Vec<_> = peers::MODERN
            .iter()
            .filter(|peer| {
                self.peers.is_empty() || self.peers.iter().any(|name| name.eq_ignore_ascii_case(peer.0))
            })
            .collect();
        let solvers: Vec<&str> = ["fbrs"].into_iter().chain(peers.iter().map(|peer| peer.0)).collect();
        for (name, make) in sequence::all(self.sequences.as_deref()) {
            if !self.only.is_empty() && !self.only.iter().any(|part| name.contains(part)) {
                continue;
            }
            eprintln!("{name}");
            let sequence = make(&name);
            let [warm, cold] = [false, true].map(|cold| {
                let rules = Rules { residual: RESIDUAL, cold };
                let results = with_own(&sequence, peers.iter().copied(), &sequence.offered, rules);
                add_details(&mut all, &sequence, cold, &results);
                results
            });
            let failed: usize =
                [&warm[0], &cold[0]].map(|own| own.times.len() - passed(&own.times).len()).iter().sum();
            let compare = |results: &[Result], figure: &dyn Fn(&Result) -> f64| {
                let (own, (best, whose)) =
                    (least(results[..1].iter(), figure).0, least(results[1..].iter(), figure));
                (own, own / best, format!("{whose} {best:.*}", if best < 100.0 { 2 } else { 0 }))
            };
            let (mean, max) = (
                compare(&warm, &|result| spread(&result.times)[0]),
                compare(&warm, &|result| spread(&result.times)[2]),
            );
            let (cold, step) = (
                compare(&cold, &|result| spread(&result.times)[0]),
                compare(&warm, &|result| spread(&result.steps)[0]),
            );
            let variables = sequence.offered[0].problems[0].linear_cost.len();
            ratios.rows.push(row![
                name, variables, mean.0, mean.2, mean.1, max.0, max.1, cold.0, cold.1, step.0, step.1, failed
            ]);
            let best_of = |solver: &&str| {
                least(warm.iter().filter(|result| result.solver == *solver), |result| {
                    spread(&result.times)[0]
                })
                .0
            };
            plotted.push((name, solvers.iter().map(best_of).collect()));
        }
        self.plot.iter().for_each(|path| plot::draw(path, &solvers, &plotted).unwrap());
        vec![ratios, all]
    }
}

pub fn paper() -> Vec<Table> {
    let mut all = details("The paper's comparison, to a residual of 1e-4 (µs)");
    let mut steps = Table::new("The whole controller step (µs)", &["plant", "median", "mean", "p99", "max"]);
    for name in fbrs_plant_models::BUILT_IN {
        eprintln!("{name}");
        let sequence = sequence::plant(name);
        let [mean, p99, max] = spread(&sequence.steps);
        steps.rows.push(row![name, quantile(&sequence.steps, 0.5), mean, p99, max]);
        for cold in [false, true] {
            let solvers = own::PLAIN.iter().chain(baselines::ALL).chain(peers::OF_THE_PAPER);
            let rules = Rules { residual: PAPER_RESIDUAL, cold };
            add_details(
                &mut all,
                &sequence,
                cold,
                &with_own(&sequence, solvers, &sequence.offered[..1], rules),
            );
        }
    }
    vec![all, steps]
}
