//! The tagged data elements that a MAT-file is made of.

use crate::Error;
use crate::matrix::array::{damaged, indices};
use crate::matrix::encoding::{Encoding, Endian};

pub(super) const TAG_BYTES: usize = 8;
/// The element that holds a variable.
pub(super) const MATRIX: u64 = 14;
/// The element that holds a variable's element, deflated.
pub(super) const COMPRESSED: u64 = 15;

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub kind: u64,
    pub data: &'a [u8],
    pub endian: Endian,
}

/// Elements that follow each other.
pub(super) struct Elements<'a> {
    pub rest: &'a [u8],
    pub endian: Endian,
}

impl<'a> Elements<'a> {
    pub fn take(&mut self) -> Result<Element<'a>, Error> {
        let (tag, after) = self.rest.split_at_checked(TAG_BYTES).ok_or_else(damaged)?;
        let kind = self.endian.unsigned(&tag[..4]);
        // Up to four bytes may be packed into the tag, with their number in the upper half of the kind.
        let packed = (kind >> 16) as usize;
        if packed > 0 {
            let data = tag[4..].get(..packed).ok_or_else(damaged)?;
            self.rest = after;
            return Ok(Element { kind: kind & 0xFFFF, data, endian: self.endian });
        }
        let length = self.endian.unsigned(&tag[4..]) as usize;
        let data = after.get(..length).ok_or_else(damaged)?;
        let padded = if kind == COMPRESSED { length } else { length.next_multiple_of(TAG_BYTES) };
        self.rest = after.get(padded..).unwrap_or_default();
        Ok(Element { kind, data, endian: self.endian })
    }
}

impl Element<'_> {
    /// The encoding is the element's own: MATLAB stores doubles that are whole in the narrowest integer that fits.
    pub fn numbers(self) -> Result<Vec<f64>, Error> {
        let encoding = match self.kind {
            1 => Encoding::Signed { bytes: 1 },
            2 => Encoding::Unsigned { bytes: 1 },
            3 => Encoding::Signed { bytes: 2 },
            4 => Encoding::Unsigned { bytes: 2 },
            5 => Encoding::Signed { bytes: 4 },
            6 => Encoding::Unsigned { bytes: 4 },
            7 => Encoding::Single,
            9 => Encoding::Double,
            12 => Encoding::Signed { bytes: 8 },
            13 => Encoding::Unsigned { bytes: 8 },
            _ => return Err(damaged()),
        };
        encoding.numbers(self.data, self.endian)
    }

    pub fn indices(self) -> Result<Vec<usize>, Error> {
        indices(&self.numbers()?)
    }

    pub fn text(self) -> String {
        String::from_utf8_lossy(self.data).into_owned()
    }
}
