//! The real-time iteration beside acados, on controller files with equations.

use crate::drive::Drive;
use crate::statistics::{geometric_mean, mean, timed};
use crate::table::{Table, row};
use clap::Args;
use fbrs_files::ControllerFile;
use fbrs_mpc::Controller;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The two take turns, and each step counts with its least time, since the machine's speed comes and goes.
const PASSES: usize = 30;
const PROBLEMS: [&str; 7] = ["cartpole", "cstr", "bicycle", "evaporator", "styrene", "quadrotor", "chain3"];

#[derive(Args)]
pub struct Nonlinear {
    /// Controller files [default: seven of examples/nonlinear]
    files: Vec<PathBuf>,
}

/// Each step's least microseconds.
#[derive(Default)]
struct Least(Vec<f64>);

impl Least {
    fn take(&mut self, times: &[f64]) {
        self.0.resize(times.len(), f64::INFINITY);
        for (least, &time) in self.0.iter_mut().zip(times) {
            *least = least.min(time);
        }
    }
}

struct Race {
    name: String,
    /// Preparation and feedback together, and the feedback alone.
    whole: Least,
    feedback: Least,
    /// From the file's bytes to the first input, in microseconds.
    first_input: f64,
    acados: Least,
    setting: String,
    compile_seconds: f64,
}

fn json_from(command: &mut Command) -> Value {
    let output = command.stderr(Stdio::inherit()).output().unwrap();
    serde_json::from_slice(&output.stdout).expect("benchmarks/acados failed")
}

/// As a server sets it up.
fn open(bytes: &[u8]) -> Controller {
    let mut controller = ControllerFile::parse(bytes, "unnamed").unwrap().controller().unwrap();
    controller.rehearse();
    controller
}

impl Race {
    fn run(path: &Path) -> Self {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("acados");
        let tuned = json_from(Command::new(script).args(["tune", "--again"]).arg(path));
        let command: Vec<String> = serde_json::from_value(tuned["command"].clone()).unwrap();
        let bytes = std::fs::read(path).unwrap();
        let file = ControllerFile::parse(&bytes, "unnamed").unwrap();
        let drive = Drive::record(open(&bytes), file.scenario().unwrap());
        let (_, first_input) = timed(|| drive.samples[0].play(&mut open(&bytes), 0));
        let mut race = Self {
            name: file.design().name.clone(),
            whole: Least::default(),
            feedback: Least::default(),
            first_input,
            acados: Least::default(),
            setting: tuned["setting"].as_str().unwrap_or_default().to_owned(),
            compile_seconds: tuned["compile_seconds"].as_f64().unwrap_or(f64::NAN),
        };
        for _ in 0..PASSES {
            let replayed = json_from(Command::new(&command[0]).args(&command[1..]));
            race.acados.take(&serde_json::from_value::<Vec<f64>>(replayed["step_us"].clone()).unwrap());
            race.play(open(&bytes), &drive);
        }
        race
    }

    fn play(&mut self, mut controller: Controller, drive: &Drive) {
        let mut whole = Vec::new();
        let mut feedback = Vec::new();
        for (k, sample) in drive.samples.iter().enumerate() {
            let (_, preparing) = timed(|| {
                while controller.has_unfinished_solve() {
                    controller.continue_solve();
                }
            });
            let (_, answering) = timed(|| sample.play(&mut controller, k));
            whole.push(preparing + answering);
            feedback.push(answering);
        }
        self.whole.take(&whole);
        self.feedback.take(&feedback);
    }
}

fn worst(times: &[f64]) -> f64 {
    times.iter().copied().fold(0.0, f64::max)
}

fn running_steps(races: &[Race]) -> Table {
    let columns = [
        "",
        "acados",
        "fbrs",
        "ratio",
        "feedback",
        "ratio of that",
        "acados' worst",
        "worst",
        "worst ratio",
        "worst feedback",
    ];
    let mut table = Table::new("The steps after the first (µs)", &columns);
    let mut ratios = [const { Vec::new() }; 3];
    for race in races {
        let [theirs, whole, feedback] =
            [&race.acados, &race.whole, &race.feedback].map(|times| &times.0[1..]);
        let own = [mean(whole) / mean(theirs), mean(feedback) / mean(theirs), worst(whole) / worst(theirs)];
        table.rows.push(row![
            race.name,
            mean(theirs),
            mean(whole),
            own[0],
            mean(feedback),
            own[1],
            worst(theirs),
            worst(whole),
            own[2],
            worst(feedback)
        ]);
        for (all, ratio) in ratios.iter_mut().zip(own) {
            all.push(ratio);
        }
    }
    let [whole, feedback, worst] = ratios.map(|all| geometric_mean(&all));
    table.rows.push(row!["geometric mean", (), (), whole, (), feedback, (), (), worst, ()]);
    table
}

fn first_steps(races: &[Race]) -> Table {
    let columns = [
        "",
        "acados' first step",
        "fbrs",
        "ratio of the means with it",
        "acados' compiling (s)",
        "file to input (ms)",
        "acados' setting",
    ];
    let mut table = Table::new("The first step, which is converged (µs), and the time before it", &columns);
    for race in races {
        let ratio = mean(&race.whole.0) / mean(&race.acados.0);
        table.rows.push(row![
            race.name,
            race.acados.0[0],
            race.whole.0[0],
            ratio,
            race.compile_seconds,
            race.first_input / 1e3,
            race.setting
        ]);
    }
    table
}

impl Nonlinear {
    pub fn run(mut self) -> Vec<Table> {
        if self.files.is_empty() {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/nonlinear");
            self.files.extend(PROBLEMS.map(|name| folder.join(format!("{name}.toml"))));
        }
        let races: Vec<Race> = self.files.iter().map(|path| Race::run(path)).collect();
        vec![running_steps(&races), first_steps(&races)]
    }
}
