//! An FMU that has been unpacked, and the copies of its library.

use crate::archive::Archive;
use crate::error::Error;
use crate::library::Library;
use crate::model::Model;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tempfile::TempDir;

const ENCODED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'.').remove(b'-').remove(b'_');

struct Libraries {
    idle: Vec<Library>,
    unloaded: Vec<PathBuf>,
    copies: usize,
}

/// Dropping it removes its folder.
pub struct Fmu {
    pub(crate) model: Model,
    checksums: Vec<u32>,
    library: PathBuf,
    /// Before the folder, so that they are unloaded first.
    libraries: Mutex<Libraries>,
    folder: TempDir,
}

impl Fmu {
    /// Unpacks it into the temporary folder. None of its code runs yet.
    pub fn open(path: &Path) -> Result<Arc<Self>, Error> {
        let mut archive = Archive::open(path)?;
        let model = Model::read(&archive.description()?)?;
        let library = archive.library(&model.identifier)?;
        let folder = tempfile::Builder::new().prefix("fbrs-fmu-").tempdir();
        let folder = folder.map_err(|error| Error::File(format!("cannot be unpacked: {error}")))?;
        archive.unpack(folder.path())?;
        // Windows finds what lies beside a library only if the path has its own separators.
        let library = library.split('/').fold(folder.path().to_owned(), |path, part| path.join(part));
        let libraries = Libraries { idle: Vec::new(), unloaded: vec![library.clone()], copies: 0 };
        Ok(Arc::new(Self {
            model,
            checksums: archive.checksums()?,
            library,
            libraries: Mutex::new(libraries),
            folder,
        }))
    }

    /// They tell this FMU from another.
    pub fn checksums(&self) -> &[u32] {
        &self.checksums
    }

    /// Whether it allows only one instance at a time.
    pub fn is_once_per_process(&self) -> bool {
        self.model.is_once_per_process
    }

    pub(crate) fn resources_uri(&self) -> String {
        let path = self.folder.path().join("resources").to_string_lossy().replace('\\', "/");
        format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ENCODED))
    }

    fn libraries(&self) -> MutexGuard<'_, Libraries> {
        self.libraries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One that no other instance uses. Many FMUs have global variables, and a copy of the file has its own.
    pub(crate) fn borrow_library(&self) -> Result<Library, Error> {
        let mut libraries = self.libraries();
        if let Some(library) = libraries.idle.pop() {
            return Ok(library);
        }
        if let Some(path) = libraries.unloaded.pop() {
            return Library::load(&path);
        }
        libraries.copies += 1;
        let path =
            self.library.with_extension(format!("{}.{}", libraries.copies, std::env::consts::DLL_EXTENSION));
        std::fs::copy(&self.library, &path)
            .map_err(|error| Error::File(format!("its library cannot be copied: {error}")))?;
        Library::load(&path)
    }

    /// It is loaded afresh for the next instance if it `is_spoilt`, or if it may not start a second time.
    pub(crate) fn return_library(&self, library: Library, is_spoilt: bool) {
        let mut libraries = self.libraries();
        if is_spoilt || self.is_once_per_process() {
            libraries.unloaded.push(library.unload());
        } else {
            libraries.idle.push(library);
        }
    }
}
