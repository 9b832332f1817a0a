//! How many loops one server core keeps up with.

use super::process::{Process, apart, pin};
use super::rig::{PERIOD, open, paced, sample};
use super::steal::{Try, try_once};
use crate::drive::Drive;
use crate::statistics::{mean, microseconds, quantile};
use crate::table::{Table, row};
use fbrs_client::Step;
use serde_json::Value;
use std::time::{Duration, Instant};

/// Time for every loop's thread to start before the first step.
const LEAD_IN: Duration = Duration::from_millis(100);

const COLUMNS: [&str; 8] = [
    "loops",
    "server",
    "least missed %",
    "mean missed %",
    "worst missed %",
    "worst p99 µs",
    "server µs per step",
    "most stolen %",
];

#[derive(clap::Args)]
pub struct LoadTest {
    /// How often the load part is run
    #[arg(long, default_value_t = 4)]
    runs: usize,
    /// Its counts of loops
    #[arg(long, value_delimiter = ',', default_value = "10,20,30,40,50,70")]
    loops: Vec<usize>,
    /// The steps of each of its loops in a run
    #[arg(long, default_value_t = 500)]
    steps: usize,
}

struct Load {
    missed_percent: f64,
    /// Microseconds.
    p99_round_trip: f64,
    server_time_per_step: f64,
}

/// The loops are spread over the period, and over the drive.
fn under_load(server: &Process, diesel: &Drive, loops: usize, steps: usize) -> Load {
    let mut controls: Vec<_> = (0..loops).map(|_| open(&server.url, "diesel")).collect();
    let start = Instant::now() + LEAD_IN;
    let busy_before = server.busy_microseconds();
    // The loops outlive their threads, so that closing them is not counted.
    let steps: Vec<Vec<Step>> = std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for (i, control) in controls.iter_mut().enumerate() {
            let start = start + PERIOD * i as u32 / loops as u32;
            let first = i * diesel.samples.len() / loops;
            let run = move || paced(start, first..first + steps, |k| control.step(sample(diesel, k)));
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

fn summary(loops: usize, server: &str, runs: &[Try<Load>]) -> Vec<Value> {
    let of_runs = |figure: fn(&Try<Load>) -> f64| runs.iter().map(figure).collect::<Vec<_>>();
    let missed = of_runs(|run| run.result.missed_percent);
    row![
        loops,
        server,
        quantile(&missed, 0.0),
        mean(&missed),
        quantile(&missed, 1.0),
        quantile(&of_runs(|run| run.result.p99_round_trip), 1.0),
        mean(&of_runs(|run| run.result.server_time_per_step)),
        quantile(&of_runs(|run| run.stolen_percent), 1.0)
    ]
}

/// The runs of one count of loops.
#[derive(Default)]
struct Runs {
    fbrs: Vec<Try<Load>>,
    echo: Vec<Try<Load>>,
}

impl LoadTest {
    /// Every run counts, however disturbed, since the question is what holds each time.
    pub fn run(&self, diesel: &Drive) -> Table {
        let mut counts: Vec<Runs> = self.loops.iter().map(|_| Runs::default()).collect();
        for _ in 0..self.runs {
            let server = apart(|| Process::fbrs(&["--max-load", "100"]));
            let echo = apart(Process::echo);
            for (&loops, runs) in self.loops.iter().zip(&mut counts) {
                runs.fbrs.push(try_once(|| under_load(&server, diesel, loops, self.steps)));
                runs.echo.push(try_once(|| under_load(&echo, diesel, loops, self.steps)));
            }
        }
        pin(None);
        let title =
            format!("Diesel loops at 8 ms on one server core, in {} runs of {} steps", self.runs, self.steps);
        let mut table = Table::new(title, &COLUMNS);
        for (&loops, runs) in self.loops.iter().zip(&counts) {
            table.rows.push(summary(loops, "fbrs", &runs.fbrs));
            table.rows.push(summary(loops, "echo", &runs.echo));
        }
        table
    }
}
