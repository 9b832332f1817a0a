//! The running service on loopback: round trips, load, isolation and memory.

mod echo;
mod process;
mod steal;

pub use echo::echo;

use crate::qp::Drive;
use crate::row;
use crate::table::{Table, quantile};
use echo::Bare;
use fbrs_client::{Controller, Loop, Options, Sample, Step};
use fbrs_proto::v1::{self, run_request::Kind};
use process::{Process, pin, repository};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use steal::calmest;

const PERIOD: Duration = Duration::from_millis(8);
/// Contenders take turns in blocks of this many steps, so that all meet the same noise.
const BLOCK: usize = 125;
const BLOCKS: usize = 24;
const LOOP_COUNTS: [usize; 8] = [10, 20, 30, 40, 50, 70, 100, 150];
const LOAD_STEPS: usize = 1000;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    RoundTrip,
    Clients,
    Load,
    Isolation,
    Memory,
}

#[derive(clap::Args)]
pub struct Service {
    /// Run only these parts
    #[arg(long, value_enum, value_delimiter = ',')]
    only: Vec<Part>,
}

fn drive(name: &str) -> Drive {
    Drive::record(
        fbrs_server::Catalog::built_in().controller(name).unwrap().unwrap(),
        fbrs_plant_models::built_in(name).unwrap(),
    )
}

fn open(server: &Process, name: &str) -> Loop {
    Options::new([&server.url]).open(Controller::named(name)).unwrap()
}

fn sample(drive: &Drive, k: usize) -> Sample {
    let (state, demand, applied) = &drive.0[k % drive.0.len()];
    Sample::new(state)
        .reference(&demand.reference)
        .input_reference(&demand.input_reference)
        .disturbance(&demand.disturbance)
        .applied(applied)
}

fn message(drive: &Drive, k: usize) -> Kind {
    let (measurement, demand, applied) = drive.0[k % drive.0.len()].clone();
    let (reference, input_reference, disturbance) =
        (demand.reference, demand.input_reference, demand.disturbance);
    Kind::Sample(v1::Sample {
        step: k as u64,
        measurement,
        reference,
        input_reference,
        disturbance,
        applied,
        ..Default::default()
    })
}

fn paced<T>(start: Instant, steps: std::ops::Range<usize>, mut step: impl FnMut(usize) -> T) -> Vec<T> {
    let tick = |(count, k)| {
        std::thread::sleep((start + PERIOD * count).saturating_duration_since(Instant::now()));
        step(k)
    };
    (1..).zip(steps).map(tick).collect()
}

fn microseconds(step: &Step) -> f64 {
    step.round_trip.as_secs_f64() * 1e6
}

fn tails(title: &str) -> Table {
    Table::new(title, &["", "p50", "p99", "p99.9", "max", "p50 ratio"])
}

fn add_tails(table: &mut Table, rows: &[(&str, Vec<f64>)]) {
    for (name, times) in rows {
        let [p50, p99, p999, max] = [0.5, 0.99, 0.999, 1.0].map(|share| quantile(times, share));
        table.rows.push(row![name, p50, p99, p999, max, p50 / quantile(&rows[0].1, 0.5)]);
    }
}

fn round_trip(diesel: &Drive) -> Table {
    let socket = format!(
        "unix:{}",
        std::env::temp_dir().join(format!("fbrs-benchmark-{}", std::process::id())).display()
    );
    let (echo, mut server) = (Process::echo(), Process::fbrs(&["--listen", &socket]));
    server.url.truncate(server.url.find(' ').unwrap());
    let (mut bare, mut tcp, mut unix) = (
        Bare::open(&echo.url),
        open(&server, "diesel"),
        Options::new([&socket]).open(Controller::named("diesel")).unwrap(),
    );
    let mut rows = [
        "bare gRPC echo",
        "fbrs",
        "fbrs, Unix socket",
        "fbrs, --busy-poll",
        "of fbrs: turnaround",
        "of fbrs: solve",
    ]
    .map(|name| (name, Vec::new()));
    for steps in (0..BLOCKS).map(|block| block * BLOCK..(block + 1) * BLOCK) {
        let block =
            |control: &mut Loop| paced(Instant::now(), steps.clone(), |k| control.step(sample(diesel, k)));
        rows[0].1.extend(paced(Instant::now(), steps.clone(), |k| bare.call(message(diesel, k))));
        for step in block(&mut tcp) {
            [(1, step.round_trip), (4, step.turnaround), (5, step.solve)]
                .into_iter()
                .for_each(|(row, time)| rows[row].1.push(time.as_secs_f64() * 1e6));
        }
        rows[2].1.extend(block(&mut unix).iter().map(microseconds));
        let spinning = Process::fbrs(&["--busy-poll"]);
        rows[3].1.extend(block(&mut open(&spinning, "diesel")).iter().map(microseconds));
    }
    _ = std::fs::remove_file(&socket["unix:".len()..]);
    let mut table = tails("Diesel round trip at 8 ms (µs)");
    add_tails(&mut table, &rows);
    table
}

