//! Round trips: by transport, by client, and beside a heavy neighbour.

use super::echo::Bare;
use super::process::{Process, apart, pin, repository};
use super::rig::{PERIOD, message, open, paced, sample};
use crate::drive::Drive;
use crate::statistics::{microseconds, quantile};
use crate::table::{Table, row};
use fbrs_client::{Controller, Loop, Options, Step};
use std::collections::BTreeMap;
use std::ops::Range;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// Contenders take turns in blocks of this many steps, so that all meet the same noise.
const BLOCK: usize = 125;
pub const BLOCKS: usize = 24;

pub fn block(index: usize) -> Range<usize> {
    index * BLOCK..(index + 1) * BLOCK
}

fn round_trips(steps: &[Step]) -> Vec<f64> {
    steps.iter().map(|step| microseconds(step.round_trip)).collect()
}

/// A row for each name and its microseconds. The ratio is to the first.
pub fn percentiles(title: &str, rows: &[(&str, Vec<f64>)]) -> Table {
    let mut table = Table::new(title, &["", "p50", "p99", "p99.9", "max", "p50 ratio"]);
    let (_, baseline) = &rows[0];
    for (name, times) in rows {
        let [p50, p99, p999, max] = [0.5, 0.99, 0.999, 1.0].map(|share| quantile(times, share));
        table.rows.push(row![name, p50, p99, p999, max, p50 / quantile(baseline, 0.5)]);
    }
    table
}

pub fn round_trip(diesel: &Drive) -> Table {
    let socket_path = std::env::temp_dir().join(format!("fbrs-benchmark-{}", std::process::id()));
    let unix_url = format!("unix:{}", socket_path.display());
    let echo = Process::echo();
    let server = Process::fbrs(&["--listen", &unix_url]);
    let (tcp_url, _) = server.url.split_once(' ').unwrap();
    let mut bare = Bare::open(&echo.url);
    let mut tcp = open(tcp_url, "diesel");
    let mut unix = open(&unix_url, "diesel");

    let mut echo_times = Vec::new();
    let mut tcp_steps = Vec::new();
    let mut unix_steps = Vec::new();
    let mut polling_steps = Vec::new();
    for index in 0..BLOCKS {
        let play =
            |control: &mut Loop| paced(Instant::now(), block(index), |k| control.step(sample(diesel, k)));
        echo_times.extend(paced(Instant::now(), block(index), |k| bare.call(message(diesel, k))));
        tcp_steps.extend(play(&mut tcp));
        unix_steps.extend(play(&mut unix));
        // This server keeps a core busy, so it lives only for its own block.
        let polling = Process::fbrs(&["--busy-poll"]);
        polling_steps.extend(play(&mut open(&polling.url, "diesel")));
    }
    _ = std::fs::remove_file(&socket_path);
    let rows = [
        ("bare gRPC echo", echo_times),
        ("fbrs", round_trips(&tcp_steps)),
        ("fbrs, Unix socket", round_trips(&unix_steps)),
        ("fbrs, --busy-poll", round_trips(&polling_steps)),
        ("of fbrs: turnaround", tcp_steps.iter().map(|step| microseconds(step.turnaround)).collect()),
        ("of fbrs: solve", tcp_steps.iter().map(|step| microseconds(step.solve)).collect()),
    ];
    percentiles("Diesel round trip at 8 ms (µs)", &rows)
}

