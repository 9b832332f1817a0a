//! The controllers that can be opened by name.

use crate::{Error, builtin};
use fbrs_files::{ControllerFile, MAX_CONTROLLER_BYTES, read_bytes};
use fbrs_mpc::Controller;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

/// The most files that are read from a folder.
const MAX_FILES: usize = 1000;

type Factory = Arc<dyn Fn() -> Result<Controller, fbrs_mpc::Error> + Send + Sync>;
type Parsed = Result<Arc<ControllerFile>, String>;

/// How to make a named controller.
#[derive(Clone)]
pub(crate) enum Entry {
    Coded(Factory),
    File(Arc<ControllerFile>),
    /// A file with a fault, under its stem.
    Broken(PathBuf, String),
}

/// Controllers by name: coded ones, and the files in a folder.
#[derive(Default)]
pub struct Catalog {
    coded: BTreeMap<String, Factory>,
    folder: Option<PathBuf>,
    parsed: Mutex<BTreeMap<PathBuf, (Stamp, Parsed)>>,
}

/// A file's time of change and its size, when it was parsed.
type Stamp = Option<(SystemTime, u64)>;

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn parse(path: &Path) -> Parsed {
    let bytes = read_bytes(path, MAX_CONTROLLER_BYTES).map_err(|error| error.to_string())?;
    ControllerFile::parse(&bytes, &stem(path)).map(Arc::new).map_err(|error| error.to_string())
}

impl Catalog {
    /// `diesel`, `spacecraft`, `asteroid` and `f16`.
    pub fn built_in() -> Self {
        Self::default()
            .with("diesel", builtin::diesel)
            .with("spacecraft", builtin::spacecraft)
            .with("asteroid", builtin::asteroid)
            .with("f16", builtin::f16)
    }

    /// Adds a controller of your own, such as one with a nonlinear model. `make` runs for each loop.
    #[must_use]
    pub fn with(
        mut self,
        name: &str,
        make: impl Fn() -> Result<Controller, fbrs_mpc::Error> + Send + Sync + 'static,
    ) -> Self {
        self.coded.insert(name.to_owned(), Arc::new(make));
        self
    }

    /// Adds the `.toml` files of a folder, after checking them all. Files that are added or changed later are
    /// picked up when the next loop opens.
    pub fn with_folder(mut self, folder: impl Into<PathBuf>) -> Result<Self, Error> {
        let folder = folder.into();
        std::fs::read_dir(&folder).map_err(|error| Error::file(&folder, error))?;
        self.folder = Some(folder);
        for entry in self.entries().into_values() {
            if let Entry::Broken(path, cause) = entry {
                return Err(Error::file(path, cause));
            }
        }
        for (path, (_, parsed)) in self.parsed.get_mut().unwrap_or_else(PoisonError::into_inner) {
            parsed
                .iter()
                .try_for_each(|file| file.controller().map(drop))
                .map_err(|error| Error::file(path, error))?;
        }
        Ok(self)
    }

    /// Sets up a coded controller, for use without a server.
    pub fn controller(&self, name: &str) -> Option<Result<Controller, fbrs_mpc::Error>> {
        self.coded.get(name).map(|make| make())
    }

    pub(crate) fn is_coded(&self, name: &str) -> bool {
        self.coded.contains_key(name)
    }

    /// Everything on offer now. This reads the folder.
    pub(crate) fn entries(&self) -> BTreeMap<String, Entry> {
        let mut entries: BTreeMap<_, _> =
            self.coded.iter().map(|(name, make)| (name.clone(), Entry::Coded(make.clone()))).collect();
        let listing =
            self.folder.iter().flat_map(std::fs::read_dir).flatten().flatten().map(|entry| entry.path());
        let wanted = |path: &PathBuf| {
            path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"))
                && !stem(path).starts_with('.')
                && path.is_file()
        };
        let mut parsed = self.parsed.lock().unwrap_or_else(PoisonError::into_inner);
        let mut before = std::mem::take(&mut *parsed);
        for path in listing.filter(wanted).take(MAX_FILES) {
            let version =
                path.metadata().and_then(|metadata| Ok((metadata.modified()?, metadata.len()))).ok();
            let known = before
                .remove(&path)
                .filter(|known| known.0 == version)
                .unwrap_or_else(|| (version, parse(&path)));
            parsed.insert(path, known);
        }
        for (path, (_, file)) in parsed.iter() {
            let name = file.as_ref().map_or_else(|_| stem(path), |file| file.design().name.clone());
            let (name, entry) = match file {
                Ok(file) if !entries.contains_key(&name) => (name, Entry::File(file.clone())),
                Ok(_) => (
                    format!("{}.toml", stem(path)),
                    Entry::Broken(path.clone(), format!("the name {name:?} is already taken")),
                ),
                Err(cause) if entries.contains_key(&name) => {
                    (format!("{name}.toml"), Entry::Broken(path.clone(), cause.clone()))
                }
                Err(cause) => (name, Entry::Broken(path.clone(), cause.clone())),
            };
            entries.insert(name, entry);
        }
        entries
    }
}
