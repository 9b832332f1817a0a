//! The thread that writes recordings. When their folder is full, the oldest steps make way for the newest.

use super::folder::Folder;
use super::tape::Tape;
use fbrs_control::{Checkpoint, Error};
use fbrs_proto::recording::v1::Header;
use metrics::Counter;
use std::collections::HashMap;
use std::io;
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

/// `gap` counts the steps lost just before.
pub(super) enum Task {
    Start { id: u64, name: String, header: Box<Header> },
    Step { id: u64, gap: u64, before: Checkpoint, record: Vec<u8> },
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
            Task::Step { id, gap, before, record } => {
                let Some(mut tape) = self.tapes.remove(&id) else { return Ok(()) };
                tape.gap += gap;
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

    /// `tape` is not among the others meanwhile.
    fn write(&mut self, tape: &mut Tape, state: Option<&Checkpoint>, record: &[u8]) -> io::Result<()> {
        let loops = self.tapes.len() as u64 + 1;
        if tape.has_outgrown(self.folder.limit / (PARTS_IN_SHARE * loops)) {
            // Without its ending, the part still opens.
            _ = tape.end_part(&mut self.folder);
        }
        loop {
            let lead_in = tape.lead_in(state);
            let needed = (lead_in.len() + record.len()) as u64 + ENDING_BYTES * loops;
            if needed <= self.folder.limit && self.folder.make_room(needed) {
                return tape.write(&mut self.folder, &lead_in, record);
            }
            // Open parts fill the folder. The largest is ended, so that it can go.
            let open = self.tapes.values_mut().chain([&mut *tape]).filter(|tape| tape.len().is_some());
            match open.max_by_key(|tape| tape.len()) {
                Some(largest) if needed <= self.folder.limit => _ = largest.end_part(&mut self.folder),
                _ => {
                    return Err(io::Error::other(
                        "a step and its controller do not fit in the --record-limit",
                    ));
                }
            }
        }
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
