//! The loops' side of the recorder, which never waits for the disk.

use super::format;
use super::writer::{Job, Writer};
use crate::Error;
use crate::realtime::Background;
use fbrs_proto::recording::v1::{Header, Step, record::Kind};
use fbrs_proto::v1;
use metrics::Counter;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

/// Records that would queue beyond this are lost.
const MAX_QUEUED_BYTES: usize = 16 << 20;

pub(crate) struct Recorder {
    jobs: mpsc::Sender<Job>,
    queued: Arc<AtomicUsize>,
    lost: Counter,
    next_id: AtomicU64,
}

/// One loop's file, which is ended on drop.
pub(crate) struct Recording {
    jobs: mpsc::Sender<Job>,
    queued: Arc<AtomicUsize>,
    lost: Counter,
    /// `None` if there was no room even for the header.
    id: Option<u64>,
    /// Steps lost since the last one that was queued.
    gap: u64,
}

fn reserve(queued: &AtomicUsize, bytes: usize) -> bool {
    queued
        .fetch_update(Relaxed, Relaxed, |queued| Some(queued + bytes).filter(|&sum| sum <= MAX_QUEUED_BYTES))
        .is_ok()
}

impl Recorder {
    pub fn new(folder: PathBuf, limit: u64, lost: Counter, background: Background) -> Result<Self, Error> {
        let ((jobs, inbox), queued) = (mpsc::channel(), Arc::new(AtomicUsize::new(0)));
        let (writer, taken) = (Writer::new(folder, limit, lost.clone())?, queued.clone());
        let work = move || {
            background.enter();
            writer.run(&inbox, &taken);
        };
        std::thread::Builder::new()
            .name("fbrs-record".into())
            .spawn(work)
            .map_err(|error| Error::system("start the recorder", error))?;
        Ok(Self { jobs, queued, lost, next_id: AtomicU64::new(1) })
    }

    pub fn start(&self, controller: &str, open: v1::Open) -> Recording {
        let started_unix_seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let mut bytes = format::preamble();
        format::append(
            &mut bytes,
            Kind::Header(Header { build: format::build(), started_unix_seconds, open: Some(open) }),
        );
        let id = reserve(&self.queued, bytes.len()).then(|| self.next_id.fetch_add(1, Relaxed));
        if let Some(id) = id {
            let plain: String =
                controller.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
            let name =
                format!("{started_unix_seconds}-{}-{id}-{plain}.{}", std::process::id(), format::EXTENSION);
            _ = self.jobs.send(Job::Start { id, name, bytes });
        }
        Recording {
            jobs: self.jobs.clone(),
            queued: self.queued.clone(),
            lost: self.lost.clone(),
            id,
            gap: 0,
        }
    }

    /// Waits for what has been queued to be written, but no longer than `patience`.
    pub fn flush(&self, patience: Duration) {
        let (done, finished) = mpsc::channel();
        _ = (self.jobs.send(Job::Flush(done)), finished.recv_timeout(patience));
    }
}

impl Recording {
    pub fn step(&mut self, samples: Vec<v1::Sample>, reply: v1::Reply, out_of_time_at: Option<u32>) {
        let mut bytes = Vec::new();
        format::append(
            &mut bytes,
            Kind::Step(Step { samples, reply: Some(reply), out_of_time_at: out_of_time_at.unwrap_or(0) }),
        );
        match self.id.filter(|_| reserve(&self.queued, bytes.len())) {
            Some(id) => _ = self.jobs.send(Job::Step { id, gap: std::mem::take(&mut self.gap), bytes }),
            None => {
                self.gap += 1;
                self.lost.increment(1);
            }
        }
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        self.id.map(|id| self.jobs.send(Job::End { id, gap: self.gap }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stuck_writer_costs_records_and_bounded_memory_but_no_waiting() {
        let ((jobs, inbox), lost) = (mpsc::channel(), Arc::new(AtomicU64::new(0)));
        let recorder = Recorder {
            jobs,
            queued: Arc::default(),
            lost: Counter::from_arc(lost.clone()),
            next_id: AtomicU64::new(1),
        };
        let mut recording = recorder.start("test", v1::Open::default());
        let sample = v1::Sample { measurement: vec![1.0; 100_000], ..Default::default() };
        (0..50).for_each(|_| recording.step(vec![sample.clone()], v1::Reply::default(), None));
        drop(recording);
        let jobs: Vec<_> = inbox.try_iter().collect();
        assert_eq!((jobs.len(), lost.load(Relaxed)), (22, 30));
        assert!(matches!(jobs[21], Job::End { gap: 30, .. }));
    }
}
