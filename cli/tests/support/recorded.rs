//! What a server really answered, from its recordings.
//!
//! The client clamps every input to the hard limits, and the server does so before it. So an input that
//! reaches the plant shows nothing about the server, and a reply shows nothing about the QP.

use super::paths::{files_in, text};
use super::service::Service;
use super::waiting::eventually;
use fbrs_control::recording::format;
use fbrs_proto::recording::v1::{Record, record::Kind};
use fbrs_proto::v1;
use fbrs_server::{Catalog, Replay};
use fbrs_solver::{Settings, Solver, Status};
use prost::Message;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// How near two solves of one QP must agree, and how near to a limit counts as on it.
pub const NEAR: f64 = 1e-5;
/// The periods of plan that a reply holds by default.
pub const PLAN_LENGTH: usize = 32;

/// A server that records its loops.
pub struct Recorded {
    pub service: Service,
    folder: TempDir,
}

/// One step as the server answered it.
#[derive(Debug)]
pub struct Answer {
    pub reply: v1::Reply,
    /// The inputs for the periods after it.
    pub plan: Vec<Vec<f64>>,
    /// The first input of the QP's own solution, which nothing has clamped. None for a fallback.
    pub optimum: Option<Vec<f64>>,
}

impl Recorded {
    pub fn start(options: &[&str]) -> Self {
        Self::after("true", options)
    }

    /// See [`Service::after`].
    pub fn after(set_up: &str, options: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let service = Service::after(set_up, &[&["--record", text(folder.path())], options].concat());
        Self { service, folder }
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn files(&self) -> Vec<PathBuf> {
        files_in(self.folder.path())
    }

    /// The recordings, oldest first, once `loops` of them have been written to their end.
    pub fn finished_files(&self, loops: usize) -> Vec<PathBuf> {
        eventually("the recordings end", || {
            let files = self.files();
            files.len() == loops && files.iter().all(|file| has_ended(file))
        });
        self.files()
    }

    /// The answers of all `loops` loops, in the order of their steps. The loops must have been closed.
    pub fn answers(&self, loops: usize) -> Vec<Answer> {
        let mut all: Vec<_> = self.finished_files(loops).iter().flat_map(|file| answers_in(file)).collect();
        all.sort_by_key(|answer| answer.reply.step);
        all
    }
}

/// The records of a whole recording.
pub fn records_in(recording: &[u8]) -> Vec<Kind> {
    let mut records = Vec::new();
    let mut rest = &recording[format::preamble().len()..];
    while let Some((frame, after)) = rest.split_first_chunk::<8>() {
        let len = u32::from_le_bytes(frame[..4].try_into().unwrap()) as usize;
        records.push(Record::decode(&after[..len]).unwrap().kind.unwrap());
        rest = &after[len..];
    }
    records
}

pub fn recording_of(records: Vec<Kind>) -> Vec<u8> {
    let mut recording = format::preamble();
    for record in records {
        format::append(&mut recording, record);
    }
    recording
}

fn has_ended(file: &Path) -> bool {
    let Ok(mut replay) = Replay::open(file, &Catalog::built_in()) else { return false };
    replay.all(|step| step.is_ok()) && replay.has_ended()
}

/// For a controller whose QP is condensed, so that its variables begin with the first input.
fn answers_in(file: &Path) -> Vec<Answer> {
    let mut replay = Replay::open(file, &Catalog::built_in()).unwrap();
    let mut answers = Vec::new();
    while let Some(step) = replay.next() {
        let reply = step.unwrap().reply;
        let width = reply.input.len();
        let mut plan = vec![0.0; PLAN_LENGTH * width];
        replay.controller().fill_plan(&mut plan);
        let plan = plan.chunks(width).map(<[f64]>::to_vec).collect();

        let mut optimum = None;
        if reply.source() == v1::Source::Optimum {
            let settings = Settings::default().tolerance(1e-8).max_iterations(1000);
            let mut solver = Solver::new(replay.controller().problem(), settings).unwrap();
            let solution = solver.solve();
            assert_eq!(solution.status, Status::Solved, "step {}", reply.step);
            optimum = Some(solution.z[..width].to_vec());
        }
        answers.push(Answer { reply, plan, optimum });
    }
    assert_eq!(replay.lost(), 0);
    answers
}

impl Answer {
    /// The QP's solution, after a check that the reply is that solution and owes nothing to a clamp.
    #[track_caller]
    pub fn unclamped(&self) -> &[f64] {
        let Self { reply, optimum, .. } = self;
        let Some(optimum) = optimum else { panic!("step {} is a fallback", reply.step) };
        let agree = optimum.iter().zip(&reply.input).all(|(solved, sent)| (solved - sent).abs() < NEAR);
        assert!(agree, "step {}: the QP gives {optimum:?}, the reply {:?}", reply.step, reply.input);
        optimum
    }
}

/// The highest value that the QPs give one input from step `first` on. Each of those steps must be an optimum.
#[track_caller]
pub fn highest_optimum(answers: &[Answer], first: u64, input: usize) -> f64 {
    let later = answers.iter().filter(|answer| answer.reply.step >= first);
    later.map(|answer| answer.unclamped()[input]).fold(f64::NEG_INFINITY, f64::max)
}

/// The limit is reached and is not passed. One that is never reached would be kept by accident.
#[track_caller]
pub fn assert_on_limit(extreme: f64, limit: f64) {
    assert!((extreme - limit).abs() < NEAR, "the extreme is {extreme}, and the limit {limit}");
}
