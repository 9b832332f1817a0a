//! A folder of controller files, each parsed again only when it has changed.

use fbrs_files::{ControllerFile, MAX_CONTROLLER_BYTES, read_bytes};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

/// The most files that are read from a folder.
const MAX_FILES: usize = 1000;

/// What shows that a file has changed.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    modified: SystemTime,
    bytes: u64,
}

#[derive(Clone)]
pub(crate) struct Parsed {
    stamp: Option<Stamp>,
    /// The file, or what is wrong with it.
    pub file: Result<Arc<ControllerFile>, String>,
}

pub(crate) struct Folder {
    path: PathBuf,
    parsed: Mutex<BTreeMap<PathBuf, Parsed>>,
}

pub(crate) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn is_controller_file(path: &Path) -> bool {
    let is_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    is_toml && !stem(path).starts_with('.') && path.is_file()
}

fn stamp(path: &Path) -> Option<Stamp> {
    let metadata = path.metadata().ok()?;
    Some(Stamp { modified: metadata.modified().ok()?, bytes: metadata.len() })
}

fn parse(path: &Path) -> Result<Arc<ControllerFile>, fbrs_files::Error> {
    let bytes = read_bytes(path, MAX_CONTROLLER_BYTES)?;
    ControllerFile::parse(&bytes, &stem(path)).map(Arc::new)
}

impl Folder {
    pub fn new(path: PathBuf) -> Self {
        Self { path, parsed: Mutex::default() }
    }

    /// The files as they are now. A folder that has gone has none.
    pub fn read(&self) -> BTreeMap<PathBuf, Parsed> {
        let listing = std::fs::read_dir(&self.path).into_iter().flatten().flatten();
        let paths = listing.map(|entry| entry.path()).filter(|path| is_controller_file(path));
        let mut parsed = self.parsed.lock().unwrap_or_else(PoisonError::into_inner);
        let mut before = std::mem::take(&mut *parsed);
        for path in paths.take(MAX_FILES) {
            let stamp = stamp(&path);
            let current = match before.remove(&path) {
                Some(known) if known.stamp == stamp => known,
                _ => Parsed { stamp, file: parse(&path).map_err(|error| error.to_string()) },
            };
            parsed.insert(path, current);
        }
        parsed.clone()
    }
}
