//! The files of NumPy and SciPy. Nothing in them is ever unpickled.

mod npy;
mod npz;
mod sparse;

pub(super) use npy::{MAGIC, Npy};
pub(super) use npz::Npz;
pub(super) use sparse::{is_sparse, sparse_array};
