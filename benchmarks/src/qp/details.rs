//! The table with a row for every measurement.

use super::race::Measurement;
use super::sequence::Sequence;
use crate::table::{Table, row};

pub fn details(title: &str) -> Table {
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
            "first",
            "step mean",
            "step p99",
            "step max",
        ],
    )
}

pub fn add_details(table: &mut Table, sequence: &Sequence, cold: bool, measurements: &[Measurement]) {
    let start = if cold { "cold" } else { "warm" };
    let all = sequence.own.problems.len();
    for Measurement { solver, label, solves, steps } in measurements {
        let passed = solves.passed().len();
        let reached = solves.reached();
        let share = if reached < all {
            format!("{passed} of the first {reached}")
        } else {
            format!("{passed} of {all}")
        };
        table.rows.push(row![
            sequence.name,
            start,
            solver,
            label,
            share,
            solves.mean(),
            solves.p99(),
            solves.max(),
            solves.first(),
            steps.mean(),
            steps.p99(),
            steps.max()
        ]);
    }
}
