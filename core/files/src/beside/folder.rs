//! The files that a controller file refers to, each read once.

use crate::Error;
use crate::text::{read_bytes, within};
use std::collections::BTreeMap;
use std::path::Path;

/// The most that they may hold together.
const MAX_MATRIX_FILE_BYTES: usize = 64 << 20;

pub(super) struct Folder<'a> {
    path: &'a Path,
    before_reading: &'a mut dyn FnMut(&Path),
    files: BTreeMap<String, Vec<u8>>,
}

impl<'a> Folder<'a> {
    pub fn new(path: &'a Path, before_reading: &'a mut dyn FnMut(&Path)) -> Self {
        Self { path, before_reading, files: BTreeMap::new() }
    }

    pub fn bytes(&mut self, name: &str) -> Result<&[u8], Error> {
        if !self.files.contains_key(name) {
            let bytes = self.read(name)?;
            self.files.insert(name.to_owned(), bytes);
        }
        Ok(&self.files[name])
    }

    fn read(&mut self, name: &str) -> Result<Vec<u8>, Error> {
        let path = self.path.join(name);
        (self.before_reading)(&path);
        // Opening a pipe would wait for ever, and a server's whole folder with it.
        if path.exists() && !path.is_file() {
            return Err(Error::new("is not a regular file"));
        }
        let bytes = read_bytes(&path, MAX_MATRIX_FILE_BYTES)?;
        let earlier: usize = self.files.values().map(Vec::len).sum();
        within(earlier + bytes.len(), MAX_MATRIX_FILE_BYTES)
            .map_err(|error| Error { cause: format!("with the other files it {}", error.cause), ..error })?;
        Ok(bytes)
    }
}
