//! The loops' side of the recorder, which never waits for the disk.

use super::writer::{Job, StepKind, Task, Writer};
use crate::realtime::Background;
use fbrs_control::recording::format;
use fbrs_control::{Checkpoint, Error};
use fbrs_proto::recording::v1::{Header, Step, record::Kind};
use fbrs_proto::v1;
use metrics::Counter;
use prost::Message;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

/// Records that would queue beyond this are lost. A header or a crash, which matter most, may fill twice as much.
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
    /// Queues a task that takes this much memory, if there is room, and says whether there was.
    fn send(&self, task: Task, bytes: usize) -> bool {
        let is_plain = matches!(task, Task::Step { kind: StepKind::Optimum | StepKind::Fallback, .. });
        let limit = if is_plain { MAX_QUEUED_BYTES } else { 2 * MAX_QUEUED_BYTES };
        let within_limit = |queued: usize| Some(queued + bytes).filter(|&sum| sum <= limit);
        let has_room = self.bytes.fetch_update(Relaxed, Relaxed, within_limit).is_ok();
        if has_room {
            // A loop outlives a writer that has gone.
            _ = self.jobs.send(Job { task, bytes });
        }
        has_room
    }
}

pub(crate) struct Recorder {
    queue: Queue,
    next_id: AtomicU64,
}

/// One loop's recording, which is ended on drop.
pub(crate) struct Recording {
    queue: Queue,
    /// `None` if there was no room even for the header.
    id: Option<u64>,
    /// Steps lost since the last one that was queued.
    gap: u64,
    /// What the next step starts from, for the writer to begin a part or bridge a gap with.
    state: Checkpoint,
}

fn file_name(started_unix_seconds: u64, id: u64, controller: &str) -> String {
    let plain: String = controller.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    format!("{started_unix_seconds}-{}-{id}-{plain}", std::process::id())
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

    /// `state` is what `open` has led to.
    pub fn start(&self, controller: &str, open: v1::Open, state: Checkpoint) -> Recording {
        let started_unix_seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let id = self.next_id.fetch_add(1, Relaxed);
        let name = file_name(started_unix_seconds, id, controller);
        let header =
            Header { build: format::build(), started_unix_seconds, open: Some(open), earlier_parts: 0 };
        let bytes = header.encoded_len();
        let has_started = self.queue.send(Task::Start { id, name, header: Box::new(header) }, bytes);
        Recording { queue: self.queue.clone(), id: has_started.then_some(id), gap: 0, state }
    }

    /// Waits for what has been queued to be written, but no longer than `patience`.
    pub fn flush(&self, patience: Duration) {
        let (done, finished) = mpsc::channel();
        self.queue.send(Task::Flush(done), 0);
        _ = finished.recv_timeout(patience);
    }
}

impl Recording {
    /// `after` is the state that it left.
    pub fn step(&mut self, step: Step, after: Checkpoint) {
        // A state's own tuning and model take memory only where they are new.
        let is_retuned = !Arc::ptr_eq(&after.tuning, &self.state.tuning);
        let changed_bytes = if is_retuned { after.tuning.encoded_len() } else { 0 }
            + step
                .samples
                .iter()
                .filter_map(|sample| sample.model.as_ref())
                .map(Message::encoded_len)
                .sum::<usize>();
        let is_optimum = step.reply.as_ref().is_some_and(|reply| reply.source() == v1::Source::Optimum);
        let kind = if is_optimum { StepKind::Optimum } else { StepKind::Fallback };
        self.queue_record(Kind::Step(step), kind, changed_bytes);
        self.state = after;
    }

    pub fn crash(&mut self, step: Step) {
        self.queue_record(Kind::Crash(step), StepKind::Crash, 0);
    }

    fn queue_record(&mut self, contents: Kind, kind: StepKind, changed_bytes: usize) {
        let mut record = Vec::new();
        format::append(&mut record, contents);
        let before = std::mem::take(&mut self.state);
        let bytes = record.len() + before.memory.as_ref().map_or(0, Message::encoded_len) + changed_bytes;
        if let Some(id) = self.id
            && self.queue.send(Task::Step { id, gap: self.gap, kind, before, record }, bytes)
        {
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
            self.queue.send(Task::End { id, gap: self.gap }, 0);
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
        let mut recording = recorder.start("test", v1::Open::default(), Checkpoint::default());
        let sample = v1::Sample { measurement: vec![1.0; 100_000], ..Default::default() };
        for _ in 0..50 {
            recording
                .step(Step { samples: vec![sample.clone()], ..Default::default() }, Checkpoint::default());
        }
        drop(recording);
        let jobs: Vec<_> = inbox.try_iter().collect();
        assert_eq!((jobs.len(), lost.load(Relaxed)), (22, 30));
        assert!(matches!(jobs[21].task, Task::End { gap: 30, .. }));
    }
}
