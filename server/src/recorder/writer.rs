//! The thread that writes recordings and keeps their folder within its limit.

use fbrs_control::Error;
use fbrs_control::recording::format;
use fbrs_proto::recording::v1::record::Kind;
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

struct OpenFile {
    path: PathBuf,
    file: File,
    len: u64,
    /// Steps lost since the last record.
    gap: u64,
}

impl OpenFile {
    /// Writes whole records after the mark of any gap, or leaves the file as it was. Returns the bytes written.
    fn append(&mut self, records: &[u8]) -> io::Result<u64> {
        let mut bytes = Vec::new();
        if self.gap > 0 {
            format::append(&mut bytes, Kind::Lost(self.gap));
        }
        bytes.extend(records);
        if let Err(error) = self.file.write_all(&bytes) {
            _ = self.file.set_len(self.len);
            _ = self.file.seek(SeekFrom::Start(self.len));
            return Err(error);
        }
        self.len += bytes.len() as u64;
        self.gap = 0;
        Ok(bytes.len() as u64)
    }
}

struct FinishedFile {
    path: PathBuf,
    len: u64,
}

pub(super) struct Writer {
    folder: PathBuf,
    /// In bytes, of all the folder's recordings.
    limit: u64,
    used: u64,
    open: HashMap<u64, OpenFile>,
    /// Oldest first.
    finished: VecDeque<FinishedFile>,
    lost: Counter,
}

/// Whether the recorder named this file. It deletes no other, so renaming a recording keeps it.
fn is_ours(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.extension().is_some_and(|end| end == format::EXTENSION)
        && name.split('-').take(3).filter(|part| part.parse::<u64>().is_ok()).count() == 3
}

/// Makes sure that the folder can be written to, and lists its recordings, oldest first.
fn prepare_folder(folder: &Path) -> io::Result<Vec<FinishedFile>> {
    fs::create_dir_all(folder)?;
    let probe = folder.join(format!(".probe-{}", std::process::id()));
    File::create(&probe)?;
    fs::remove_file(&probe)?;

    let mut recordings = Vec::new();
    for entry in fs::read_dir(folder)?.flatten() {
        let path = entry.path();
        if is_ours(&path)
            && let Ok(metadata) = entry.metadata()
        {
            recordings.push(FinishedFile { path, len: metadata.len() });
        }
    }
    // A name starts with its time.
    recordings.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(recordings)
}

impl Writer {
    pub fn new(folder: PathBuf, limit: u64, lost: Counter) -> Result<Self, Error> {
        let finished = prepare_folder(&folder)
            .map_err(|error| Error::system(format!("record in {}", folder.display()), error))?;
        let used = finished.iter().map(|file| file.len).sum();
        Ok(Self { folder, limit, used, open: HashMap::new(), finished: finished.into(), lost })
    }

    pub fn run(mut self, inbox: &Receiver<Job>, queued_bytes: &AtomicUsize) {
        let mut warned = false;
        while let Some(job) = next_job(inbox) {
            if let Job::Start { bytes, .. } | Job::Step { bytes, .. } = &job {
                queued_bytes.fetch_sub(bytes.len(), Relaxed);
            }
            if let Err(error) = self.carry_out(job)
                && !warned
            {
                tracing::warn!(%error, "records are being lost; fbrs_records_lost_total counts them");
                warned = true;
            }
        }
    }

    fn carry_out(&mut self, job: Job) -> io::Result<()> {
        match job {
            Job::Start { id, name, bytes } => self.start(id, &name, &bytes),
            Job::Step { id, gap, bytes } => {
                let written = self.step(id, gap, &bytes);
                if written.is_err() {
                    self.lost.increment(1);
                }
                written
            }
            Job::End { id, gap } => self.end(id, gap),
            Job::Flush(done) => {
                _ = done.send(());
                Ok(())
            }
        }
    }

    /// Deletes the oldest finished recordings until `bytes` more would fit.
    fn make_room(&mut self, bytes: usize) -> io::Result<()> {
        let needed = bytes as u64 + ENDING_BYTES * (self.open.len() as u64 + 1);
        while self.used + needed > self.limit {
            let Some(oldest) = self.finished.pop_front() else {
                return Err(io::Error::other("open recordings fill the --record-limit"));
            };
            _ = fs::remove_file(oldest.path);
            self.used -= oldest.len;
        }
        Ok(())
    }

    fn start(&mut self, id: u64, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.make_room(bytes.len())?;
        let path = self.folder.join(name);
        let mut open = OpenFile { file: File::create_new(&path)?, path, len: 0, gap: 0 };
        match open.append(bytes) {
            Ok(written) => self.used += written,
            Err(error) => {
                _ = fs::remove_file(&open.path);
                return Err(error);
            }
        }
        self.open.insert(id, open);
        Ok(())
    }

    fn step(&mut self, id: u64, gap: u64, bytes: &[u8]) -> io::Result<()> {
        let room = self.make_room(bytes.len());
        let Some(open) = self.open.get_mut(&id) else {
            return Err(io::Error::other("the recording could not be started"));
        };
        open.gap += gap;
        let written = room.and_then(|()| open.append(bytes));
        if written.is_err() {
            open.gap += 1;
        }
        self.used += written?;
        Ok(())
    }

    fn end(&mut self, id: u64, gap: u64) -> io::Result<()> {
        let Some(mut open) = self.open.remove(&id) else { return Ok(()) };
        open.gap += gap;
        let written = open.append(&format::ending());
        self.finished.push_back(FinishedFile { path: open.path, len: open.len });
        self.used += written?;
        Ok(())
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