fn clients() -> Table {
    let server = Process::fbrs(&[]);
    let output = std::process::Command::new(repository().join("benchmarks/clients"))
        .arg(&server.url)
        .stderr(std::process::Stdio::inherit())
        .output()
        .unwrap();
    let others: Vec<(String, Vec<f64>)> =
        serde_json::from_slice(&output.stdout).expect("benchmarks/clients failed");
    let (mut control, first) = (open(&server, "diesel"), Drive(drive("diesel").0[..1].to_vec()));
    let rust =
        paced(Instant::now(), 0..others[0].1.len(), |k| microseconds(&control.step(sample(&first, k))));
    let mut table = tails("Each client's call, diesel at rest, at 8 ms (µs)");
    add_tails(
        &mut table,
        &[("Rust", rust)]
            .into_iter()
            .chain(others.iter().map(|(name, times)| (&name[..], times.clone())))
            .collect::<Vec<_>>(),
    );
    table
}

/// The percentage of steps missed, the p99 round trip and the server's time per step, with the loops' phases
/// spread over the period.
fn under_load(server: &Process, diesel: &Drive, loops: usize) -> [f64; 3] {
    let controls: Vec<_> = (0..loops).map(|_| open(server, "diesel")).collect();
    let start = Instant::now() + Duration::from_millis(100);
    let before = server.busy_microseconds();
    let (steps, _still_open): (Vec<Vec<Step>>, Vec<Loop>) = std::thread::scope(|scope| {
        let rig = |(i, mut control): (usize, Loop)| {
            let (start, first) = (start + PERIOD * i as u32 / loops as u32, i * diesel.0.len() / loops);
            scope.spawn(move || {
                (paced(start, first..first + LOAD_STEPS, |k| control.step(sample(diesel, k))), control)
            })
        };
        let rigs: Vec<_> = controls.into_iter().enumerate().map(rig).collect();
        rigs.into_iter().map(|rig| rig.join().unwrap()).unzip()
    });
    let (busy, steps) = (server.busy_microseconds() - before, steps.concat());
    let missed = steps.iter().filter(|step| step.late).count();
    [
        100.0 * missed as f64 / steps.len() as f64,
        quantile(&steps.iter().map(microseconds).collect::<Vec<_>>(), 0.99),
        busy / steps.len() as f64,
    ]
}

/// Starts a server on core 1, and leaves the caller on core 0.
fn apart(start: impl FnOnce() -> Process) -> Process {
    pin(Some(1));
    let server = start();
    pin(Some(0));
    server
}

fn load(diesel: &Drive) -> Table {
    let mut table = Table::new(
        "Diesel loops at 8 ms on one server core",
        &["loops", "server", "missed %", "p99 µs", "server µs per step", "stolen %"],
    );
    let (server, echo) = (apart(|| Process::fbrs(&["--max-load", "100"])), apart(Process::echo));
    for loops in LOOP_COUNTS {
        for (name, server) in [("fbrs", &server), ("echo", &echo)] {
            let ([missed, p99, busy], stolen) = calmest(|| under_load(server, diesel, loops));
            table.rows.push(row![loops, name, missed, p99, busy, stolen]);
        }
    }
    pin(None);
    table
}

fn isolation(diesel: &Drive) -> Table {
    let (server, asteroid, busy, done) =
        (apart(|| Process::fbrs(&[])), drive("asteroid"), AtomicBool::new(false), AtomicBool::new(false));
    let (mut control, mut neighbour) = (open(&server, "diesel"), open(&server, "asteroid"));
    let mut rows = [("alone", Vec::new()), ("beside an asteroid loop", Vec::new())];
    std::thread::scope(|scope| {
        // The asteroid runs in lockstep, so it takes all of the core that it is left.
        scope.spawn(|| {
            for k in (0..).take_while(|_| !done.load(Relaxed)) {
                if !busy.load(Relaxed) {
                    std::thread::sleep(PERIOD);
                    continue;
                } else if k % asteroid.0.len() == 0 {
                    neighbour = open(&server, "asteroid");
                }
                neighbour.step(sample(&asteroid, k));
            }
        });
        for block in 0..2 * BLOCKS {
            busy.store(block % 2 == 1, Relaxed);
            rows[block % 2].1.extend(paced(
                Instant::now() + PERIOD,
                block * BLOCK..(block + 1) * BLOCK,
                |k| microseconds(&control.step(sample(diesel, k))),
            ));
        }
        done.store(true, Relaxed);
    });
    pin(None);
    let mut table = tails("A diesel loop's round trip, with both loops on one server core (µs)");
    add_tails(&mut table, &rows);
    table
}

fn memory(diesel: &Drive) -> Table {
    let (server, mut table) =
        (Process::fbrs(&[]), Table::new("The server's resident memory", &["after", "MB"]));
    let mut note = |what: String| table.rows.push(row![what, server.resident_megabytes()]);
    let mut control = open(&server, "diesel");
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

impl Service {
    pub fn run(self) -> Vec<Table> {
        let diesel = drive("diesel");
        let parts = <Part as clap::ValueEnum>::value_variants()
            .iter()
            .filter(|part| self.only.is_empty() || self.only.contains(part));
        let calm = |part: &dyn Fn() -> Table| {
            let (mut table, stolen) = calmest(part);
            table.title += &format!(", {stolen:.1} % stolen");
            table
        };
        let run = |part: &Part| match part {
            Part::RoundTrip => calm(&|| round_trip(&diesel)),
            Part::Clients => calm(&clients),
            Part::Load => load(&diesel),
            Part::Isolation => calm(&|| isolation(&diesel)),
            Part::Memory => memory(&diesel),
        };
        parts.map(run).collect()
    }
}
