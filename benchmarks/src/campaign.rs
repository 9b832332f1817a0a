//! The time and the memory of `fbrs campaign`, from its start to its exit, on one core and on two.

use crate::service::{pin, repository};
use crate::table::{Table, row};
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const REPEATS: usize = 5;
/// Added to the slide's file, so that a run has most kinds of work.
const RANGES: &str = "
[scenario.vary]
gain = [0.7, 1.3]
delay = [0, 3]
initial_state = [[-0.5, 0.5], [-0.2, 0.2]]
parameters = { 'A[1][1]' = [-0.6, -0.2] }
measurement_noise_std = [[0, 0.002], [0, 0.005]]
lost_replies = [0, 0.05]
late_replies = [0, 0.05]
outage = [0, 0.5]

[requirements]
rms_error_max = [0.9]
settling_time_max = [7]
step_time_max = 0.01
";

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    megabytes: f64,
}

// `wait4` reaps it, since only that tells its peak memory.
#[allow(clippy::zombie_processes)]
fn measure(file: &Path, runs: u64, jobs: usize) -> Cost {
    pin((jobs == 1).then_some(0));
    let mut command = Command::new(repository().join("target/release/fbrs"));
    command.arg("campaign").arg(file).args(["--json", &format!("--runs={runs}"), &format!("--jobs={jobs}")]);
    let started = Instant::now();
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut printed = String::new();
    child.stdout.take().unwrap().read_to_string(&mut printed).unwrap();
    // SAFETY: an OS call on our own child, which fills a plain struct.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id() as libc::pid_t, std::ptr::null_mut(), 0, &mut usage);
        usage
    };
    let seconds = started.elapsed().as_secs_f64();
    assert_eq!(serde_json::from_str::<serde_json::Value>(&printed).unwrap()["runs"], runs);
    Cost { seconds, megabytes: usage.ru_maxrss as f64 * 1024.0 / 1e6 }
}

/// The median time, and the most memory.
fn typical(mut costs: Vec<Cost>) -> Cost {
    costs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
    let megabytes = costs.iter().map(|cost| cost.megabytes).fold(0.0, f64::max);
    Cost { megabytes, ..costs[costs.len() / 2] }
}

pub fn run() -> Vec<Table> {
    let slide = repository().join("benchmarks/target/slide-campaign.toml");
    let own = std::fs::read_to_string(repository().join("examples/controllers/slide.toml")).unwrap();
    std::fs::write(&slide, own + RANGES).unwrap();
    let conveyor = repository().join("examples/campaign/conveyor.toml");

    let columns = ["Controller", "Runs", "One core (s)", "Two cores (s)", "Speed-up", "Peak memory (MB)"];
    let mut table = Table::new("Campaigns", &columns);
    for (name, file, runs) in
        [("slide", &slide, 1000), ("slide", &slide, 10_000), ("conveyor", &conveyor, 1000)]
    {
        let mut on_one = Vec::new();
        let mut on_two = Vec::new();
        for _ in 0..REPEATS {
            on_one.push(measure(file, runs, 1));
            on_two.push(measure(file, runs, 2));
        }
        let [one, two] = [on_one, on_two].map(typical);
        table.rows.push(row![name, runs, one.seconds, two.seconds, one.seconds / two.seconds, two.megabytes]);
    }
    vec![table]
}
