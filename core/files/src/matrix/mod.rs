//! Arrays from MAT-files, NumPy's files and CSV.
//!
//! `zip`, `flate2` and `csv` unpack them. The layouts inside are read here, so that every size is checked before memory
//! is taken for it, and a variable that cannot be read is named and does not spoil the others.

mod array;
mod encoding;
mod file;
mod foreign;
mod mat;
mod numpy;

pub(crate) use array::Array;
pub(crate) use file::MatrixFile;
