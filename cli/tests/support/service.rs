//! `fbrs serve` as a child process.

use super::command::{BINARY, run};
use super::waiting::{AMPLE, eventually};
use fbrs_client::Options;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};

/// Killed on drop.
pub struct Service {
    pub child: Child,
    pub url: String,
    pub metrics_address: String,
    log: Arc<Mutex<String>>,
}

/// What follows `words` in the next line that has them.
fn logged_after(log: &mut impl Iterator<Item = String>, words: &str) -> String {
    log.find_map(|line| Some(line.split_once(words)?.1.to_owned())).expect("the server did not start")
}

impl Service {
    pub fn start(options: &[&str]) -> Self {
        Self::after("true", options)
    }

    /// `set_up` is a shell command, such as a `ulimit`, to run first.
    pub fn after(set_up: &str, options: &[&str]) -> Self {
        let mut child = Command::new("sh")
            .args(["-c", &format!("{set_up} && exec \"$@\""), "sh", BINARY, "serve"])
            .args(options)
            .env("FBRS_LISTEN", "127.0.0.1:0")
            .env("FBRS_METRICS", "127.0.0.1:0")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let metrics_address = logged_after(&mut log, "metrics at http://").replace("/metrics", "");
        let url = logged_after(&mut log, "listening on ");
        let rest = Arc::new(Mutex::new(String::new()));
        let kept = rest.clone();
        std::thread::spawn(move || log.for_each(|line| *kept.lock().unwrap() += &(line + "\n")));
        Self { child, url, metrics_address, log: rest }
    }

    pub fn wait_for_log(&self, words: &str) {
        eventually(words, || self.log.lock().unwrap().contains(words));
    }

    /// HOST:PORT.
    pub fn address(&self) -> String {
        self.url.replace("http://", "")
    }

    /// Options under which a slow machine neither makes a step late nor has a loop refused for its load.
    pub fn options(&self) -> Options {
        Options::new([&self.url]).budget(AMPLE).interval(AMPLE).open_timeout(AMPLE)
    }

    pub fn signal(&self, name: &str) {
        let sent = run(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]));
        assert_eq!(sent.status, 0, "{}", sent.err);
    }

    pub fn freeze(&self) {
        self.signal("STOP");
        let id = self.child.id().to_string();
        let state = || run(Command::new("ps").args(["-o", "state=", "-p", &id])).out;
        eventually("the server stops", || state().starts_with('T'));
    }

    pub fn thaw(&self) {
        self.signal("CONT");
    }

    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    pub fn wait_for_exit(&mut self) -> ExitStatus {
        eventually("the server exits", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap()
    }

    pub fn scrape(&self) -> String {
        self.get("/metrics")
    }

    pub fn get(&self, path: &str) -> String {
        let mut socket = TcpStream::connect(&self.metrics_address).unwrap();
        socket.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
        let mut response = String::new();
        socket.read_to_string(&mut response).unwrap();
        let (_headers, body) = response.split_once("\r\n\r\n").unwrap();
        body.to_owned()
    }

    /// The sum of the series of this name that have all these words in their labels. There must be one.
    pub fn metric(&self, name: &str, labels: &[&str]) -> f64 {
        let page = self.scrape();
        let values: Vec<f64> = page
            .lines()
            .filter(|line| line.split(['{', ' ']).next() == Some(name))
            .filter(|line| labels.iter().all(|label| line.contains(label)))
            .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap())
            .collect();
        assert!(!values.is_empty(), "there is no {name} with {labels:?}");
        values.iter().sum()
    }

    pub fn wait_until_idle(&self) {
        eventually("every loop is freed", || self.metric("fbrs_open_loops", &[]) == 0.0);
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
