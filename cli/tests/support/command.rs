//! Running a command to its end.

use serde_json::Value;
use std::process::Command;

pub const BINARY: &str = env!("CARGO_BIN_EXE_fbrs");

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
    /// The output of a command that must have succeeded.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 0, "{}", self.err);
        serde_json::from_str(&self.out).unwrap()
    }

    /// It exited with `status`, and said why in one line that holds `words`.
    #[track_caller]
    pub fn assert_fails(&self, status: i32, words: &str) {
        assert_eq!(self.status, status, "{}", self.err);
        assert!(self.err.contains(words), "{}", self.err);
        assert_eq!(self.err.lines().count(), 1, "{}", self.err);
    }
}
