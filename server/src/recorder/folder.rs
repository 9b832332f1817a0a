//! The folder of recordings, kept within its limit.

use fbrs_control::recording::format;
use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// A file that is being written.
pub(super) struct OpenFile {
    path: PathBuf,
    file: File,
    pub len: u64,
}

struct FinishedFile {
    path: PathBuf,
    len: u64,
}

pub(super) struct Folder {
    path: PathBuf,
    /// In bytes, of all its recordings.
    pub limit: u64,
    used: u64,
    /// What its disk was last found to hold.
    disk_limit: u64,
    /// What must be written before a full disk may cost another file.
    unpaid: u64,
    /// Oldest first.
    finished: VecDeque<FinishedFile>,
}

/// Whether the recorder named this file. It deletes no other, so renaming a recording keeps it.
fn is_ours(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.extension().is_some_and(|end| end == format::EXTENSION)
        && name.split('-').take(3).filter(|part| part.parse::<u64>().is_ok()).count() == 3
}

impl Folder {
    /// Makes sure that it can be written to, and counts the recordings that it has.
    pub fn open(path: PathBuf, limit: u64) -> io::Result<Self> {
        fs::create_dir_all(&path)?;
        let probe = path.join(format!(".probe-{}", std::process::id()));
        File::create(&probe)?;
        fs::remove_file(&probe)?;

        let mut recordings = Vec::new();
        for entry in fs::read_dir(&path)?.flatten() {
            let path = entry.path();
            if is_ours(&path)
                && let Ok(metadata) = entry.metadata()
            {
                recordings.push((metadata.modified().ok(), FinishedFile { path, len: metadata.len() }));
            }
        }
        // A name has the time at which its loop began, which for a long run is far from that of its last steps.
        recordings.sort_by_key(|(modified, file)| (*modified, file.path.clone()));
        let finished: VecDeque<_> = recordings.into_iter().map(|(_, file)| file).collect();
        Ok(Self {
            path,
            limit,
            disk_limit: u64::MAX,
            unpaid: 0,
            used: finished.iter().map(|file| file.len).sum(),
            finished,
        })
    }

    /// The bytes that it can be expected to hold.
    pub fn capacity(&self) -> u64 {
        self.limit.min(self.disk_limit)
    }

    /// Deletes the oldest finished recordings until `bytes` more would fit, and says whether they do.
    pub fn make_room(&mut self, bytes: u64) -> bool {
        while self.used + bytes > self.limit {
            if self.delete_oldest().is_none() {
                return false;
            }
        }
        true
    }

    /// Whether a full disk may cost a file now. If the room that the last one left went to another program, deleting
    /// more would lose every recording and gain nothing.
    pub fn may_free_disk(&self) -> bool {
        self.unpaid == 0
    }

    /// Says whether there was a file to delete.
    pub fn free_disk(&mut self) -> bool {
        self.disk_limit = self.used;
        let Some(freed) = self.delete_oldest() else { return false };
        self.unpaid = freed / 2;
        true
    }

    /// Returns its size.
    fn delete_oldest(&mut self) -> Option<u64> {
        let oldest = self.finished.pop_front()?;
        _ = fs::remove_file(oldest.path);
        self.used -= oldest.len;
        Some(oldest.len)
    }

    /// A file that starts with these bytes, or none at all.
    pub fn create(&mut self, name: &str, start: &[u8]) -> io::Result<OpenFile> {
        let path = self.path.join(name);
        let mut open = OpenFile { file: File::create_new(&path)?, path, len: 0 };
        self.append(&mut open, start).inspect_err(|_| _ = fs::remove_file(&open.path))?;
        Ok(open)
    }

    /// Writes all of `bytes`, or leaves the file as it was.
    pub fn append(&mut self, open: &mut OpenFile, bytes: &[u8]) -> io::Result<()> {
        if let Err(error) = open.file.write_all(bytes) {
            _ = open.file.set_len(open.len);
            _ = open.file.seek(SeekFrom::Start(open.len));
            return Err(error);
        }
        open.len += bytes.len() as u64;
        self.used += bytes.len() as u64;
        self.unpaid = self.unpaid.saturating_sub(bytes.len() as u64);
        self.disk_limit = self.disk_limit.max(self.used);
        Ok(())
    }

    /// From now on the file may be deleted to make room.
    pub fn finish(&mut self, open: OpenFile) {
        self.finished.push_back(FinishedFile { path: open.path, len: open.len });
    }
}
