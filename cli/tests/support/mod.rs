//! The real binary, on real loopback sockets.
#![allow(dead_code)]

pub mod raw;
pub mod relay;

use fbrs_client::{Controller, Description, Options};
use fbrs_rig::{Pace, Row, Runner, Scorecard};
use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub const BINARY: &str = env!("CARGO_BIN_EXE_fbrs");
/// Long enough that only a fault, and no slow machine, can use it up.
pub const AMPLE: Duration = Duration::from_secs(20);

pub fn example(path: &str) -> String {
    format!("{}/../examples/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    Ran {
        status: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::from_utf8(output.stderr).unwrap(),
    }
}

pub fn fbrs(arguments: &[&str]) -> Ran {
    run(Command::new(BINARY).args(arguments))
}

impl Ran {
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 0, "{}", self.err);
        serde_json::from_str(&self.out).unwrap()
    }

    pub fn assert_fails(&self, status: i32, words: &str) {
        assert!(
            self.status == status && self.err.contains(words) && self.err.lines().count() == 1,
            "{}: {}",
            self.status,
            self.err
        );
    }
}

pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < AMPLE, "never: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// `fbrs serve`, killed on drop.
pub struct Service {
    pub child: Child,
    pub url: String,
    metrics: String,
}

impl Service {
    pub fn start(options: &[&str]) -> Self {
        Self::after("true", options)
    }

    /// `set_up` is a shell command, such as a `ulimit`, to run first.
    pub fn after(set_up: &str, options: &[&str]) -> Self {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("{set_up} && exec \"$@\""), "sh", BINARY, "serve"]).args(options);
        let mut child = command
            .env("FBRS_LISTEN", "127.0.0.1:0")
            .env("FBRS_METRICS", "127.0.0.1:0")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let mut after = |words: &str| {
            lines
                .find_map(|line| Some(line.split_once(words)?.1.to_owned()))
                .expect("the server did not start")
        };
        let (metrics, url) = (after("metrics at http://").replace("/metrics", ""), after("listening on "));
        std::thread::spawn(move || lines.count());
        Self { child, url, metrics }
    }

    pub fn options(&self) -> Options {
        Options::new([&self.url]).budget(AMPLE)
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
        if name == "STOP" {
            let state =
                || run(Command::new("ps").args(["-o", "state=", "-p", &self.child.id().to_string()])).out;
            eventually("the server stops", || state().starts_with('T'));
        }
    }

    pub fn scrape(&self) -> String {
        let (mut socket, mut page) = (std::net::TcpStream::connect(&self.metrics).unwrap(), String::new());
        socket
            .write_all(b"GET /metrics HTTP/1.0\r\n\r\n")
            .and_then(|()| socket.read_to_string(&mut page))
            .unwrap();
        page.split_once("\r\n\r\n").unwrap().1.to_owned()
    }

    /// The sum of the series of this name that have all these words in their labels. There must be one.
    pub fn metric(&self, name: &str, labels: &[&str]) -> f64 {
        let page = self.scrape();
        let wanted = |line: &&str| {
            line.split(['{', ' ']).next() == Some(name) && labels.iter().all(|label| line.contains(label))
        };
        page.lines()
            .filter(wanted)
            .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap())
            .reduce(|a: f64, b| a + b)
            .expect(name)
    }

    pub fn wait_until_idle(&self) {
        eventually("every loop is freed", || self.metric("fbrs_open_loops", &[]) == 0.0);
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        _ = (self.child.kill(), self.child.wait());
    }
}

pub fn plant(options: &Options, name: &str, pace: Pace) -> Runner {
    Runner::new(
        fbrs_plant_models::built_in(name).unwrap(),
        options.open(Controller::named(name)).unwrap(),
        pace,
    )
    .unwrap()
}

pub fn assert_within_hard_limits(rows: &[Row], description: &Description) {
    let mut score = Scorecard::new(description, None);
    rows.iter().for_each(|row| score.add(row, description));
    assert!(rows.iter().flat_map(|row| &row.step.input).all(|input| input.is_finite()));
    assert_eq!(score.summary().input_violations, 0);
}
