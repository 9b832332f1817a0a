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
        Ok(Self { path, limit, used: finished.iter().map(|file| file.len).sum(), finished })
    }

    /// Deletes the oldest finished recordings until `bytes` more would fit, and says whether they do.
    pub fn make_room(&mut self, bytes: u64) -> bool {
        while self.used + bytes > self.limit {
            let Some(oldest) = self.finished.pop_front() else { return false };
            _ = fs::remove_file(oldest.path);
            self.used -= oldest.len;
        }
        true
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
        Ok(())
    }

    /// From now on the file may be deleted to make room.
    pub fn finish(&mut self, open: OpenFile) {
        self.finished.push_back(FinishedFile { path: open.path, len: open.len });
    }
}
