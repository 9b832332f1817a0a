use fbrs_files::{ControllerFile, Error, read_controller};
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// The input matrix of plant.toml.
pub const B: &str = "[[0,1],[-2,0],[3,40]]";

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/matrices").join(name)
}

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(data(name)).unwrap()
}

pub fn fixtures_in(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(data(folder)).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| format!("{folder}/{}", entry.unwrap().file_name().display())).collect();
    names.sort();
    assert!(!names.is_empty());
    names
}

/// A folder for a controller file, with a matrix file called `m`.
pub struct Beside(TempDir);

impl Beside {
    pub fn new(matrix_file: impl AsRef<[u8]>) -> Self {
        let beside = Self(TempDir::new().unwrap());
        beside.write("m", matrix_file);
        beside
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, controller: &str) -> Result<String, Error> {
        self.write("controller.toml", controller);
        read_controller(&self.path("controller.toml")).map(|bytes| String::from_utf8(bytes).unwrap())
    }

    pub fn parse(&self, controller: &str) -> Result<ControllerFile, Error> {
        ControllerFile::parse(self.read(controller)?.as_bytes(), "plant")
    }

    /// What `key` becomes, when it refers to `m` with `more` in its braces.
    pub fn value(&self, key: &str, more: &str) -> Result<String, Error> {
        let text = self.read(&format!("{key} = {{ file = \"m\"{more} }}"))?;
        Ok(text[key.len() + " = ".len()..].to_owned())
    }

    pub fn variable(&self, name: &str) -> Result<String, Error> {
        self.value("model.B", &format!(", name = {name:?}"))
    }
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, parts: &[&str]) -> Error {
    let error = result.unwrap_err();
    for part in parts {
        assert!(error.to_string().contains(part), "{part:?} is not in: {error}");
    }
    error
}
