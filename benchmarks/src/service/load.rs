//! How many loops one server core keeps up with.

use super::process::{Process, apart, pin};
use super::rig::{PERIOD, open, paced, sample};
use super::steal::{Try, calmest};
use crate::drive::Drive;
use crate::statistics::{microseconds, quantile};
use crate::table::{Table, row};
use fbrs_client::Step;
use std::time::{Duration, Instant};

const LOOP_COUNTS: [usize; 8] = [10, 20, 30, 40, 50, 70, 100, 150];
const STEPS: usize = 1000;
/// Time for every loop's thread to start before the first step.
const LEAD_IN: Duration = Duration::from_millis(100);

struct Load {
    missed_percent: f64,
    /// Microseconds.
    p99_round_trip: f64,
    server_time_per_step: f64,
}

/// The loops are spread over the period, and over the drive.
fn under_load(server: &Process, diesel: &Drive, loops: usize) -> Load {
    let mut controls: Vec<_> = (0..loops).map(|_| open(&server.url, "diesel")).collect();
    let start = Instant::now() + LEAD_IN;
    let busy_before = server.busy_microseconds();
    // The loops outlive their threads, so that closing them is not counted.
    let steps: Vec<Vec<Step>> = std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for (i, control) in controls.iter_mut().enumerate() {
            let start = start + PERIOD * i as u32 / loops as u32;
            let first = i * diesel.samples.len() / loops;
            let run = move || paced(start, first..first + STEPS, |k| control.step(sample(diesel, k)));
            threads.push(scope.spawn(run));
        }
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    let busy = server.busy_microseconds() - busy_before;
    let steps = steps.concat();
    let missed = steps.iter().filter(|step| step.late).count();
    let round_trips: Vec<_> = steps.iter().map(|step| microseconds(step.round_trip)).collect();
    Load {
        missed_percent: 100.0 * missed as f64 / steps.len() as f64,
        p99_round_trip: quantile(&round_trips, 0.99),
        server_time_per_step: busy / steps.len() as f64,
    }
}

pub fn load(diesel: &Drive) -> Table {
    let mut table = Table::new(
        "Diesel loops at 8 ms on one server core",
        &["loops", "server", "missed %", "p99 µs", "server µs per step", "stolen %"],
    );
    let server = apart(|| Process::fbrs(&["--max-load", "100"]));
    let echo = apart(Process::echo);
    for loops in LOOP_COUNTS {
        for (name, server) in [("fbrs", &server), ("echo", &echo)] {
            let Try { result: load, stolen_percent } = calmest(|| under_load(server, diesel, loops));
            table.rows.push(row![
                loops,
                name,
                load.missed_percent,
                load.p99_round_trip,
                load.server_time_per_step,
                stolen_percent
            ]);
        }
    }
    pin(None);
    table
}
