//! A zip archive of NumPy arrays.

use crate::Error;
use crate::matrix::array::damaged;
use crate::matrix::encoding::inflate;
use std::io::Cursor;
use zip::ZipArchive;
use zip::result::ZipError;

const EXTENSION: &str = ".npy";

pub(crate) struct Npz<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
}

fn refusal(error: ZipError) -> Error {
    match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            Error::new("is packed in an unknown way: save it with np.savez or np.savez_compressed")
        }
        _ => damaged(),
    }
}

impl<'a> Npz<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, Error> {
        let npz = Self { archive: ZipArchive::new(Cursor::new(bytes)).map_err(refusal)? };
        if npz.names().is_empty() {
            return Err(Error::new("is a zip archive with no NumPy arrays: save a spreadsheet as CSV"));
        }
        Ok(npz)
    }

    pub fn names(&self) -> Vec<String> {
        let names = self.archive.file_names().filter_map(|name| name.strip_suffix(EXTENSION));
        names.map(str::to_owned).collect()
    }

    /// The .npy file of that name.
    pub fn member(&mut self, name: &str) -> Result<Vec<u8>, Error> {
        inflate(self.archive.by_name(&format!("{name}{EXTENSION}")).map_err(refusal)?)
    }
}
