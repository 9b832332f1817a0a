//! A folder of controller files, each parsed again only when it or one of its matrix files has changed.

use crate::rejection::Rejection;
use fbrs_files::{ControllerFile, read_controller_noting};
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
    /// Each file that was read for it, or looked for, as it was just before.
    stamps: BTreeMap<PathBuf, Option<Stamp>>,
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

impl Parsed {
    fn read(path: &Path) -> Self {
        let mut stamps = BTreeMap::new();
        let contents = read_controller_noting(path, &mut |source| {
            stamps.insert(source.to_owned(), stamp(source));
        });
        let file = contents.and_then(|bytes| ControllerFile::parse(&bytes, &stem(path)));
        Self { stamps, file: file.map(Arc::new).map_err(|error| error.to_string()) }
    }

    fn is_current(&self) -> bool {
        self.stamps.iter().all(|(source, known)| stamp(source) == *known)
    }
}

/// One controller file, outside any folder.
pub struct WatchedFile {
    path: PathBuf,
    parsed: Parsed,
}

impl WatchedFile {
    #[allow(missing_docs)]
    pub fn new(path: PathBuf) -> Self {
        Self { parsed: Parsed::read(&path), path }
    }

    /// Its text as it is now, with its name and its matrices written in.
    pub fn text(&mut self) -> Result<String, Rejection> {
        if !self.parsed.is_current() {
            self.parsed = Parsed::read(&self.path);
        }
        match &self.parsed.file {
            Ok(file) => Ok(file.named_text()),
            Err(cause) => Err(Rejection::invalid(cause)),
        }
    }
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
            let current = match before.remove(&path) {
                Some(known) if known.is_current() => known,
                _ => Parsed::read(&path),
            };
            parsed.insert(path, current);
        }
        parsed.clone()
    }
}
