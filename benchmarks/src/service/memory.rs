//! Whether the server's memory grows with steps, or with streams that break.

use super::echo::Bare;
use super::process::Process;
use super::rig::{message, open, paced, sample};
use crate::drive::Drive;
use crate::table::{Table, row};
use std::time::{Duration, Instant};

pub fn memory(diesel: &Drive) -> Table {
    let server = Process::fbrs(&[]);
    let mut table = Table::new("The server's resident memory", &["after", "MB"]);
    let mut note = |what: String| table.rows.push(row![what, server.resident_megabytes()]);
    let mut control = open(&server.url, "diesel");
    paced(Instant::now(), 0..500, |k| control.step(sample(diesel, k)));
    note("500 paced steps of one loop".into());
    for k in 1..=1_000_000 {
        control.step(sample(diesel, k).budget(Duration::from_secs(1)));
        if [100_000, 500_000, 1_000_000].contains(&k) {
            note(format!("{k} steps in lockstep"));
        }
    }
    for k in 1..=10_000 {
        Bare::open(&server.url).call(message(diesel, k));
        if [1000, 5000, 10_000].contains(&k) {
            note(format!("{k} opened and broken streams"));
        }
    }
    table
}
