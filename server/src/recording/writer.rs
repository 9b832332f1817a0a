//! The thread that writes recordings and keeps their folder within its limit.

use super::format;
use crate::Error;
use fbrs_proto::recording::v1::{End, record::Kind};
use metrics::Counter;
use std::collections::{HashMap, VecDeque};
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, TryRecvError};
use std::time::Duration;

/// The writer polls, so that a loop never pays for waking it.
const POLL: Duration = Duration::from_millis(20);
/// Room kept for each open file's last two records.
const ENDING_BYTES: u64 = 32;

/// `gap` counts the steps lost just before.
pub(super) enum Job {
    Start { id: u64, name: String, bytes: Vec<u8> },
    Step { id: u64, gap: u64, bytes: Vec<u8> },
    End { id: u64, gap: u64 },
    Flush(Sender<()>),
}

struct Open {
    path: PathBuf,
    file: File,
    len: u64,
    gap: u64,
}

impl Open {
    /// Writes whole records after the mark of any gap, or leaves the file as it was.
    fn append(&mut self, records: &[u8]) -> io::Result<u64> {
        let mut bytes = Vec::new();
        if self.gap > 0 {
            format::append(&mut bytes, Kind::Lost(self.gap));
        }
        bytes.extend(records);
        self.file
            .write_all(&bytes)
            .inspect_err(|_| _ = (self.file.set_len(self.len), self.file.seek(SeekFrom::Start(self.len))))?;
        (self.len, self.gap) = (self.len + bytes.len() as u64, 0);
        Ok(bytes.len() as u64)
    }
}

pub(super) struct Writer {
    folder: PathBuf,
    limit: u64,
    used: u64,
    open: HashMap<u64, Open>,
    /// Oldest first, with their sizes.
    finished: VecDeque<(PathBuf, u64)>,
    lost: Counter,
    warned: bool,
}

/// Whether the recorder named this file. It deletes no other, so renaming a recording keeps it.
fn is_ours(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.extension().is_some_and(|end| end == format::EXTENSION)
        && name.split('-').take(3).filter(|part| part.parse::<u64>().is_ok()).count() == 3
}

impl Writer {
    pub fn new(folder: PathBuf, limit: u64, lost: Counter) -> Result<Self, Error> {
        let probe = folder.join(format!(".probe-{}", std::process::id()));
        let listing = fs::create_dir_all(&folder)
            .and_then(|()| File::create(&probe))
            .and_then(|_| fs::remove_file(&probe))
            .and_then(|()| fs::read_dir(&folder));
        let listing =
            listing.map_err(|error| Error::system(format!("record in {}", folder.display()), error))?;
        let sized = |entry: fs::DirEntry| Some((entry.path(), entry.metadata().ok()?.len()));
        let mut finished: Vec<_> =
            listing.flatten().filter_map(sized).filter(|(path, _)| is_ours(path)).collect();
        finished.sort();
        let used = finished.iter().map(|(_, len)| len).sum();
        Ok(Self { folder, limit, used, open: HashMap::new(), finished: finished.into(), lost, warned: false })
    }

    pub fn run(mut self, inbox: &Receiver<Job>, queued: &AtomicUsize) {
        loop {
            let job = match inbox.try_recv() {
                Ok(job) => job,
                Err(TryRecvError::Disconnected) => return,
                Err(TryRecvError::Empty) => {
                    std::thread::sleep(POLL);
                    continue;
                }
            };
            if let Job::Start { bytes, .. } | Job::Step { bytes, .. } = &job {
                queued.fetch_sub(bytes.len(), Relaxed);
            }
            let outcome = match job {
                Job::Start { id, name, bytes } => self.start(id, &name, &bytes),
                Job::Step { id, gap, bytes } => {
                    self.step(id, gap, &bytes).inspect_err(|_| self.lost.increment(1))
                }
                Job::End { id, gap } => self.end(id, gap),
                Job::Flush(done) => done.send(()).or(Ok(())),
            };
            if let Some(error) = outcome.err().filter(|_| !std::mem::replace(&mut self.warned, true)) {
                tracing::warn!(%error, "records are being lost; fbrs_records_lost_total counts them");
            }
        }
    }

    /// Deletes the oldest finished recordings until `bytes` more would fit.
    fn make_room(&mut self, bytes: usize) -> io::Result<()> {
        while self.used + bytes as u64 + ENDING_BYTES * (self.open.len() as u64 + 1) > self.limit {
            let (path, len) = self
                .finished
                .pop_front()
                .ok_or_else(|| io::Error::other("open recordings fill the --record-limit"))?;
            _ = fs::remove_file(path);
            self.used -= len;
        }
        Ok(())
    }

    fn start(&mut self, id: u64, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.make_room(bytes.len())?;
        let path = self.folder.join(name);
        let mut open = Open { file: File::create_new(&path)?, path, len: 0, gap: 0 };
        self.used += open.append(bytes).inspect_err(|_| _ = fs::remove_file(&open.path))?;
        self.open.insert(id, open);
        Ok(())
    }

    fn step(&mut self, id: u64, gap: u64, bytes: &[u8]) -> io::Result<()> {
        let room = self.make_room(bytes.len());
        let open =
            self.open.get_mut(&id).ok_or_else(|| io::Error::other("the recording could not be started"))?;
        open.gap += gap;
        self.used += room.and_then(|()| open.append(bytes)).inspect_err(|_| open.gap += 1)?;
        Ok(())
    }

    fn end(&mut self, id: u64, gap: u64) -> io::Result<()> {
        let (Some(mut open), mut bytes) = (self.open.remove(&id), Vec::new()) else { return Ok(()) };
        format::append(&mut bytes, Kind::End(End {}));
        open.gap += gap;
        let written = open.append(&bytes);
        self.finished.push_back((open.path, open.len));
        self.used += written?;
        Ok(())
    }
}
