//! One array in NumPy's format: a Python dictionary as text, and then the numbers. See `numpy.lib.format`.

use crate::Error;
use crate::matrix::array::{Array, Order, complex, count, damaged};
use crate::matrix::encoding::{Encoding, Endian};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit.
const MAX_HEADER_BYTES: usize = 10_000;

pub(crate) struct Npy<'a> {
    /// Such as `<f8`.
    dtype: String,
    pub(super) shape: Vec<usize>,
    pub(super) order: Order,
    pub(super) data: &'a [u8],
}

/// What follows a key in a header that has no blanks.
fn after<'h>(header: &'h str, key: &str) -> Result<&'h str, Error> {
    let (_, rest) = header.split_once(&format!("'{key}':")).ok_or_else(damaged)?;
    Ok(rest)
}

fn between(text: &str, opening: char, closing: char) -> Option<&str> {
    let (inside, _) = text.strip_prefix(opening)?.split_once(closing)?;
    Some(inside)
}

fn shape(header: &str) -> Result<Vec<usize>, Error> {
    let sizes = between(after(header, "shape")?, '(', ')').ok_or_else(damaged)?;
    // Python 2 wrote an L after a long integer.
    sizes
        .split_terminator(',')
        .map(|size| size.trim_end_matches('L').parse().map_err(|_| damaged()))
        .collect()
}

fn order(header: &str) -> Result<Order, Error> {
    match after(header, "fortran_order")?.split([',', '}']).next() {
        Some("True") => Ok(Order::ByColumns),
        Some("False") => Ok(Order::ByRows),
        _ => Err(damaged()),
    }
}

fn dtype(header: &str) -> Result<String, Error> {
    let description = after(header, "descr")?;
    if description.starts_with('[') {
        return Err(Error::new("is a structured array: save each field as an array of its own"));
    }
    Ok(between(description, '\'', '\'').ok_or_else(damaged)?.to_owned())
}

fn encoding(code: &str) -> Result<Encoding, Error> {
    let (kind, width) = code.split_at_checked(1).ok_or_else(damaged)?;
    match (kind, width.parse()) {
        ("f", Ok(8)) => Ok(Encoding::Double),
        ("f", Ok(4)) => Ok(Encoding::Single),
        ("i", Ok(bytes @ (1 | 2 | 4 | 8))) => Ok(Encoding::Signed { bytes }),
        ("u" | "b", Ok(bytes @ (1 | 2 | 4 | 8))) => Ok(Encoding::Unsigned { bytes }),
        ("c", _) => Err(complex()),
        ("O", _) => Err(Error::new(
            "is a pickled Python object: save plain arrays, with np.savez('plant.npz', A=sys.A, B=sys.B), \
             and a sparse matrix as A.toarray() or with scipy.sparse.save_npz",
        )),
        ("S" | "U", _) => Err(Error::new("is text: save an array of numbers")),
        _ => Err(Error::new(format!("has the type {code:?}: save it with .astype(float)"))),
    }
}

impl<'a> Npy<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, Error> {
        let (length, rest) = match bytes.strip_prefix(MAGIC) {
            Some([1, 0, rest @ ..]) => rest.split_at_checked(2).ok_or_else(damaged)?,
            Some([2 | 3, 0, rest @ ..]) => rest.split_at_checked(4).ok_or_else(damaged)?,
            _ => return Err(damaged()),
        };
        let length = Endian::Little.unsigned(length) as usize;
        if length > MAX_HEADER_BYTES {
            return Err(damaged());
        }
        let (header, data) = rest.split_at_checked(length).ok_or_else(damaged)?;
        let header = String::from_utf8_lossy(header).replace(' ', "").replace('"', "'");
        Ok(Self { dtype: dtype(&header)?, shape: shape(&header)?, order: order(&header)?, data })
    }

    /// In the file's order.
    pub(super) fn numbers(&self) -> Result<Vec<f64>, Error> {
        let (endian, code) = match self.dtype.split_at_checked(1) {
            Some(("<" | "|", code)) => (Endian::Little, code),
            Some((">", code)) => (Endian::Big, code),
            _ => return Err(damaged()),
        };
        let encoding = encoding(code)?;
        let expected = count(&self.shape)?;
        let numbers = encoding.numbers(self.data, endian)?;
        if numbers.len() != expected {
            return Err(damaged());
        }
        Ok(numbers)
    }

    pub fn array(&self) -> Result<Array, Error> {
        Array::dense(&self.shape, &self.numbers()?, self.order)
    }
}