/// The other kinds of controller, at the diesel's pace.
pub fn controllers(diesel: &Drive) -> Table {
    /// So that the longest drive is played once.
    const BLOCKS: usize = 12;
    let echo = Process::echo();
    let server = Process::fbrs(&[]);
    let mut bare = Bare::open(&echo.url);
    let contender = |name: &'static str| {
        let control = Options::new([&server.url]).interval(PERIOD).open(Controller::named(name)).unwrap();
        Contender { name, drive: Drive::built_in(name), control, steps: Vec::new() }
    };
    let mut contenders = ["f16", "diesel", "diesel-economic"].map(contender);
    let mut echo_times = Vec::new();
    for index in 0..BLOCKS {
        echo_times.extend(paced(Instant::now(), block(index), |k| bare.call(message(diesel, k))));
        for Contender { drive, control, steps, .. } in &mut contenders {
            steps.extend(paced(Instant::now(), block(index), |k| control.step(sample(drive, k))));
        }
    }
    let mut rows = vec![("bare gRPC echo", echo_times)];
    for Contender { name, steps, .. } in &contenders {
        rows.push((name, round_trips(steps)));
        rows.push(("of that: turnaround", steps.iter().map(|step| microseconds(step.turnaround)).collect()));
    }
    percentiles("Each kind of controller's round trip at 8 ms (µs)", &rows)
}

struct Contender {
    name: &'static str,
    drive: Drive,
    control: Loop,
    steps: Vec<Step>,
}

pub fn clients(diesel: &Drive) -> Table {
    /// The machine's speed drifts, so the clients take short turns.
    const TURNS: usize = 10;
    const STEPS_IN_TURN: usize = 150;
    let script = repository().join("benchmarks/clients");
    assert!(Command::new(&script).arg("install").status().unwrap().success(), "benchmarks/clients failed");
    let server = Process::fbrs(&[]);
    let mut control = open(&server.url, "diesel");
    let mut rust = Vec::new();
    let mut others: BTreeMap<String, Vec<f64>> = BTreeMap::new();
    for _ in 0..TURNS {
        let mut turn = Command::new(&script);
        let output =
            turn.arg(&server.url).arg(STEPS_IN_TURN.to_string()).stderr(Stdio::inherit()).output().unwrap();
        let timed: Vec<(String, Vec<f64>)> =
            serde_json::from_slice(&output.stdout).expect("benchmarks/clients failed");
        for (name, times) in timed {
            others.entry(name).or_default().extend(times);
        }
        // The whole call, as for the other clients.
        let step_at_rest = |_| {
            let started = Instant::now();
            control.step(sample(diesel, 0));
            microseconds(started.elapsed())
        };
        rust.extend(paced(Instant::now(), 0..STEPS_IN_TURN, step_at_rest));
    }
    let mut rows = vec![("Rust", rust)];
    rows.extend(others.iter().map(|(name, times)| (name.as_str(), times.clone())));
    percentiles("Each client's call, diesel at rest, at 8 ms (µs)", &rows)
}

pub fn isolation(diesel: &Drive) -> Table {
    let server = apart(|| Process::fbrs(&[]));
    let asteroid = Drive::built_in("asteroid");
    let busy = AtomicBool::new(false);
    let done = AtomicBool::new(false);
    let mut control = open(&server.url, "diesel");
    let mut neighbour = open(&server.url, "asteroid");
    let mut alone = Vec::new();
    let mut beside = Vec::new();
    std::thread::scope(|scope| {
        // The asteroid runs in lockstep, so it takes all of the core that it is left.
        scope.spawn(|| {
            let mut k: usize = 0;
            while !done.load(Relaxed) {
                if busy.load(Relaxed) {
                    if k.is_multiple_of(asteroid.samples.len()) {
                        neighbour = open(&server.url, "asteroid");
                    }
                    neighbour.step(sample(&asteroid, k));
                } else {
                    std::thread::sleep(PERIOD);
                }
                k += 1;
            }
        });
        for index in 0..2 * BLOCKS {
            let with_neighbour = index % 2 == 1;
            busy.store(with_neighbour, Relaxed);
            let step = |k| microseconds(control.step(sample(diesel, k)).round_trip);
            let times = if with_neighbour { &mut beside } else { &mut alone };
            times.extend(paced(Instant::now() + PERIOD, block(index), step));
        }
        done.store(true, Relaxed);
    });
    pin(None);
    let rows = [("alone", alone), ("beside an asteroid loop", beside)];
    percentiles("A diesel loop's round trip, with both loops on one server core (µs)", &rows)
}
