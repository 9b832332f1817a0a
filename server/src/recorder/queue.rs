//! The loops' side of the recorder, which never waits for the disk.

use super::writer::{Job, Writer};
use crate::realtime::Background;
use fbrs_control::Error;
use fbrs_control::recording::format;
use fbrs_proto::recording::v1::{Header, Step, record::Kind};
use fbrs_proto::v1;
use metrics::Counter;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

/// Records that would queue beyond this are lost.
const MAX_QUEUED_BYTES: usize = 16 << 20;

/// The way to the writer.
#[derive(Clone)]
struct Queue {
    jobs: mpsc::Sender<Job>,
    /// Those of the jobs that the writer has yet to take.
    bytes: Arc<AtomicUsize>,
    lost: Counter,
}

impl Queue {
    /// Counts these bytes in, if there is room.
    fn reserve(&self, bytes: usize) -> bool {
        let within_limit = |queued: usize| Some(queued + bytes).filter(|&sum| sum <= MAX_QUEUED_BYTES);
        self.bytes.fetch_update(Relaxed, Relaxed, within_limit).is_ok()
    }

    fn send(&self, job: Job) {
        // A loop outlives a writer that has gone.
        _ = self.jobs.send(job);
    }
}

pub(crate) struct Recorder {
    queue: Queue,
    next_id: AtomicU64,
}

/// One loop's file, which is ended on drop.
pub(crate) struct Recording {
    queue: Queue,
    /// `None` if there was no room even for the header.
    id: Option<u64>,
    /// Steps lost since the last one that was queued.
    gap: u64,
}

fn file_name(started_unix_seconds: u64, id: u64, controller: &str) -> String {
    let plain: String = controller.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    format!("{started_unix_seconds}-{}-{id}-{plain}.{}", std::process::id(), format::EXTENSION)
}

impl Recorder {
    pub fn new(folder: PathBuf, limit: u64, lost: Counter, background: Background) -> Result<Self, Error> {
        let writer = Writer::new(folder, limit, lost.clone())?;
        let (jobs, inbox) = mpsc::channel();
        let queue = Queue { jobs, bytes: Arc::default(), lost };
        let queued_bytes = queue.bytes.clone();
        let work = move || {
            background.enter();
            writer.run(&inbox, &queued_bytes);
        };
        std::thread::Builder::new()
            .name("fbrs-record".into())
            .spawn(work)
            .map_err(|error| Error::system("start the recorder", error))?;
        Ok(Self { queue, next_id: AtomicU64::new(1) })
    }

    pub fn start(&self, controller: &str, open: v1::Open) -> Recording {
        let started_unix_seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let header = Header { build: format::build(), started_unix_seconds, open: Some(open) };
        let mut bytes = format::preamble();
        format::append(&mut bytes, Kind::Header(header));

        let mut recording = Recording { queue: self.queue.clone(), id: None, gap: 0 };
        if self.queue.reserve(bytes.len()) {
            let id = self.next_id.fetch_add(1, Relaxed);
            self.queue.send(Job::Start { id, name: file_name(started_unix_seconds, id, controller), bytes });
            recording.id = Some(id);
        }
        recording
    }

    /// Waits for what has been queued to be written, but no longer than `patience`.
    pub fn flush(&self, patience: Duration) {
        let (done, finished) = mpsc::channel();
        self.queue.send(Job::Flush(done));
        _ = finished.recv_timeout(patience);
    }
}

impl Recording {
    pub fn step(&mut self, step: Step) {
        let mut bytes = Vec::new();
        format::append(&mut bytes, Kind::Step(step));
        if let Some(id) = self.id
            && self.queue.reserve(bytes.len())
        {
            self.queue.send(Job::Step { id, gap: self.gap, bytes });
            self.gap = 0;
        } else {
            self.gap += 1;
            self.queue.lost.increment(1);
        }
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        if let Some(id) = self.id {
            self.queue.send(Job::End { id, gap: self.gap });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stuck_writer_costs_records_and_bounded_memory_but_no_waiting() {
        let (jobs, inbox) = mpsc::channel();
        let lost = Arc::new(AtomicU64::new(0));
        let queue = Queue { jobs, bytes: Arc::default(), lost: Counter::from_arc(lost.clone()) };
        let recorder = Recorder { queue, next_id: AtomicU64::new(1) };
        let mut recording = recorder.start("test", v1::Open::default());
        let sample = v1::Sample { measurement: vec![1.0; 100_000], ..Default::default() };
        for _ in 0..50 {
            recording.step(Step { samples: vec![sample.clone()], ..Default::default() });
        }
        drop(recording);
        let jobs: Vec<_> = inbox.try_iter().collect();
        assert_eq!((jobs.len(), lost.load(Relaxed)), (22, 30));
        assert!(matches!(jobs[21], Job::End { gap: 30, .. }));
    }
}
