//! A file of matrices. Its contents tell its format, since `save -ascii plant.mat` writes text.

use super::array::{Array, MAX_NUMBERS, Order, damaged};
use super::foreign::refuse_foreign;
use super::mat::{self, MatFile};
use super::numpy::{self, Npy, Npz};
use crate::Error;
use crate::table::{read_grid, read_table};
use crate::text::within;

/// Text is taken apart whole, which takes many times its size.
const MAX_TEXT_BYTES: usize = 8 << 20;
/// How much of a message a list of variables may take, so that the advice after it is not cut off.
const LISTED_CHARS: usize = 150;

pub(crate) struct MatrixFile<'a>(Format<'a>);

enum Format<'a> {
    Mat(MatFile<'a>),
    Npz(Npz<'a>),
    Sparse(Npz<'a>),
    Npy(Npy<'a>),
    Text(&'a [u8]),
}

impl<'a> MatrixFile<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, Error> {
        if bytes.starts_with(numpy::MAGIC) {
            return Ok(Self(Format::Npy(Npy::open(bytes)?)));
        }
        if bytes.starts_with(b"PK\x03\x04") {
            let npz = Npz::open(bytes)?;
            return Ok(Self(if numpy::is_sparse(&npz) { Format::Sparse(npz) } else { Format::Npz(npz) }));
        }
        if let Some(endian) = mat::endian(bytes) {
            return Ok(Self(Format::Mat(MatFile::open(bytes, endian)?)));
        }
        refuse_foreign(bytes)?;
        if bytes.starts_with(b"MATLAB 5.0") {
            return Err(damaged());
        }
        within(bytes.len(), MAX_TEXT_BYTES)?;
        Ok(Self(Format::Text(bytes)))
    }

    /// Its variables. A file of one array that has no name has none.
    pub fn names(&self) -> Vec<String> {
        match &self.0 {
            Format::Mat(file) => file.names(),
            Format::Npz(file) => file.names(),
            Format::Sparse(_) | Format::Npy(_) | Format::Text(_) => Vec::new(),
        }
    }

    /// The array, if the format is one that holds a single array with no name.
    pub fn unnamed(&mut self) -> Result<Option<Array>, Error> {
        match &mut self.0 {
            Format::Mat(_) | Format::Npz(_) => Ok(None),
            Format::Sparse(file) => numpy::sparse_array(file).map(Some),
            Format::Npy(file) => file.array().map(Some),
            Format::Text(bytes) => {
                let grid = read_grid(bytes, MAX_NUMBERS)?;
                let shape = [grid.values.len() / grid.columns, grid.columns];
                Array::dense(&shape, &grid.values, Order::ByRows).map(Some)
            }
        }
    }

    /// A variable, or a column of a table.
    pub fn named(&mut self, name: &str) -> Result<Array, Error> {
        let is_there = self.names().iter().any(|known| known == name);
        let array = match &mut self.0 {
            Format::Text(bytes) => return column(bytes, name),
            Format::Mat(file) if is_there => file.array(name),
            Format::Npz(file) if is_there => file.member(name).and_then(|bytes| Npy::open(&bytes)?.array()),
            _ => return Err(self.lacks(&format!("{name:?}"))),
        };
        array.map_err(|error| Error { cause: format!("{name:?} {}", error.cause), ..error })
    }

    /// The fault of not having a variable, with those that it has.
    pub fn lacks(&self, wanted: &str) -> Error {
        let mut known = self.names().join(", ");
        if let Some((cut, _)) = known.char_indices().nth(LISTED_CHARS) {
            known.replace_range(cut.., "…");
        }
        let has = match &self.0 {
            Format::Mat(_) if known.is_empty() => "none".to_owned(),
            Format::Mat(file) => match file.advice() {
                Some(advice) => format!("{known}. {advice}"),
                None => known,
            },
            Format::Npz(_) => known,
            _ => "one array with no name, which a key takes as { file = \"…\" }".to_owned(),
        };
        Error::new(format!("has no variable {wanted}: it has {has}"))
    }
}

fn column(bytes: &[u8], name: &str) -> Result<Array, Error> {
    let rows = read_table(bytes, &[vec![name]])?;
    let values: Vec<_> = rows.into_iter().flat_map(|(_, cells)| cells).collect();
    Array::dense(&[values.len()], &values, Order::ByRows)
}
