//! The loops' outcomes as tables.

use super::answer::{FREE_CROSSING, INPUT_ACCURACY, LIMIT_ACCURACY, OBJECTIVE_ACCURACY};
use super::outcome::{Outcome, PeerOutcome, Peers, slowest_first};
use crate::statistics::{geometric_mean, quantile};
use crate::table::{Table, row};
use serde_json::Value;

type Pick = fn(&Peers) -> &PeerOutcome;

const PEERS: [(&str, Pick); 2] = [("PIQP", |peers| &peers.piqp), ("HPIPM", |peers| &peers.hpipm)];
const LOOP_COLUMNS: [&str; 16] = [
    "loop",
    "states",
    "inputs",
    "outputs",
    "horizon",
    "median",
    "worst",
    "at step",
    "most iterations",
    "PIQP worst",
    "PIQP ratio",
    "HPIPM worst",
    "HPIPM ratio",
    "fallbacks",
    "longest run",
    "run at the end",
];

fn worst(outcome: &Outcome) -> f64 {
    quantile(&outcome.times, 1.0)
}

fn loop_row(outcome: &Outcome) -> Vec<Value> {
    let design = &outcome.design;
    let mut row = row![
        design.name,
        design.signals.states.len(),
        design.signals.inputs.len(),
        design.signals.outputs.len(),
        design.horizon,
        quantile(&outcome.times, 0.5),
        worst(outcome),
        slowest_first(&outcome.times).first(),
        outcome.most_iterations
    ];
    for (_, pick) in PEERS {
        let time = outcome.peers.as_ref().map_or(f64::NAN, |peers| pick(peers).worst);
        row.extend(row![time, worst(outcome) / time]);
    }
    match &outcome.paced {
        Some(Ok(fallbacks)) => row.extend(row![fallbacks.count, fallbacks.longest_run, fallbacks.at_end]),
        Some(Err(error)) => row.extend(row![format!("not opened: {error}")]),
        None => {}
    }
    row.resize(LOOP_COLUMNS.len(), Value::Null);
    row
}

fn loops(outcomes: &[Outcome]) -> Table {
    let mut table = Table::new("Our whole step, beside each peer's worst solve (µs)", &LOOP_COLUMNS);
    table.rows.extend(outcomes.iter().map(loop_row));
    table
}

/// How many steps, and the first of them.
fn steps(steps: &[usize]) -> String {
    match steps.first() {
        Some(first) => format!("{} (step {first} first)", steps.len()),
        None => "0".to_owned(),
    }
}

fn checks(outcomes: &[Outcome]) -> Table {
    let title = format!(
        "Steps that missed the first input by {INPUT_ACCURACY:.0e} of its range, the objective by a relative \
         {OBJECTIVE_ACCURACY:.0e} or a hard limit by {LIMIT_ACCURACY:.0e}; crossings cost from {FREE_CROSSING:.0e}"
    );
    let columns = [
        "loop",
        "steps",
        "fbrs unsolved",
        "fbrs wrong",
        "no two agree",
        "PIQP failed",
        "PIQP used as",
        "HPIPM failed",
        "HPIPM used as",
    ];
    let mut table = Table::new(title, &columns);
    for outcome in outcomes {
        let mut row = row![outcome.design.name, outcome.times.len(), outcome.unsolved];
        if let Some(peers) = &outcome.peers {
            row.extend(row![steps(&peers.wrong), steps(&peers.unsettled)]);
            for (_, pick) in PEERS {
                row.extend(row![pick(peers).failures, pick(peers).setting]);
            }
        }
        row.resize(columns.len(), Value::Null);
        table.rows.push(row);
    }
    table
}

fn ratios(outcomes: &[Outcome]) -> Table {
    let columns = ["peer", "loops", "geometric mean", "worst ratio", "on loop", "steps that it failed"];
    let mut table = Table::new("Our worst step over each peer's", &columns);
    for (peer, pick) in PEERS {
        let mut names = Vec::new();
        let mut ratios = Vec::new();
        let mut failures = 0;
        for outcome in outcomes {
            let Some(measured) = outcome.peers.as_ref().map(pick) else { continue };
            failures += measured.failures;
            if measured.worst.is_finite() {
                names.push(&outcome.design.name);
                ratios.push(worst(outcome) / measured.worst);
            }
        }
        if let Some(&largest) = slowest_first(&ratios).first() {
            let mean = geometric_mean(&ratios);
            table.rows.push(row![peer, ratios.len(), mean, ratios[largest], names[largest], failures]);
        }
    }
    table
}

pub fn tables(outcomes: &[Outcome]) -> Vec<Table> {
    vec![loops(outcomes), checks(outcomes), ratios(outcomes)]
}
