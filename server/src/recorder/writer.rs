//! The thread that writes recordings. When their folder is full, the oldest steps make way for the newest.

use super::folder::Folder;
use super::tape::Tape;
use fbrs_control::{Checkpoint, Error};
use fbrs_proto::recording::v1::Header;
use metrics::Counter;
use std::collections::HashMap;
use std::io::{
    self,
    ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull},
};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, TryRecvError};
use std::time::Duration;

/// The writer polls, so that a loop never pays for waking it.
const POLL: Duration = Duration::from_millis(20);
/// Room kept for each open file's last two records.
const ENDING_BYTES: u64 = 32;
/// An open loop's share of the folder is cut into this many parts, so that deleting one leaves most of it.
const PARTS_IN_SHARE: u64 = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum StepKind {
    Optimum,
    Fallback,
    Crash,
}

/// `gap` counts the steps lost just before.
pub(super) enum Task {
    Start { id: u64, name: String, header: Box<Header> },
    Step { id: u64, gap: u64, kind: StepKind, before: Checkpoint, record: Vec<u8> },
    End { id: u64, gap: u64 },
    Flush(Sender<()>),
}

pub(super) struct Job {
    pub task: Task,
    /// What it counts for in the queue.
    pub bytes: usize,
}

pub(super) struct Writer {
    folder: Folder,
    tapes: HashMap<u64, Tape>,
    lost: Counter,
}

impl Writer {
    pub fn new(path: PathBuf, limit: u64, lost: Counter) -> Result<Self, Error> {
        let what = format!("record in {}", path.display());
        let folder = Folder::open(path, limit).map_err(|error| Error::system(what, error))?;
        Ok(Self { folder, tapes: HashMap::new(), lost })
    }

    pub fn run(mut self, inbox: &Receiver<Job>, queued_bytes: &AtomicUsize) {
        let mut warned = false;
        while let Some(Job { task, bytes }) = next_job(inbox) {
            queued_bytes.fetch_sub(bytes, Relaxed);
            if let Err(error) = self.carry_out(task)
                && !warned
            {
                tracing::warn!(%error, "records are being lost; fbrs_records_lost_total counts them");
                warned = true;
            }
        }
    }

    fn carry_out(&mut self, task: Task) -> io::Result<()> {
        match task {
            Task::Start { id, name, header } => {
                let mut tape = Tape::new(name, *header);
                let written = self.write(&mut tape, None, &[]);
                self.tapes.insert(id, tape);
                written
            }
            Task::Step { id, gap, kind, before, record } => {
                let Some(mut tape) = self.tapes.remove(&id) else { return Ok(()) };
                tape.gap += gap;
                self.end_part_if_due(&mut tape, kind);
                let written = self.write(&mut tape, Some(&before), &record);
                if written.is_err() {
                    tape.gap += 1;
                    self.lost.increment(1);
                }
                self.tapes.insert(id, tape);
                written
            }
            Task::End { id, gap } => {
                let Some(mut tape) = self.tapes.remove(&id) else { return Ok(()) };
                tape.gap += gap;
                tape.end_part(&mut self.folder)
            }
            Task::Flush(done) => {
                _ = done.send(());
                Ok(())
            }
        }
    }

    /// A part that begins between two optima needs no plan from before it, so that is worth waiting for.
    /// Here and below, `tape` is not among the others.
    fn end_part_if_due(&mut self, tape: &mut Tape, next: StepKind) {
        let part = self.folder.capacity() / (PARTS_IN_SHARE * (self.tapes.len() as u64 + 1));
        let is_calm = tape.follows_optimum && next == StepKind::Optimum;
        tape.follows_optimum = next == StepKind::Optimum;
        if next != StepKind::Crash && tape.has_outgrown(if is_calm { part } else { part + part / 2 }) {
            // Without its ending, the part still opens.
            _ = tape.end_part(&mut self.folder);
        }
    }

    fn write(&mut self, tape: &mut Tape, state: Option<&Checkpoint>, record: &[u8]) -> io::Result<()> {
        let Err(error) = self.write_within_limit(tape, state, record) else { return Ok(()) };
        match error.kind() {
            FileTooLarge if tape.has_outgrown(0) => _ = tape.end_part(&mut self.folder),
            StorageFull | QuotaExceeded if self.folder.may_free_disk() => {
                if !self.folder.free_disk() && self.end_largest_part(tape) {
                    self.folder.free_disk();
                }
            }
            _ => return Err(error),
        }
        self.write_within_limit(tape, state, record)
    }

    fn write_within_limit(
        &mut self,
        tape: &mut Tape,
        state: Option<&Checkpoint>,
        record: &[u8],
    ) -> io::Result<()> {
        loop {
            let lead_in = tape.lead_in(state);
            let needed = (lead_in.len() + record.len()) as u64 + ENDING_BYTES * (self.tapes.len() as u64 + 1);
            let could_fit = needed <= self.folder.limit;
            if could_fit && self.folder.make_room(needed) {
                return tape.write(&mut self.folder, &lead_in, record);
            }
            if !(could_fit && self.end_largest_part(tape)) {
                return Err(io::Error::other("a step and its controller do not fit in the --record-limit"));
            }
        }
    }

    /// For when open parts fill the folder, so that one can go. Says whether there was one.
    fn end_largest_part(&mut self, tape: &mut Tape) -> bool {
        let open = self.tapes.values_mut().chain([tape]).filter(|tape| tape.len().is_some());
        let Some(largest) = open.max_by_key(|tape| tape.len()) else { return false };
        _ = largest.end_part(&mut self.folder);
        true
    }
}

/// `None` once the recorder and every loop have gone.
fn next_job(inbox: &Receiver<Job>) -> Option<Job> {
    loop {
        match inbox.try_recv() {
            Ok(job) => return Some(job),
            Err(TryRecvError::Disconnected) => return None,
            Err(TryRecvError::Empty) => std::thread::sleep(POLL),
        }
    }
}
