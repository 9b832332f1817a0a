//! The controllers that can be opened by name.

use crate::builtin::written::{self, WRITTEN};
use crate::builtin::{asteroid, diesel, f16, spacecraft};
use crate::error::Error;
use crate::folder::{Folder, stem};
use fbrs_files::ControllerFile;
use fbrs_mpc::Controller;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

type Factory = Arc<dyn Fn() -> Result<Controller, fbrs_mpc::Error> + Send + Sync>;

/// How to make a named controller.
pub(crate) enum Entry {
    Coded(Factory),
    File { path: PathBuf, file: Arc<ControllerFile> },
    Broken { path: PathBuf, cause: String },
}

/// Controllers by name: coded ones, and the files in a folder.
#[derive(Default)]
pub struct Catalog {
    coded: BTreeMap<String, Factory>,
    folder: Option<Folder>,
}

impl Catalog {
    /// `diesel`, `spacecraft`, `asteroid`, `f16`, `diesel-economic` and `spacecraft-slew`.
    pub fn built_in() -> Self {
        let mut catalog = Self::default();
        for (name, text) in WRITTEN {
            catalog = catalog.with(name, move || written::controller(name, text));
        }
        catalog
            .with("diesel", diesel::controller)
            .with("spacecraft", spacecraft::controller)
            .with("asteroid", asteroid::controller)
            .with("f16", f16::controller)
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
        self.folder = Some(Folder::new(folder));
        for entry in self.entries().into_values() {
            match entry {
                Entry::Coded(_) => {}
                Entry::File { path, file } => {
                    _ = file.controller().map_err(|error| Error::file(path, error))?
                }
                Entry::Broken { path, cause } => return Err(Error::file(path, cause)),
            }
        }
        Ok(self)
    }

    /// Sets up a coded controller, for use without a server.
    pub fn controller(&self, name: &str) -> Option<Result<Controller, fbrs_mpc::Error>> {
        self.coded.get(name).map(|make| make())
    }

    /// The names of the coded controllers. For the other fbrs crates.
    #[doc(hidden)]
    pub fn coded_names(&self) -> impl Iterator<Item = &str> {
        self.coded.keys().map(String::as_str)
    }

    /// The text that a name stands for now, unless it is that of no sound file. For the other fbrs crates.
    #[doc(hidden)]
    pub fn file_text(&self, name: &str) -> Option<String> {
        match self.entries().get(name)? {
            Entry::File { file, .. } => Some(file.named_text()),
            Entry::Coded(_) | Entry::Broken { .. } => None,
        }
    }

    /// Everything on offer now. This reads the folder.
    pub(crate) fn entries(&self) -> BTreeMap<String, Entry> {
        let mut entries = BTreeMap::new();
        for (name, make) in &self.coded {
            entries.insert(name.clone(), Entry::Coded(make.clone()));
        }
        for (path, parsed) in self.folder.as_ref().map(Folder::read).unwrap_or_default() {
            let name = match &parsed.file {
                Ok(file) => file.design().name.clone(),
                Err(_) => stem(&path),
            };
            // These built-in controllers are younger than some users' files, and give way to one of their name.
            let gives_way = parsed.file.is_ok() && WRITTEN.iter().any(|&(own, _)| own == name);
            let taken =
                entries.get(&name).is_some_and(|entry| !(gives_way && matches!(entry, Entry::Coded(_))));
            // A file displaces no other controller, but asking for it by its file name tells why not.
            let listed_as = if taken { format!("{}.toml", stem(&path)) } else { name.clone() };
            let entry = match parsed.file {
                Ok(_) if taken => {
                    Entry::Broken { path, cause: format!("the name {name:?} is already taken") }
                }
                Ok(file) => Entry::File { path, file },
                Err(cause) => Entry::Broken { path, cause },
            };
            entries.insert(listed_as, entry);
        }
        entries
    }
}
