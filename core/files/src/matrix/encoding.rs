//! Numbers as binary files store them.

use super::array::{MAX_NUMBERS, MAX_VARIABLE_BYTES, damaged};
use crate::Error;
use std::io::Read;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Endian {
    Little,
    Big,
}

#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Unsigned { bytes: usize },
    Signed { bytes: usize },
    Single,
    Double,
}

impl Endian {
    /// The integer in up to eight bytes.
    pub fn unsigned(self, bytes: &[u8]) -> u64 {
        let append = |high: u64, &byte: &u8| (high << 8) | u64::from(byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }
}

impl Encoding {
    fn width(self) -> usize {
        match self {
            Self::Unsigned { bytes } | Self::Signed { bytes } => bytes,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    fn number(self, bits: u64) -> f64 {
        match self {
            Self::Unsigned { .. } => bits as f64,
            Self::Signed { bytes } => {
                // Shifting up and back extends the sign.
                let unused = 64 - 8 * bytes;
                ((bits << unused).cast_signed() >> unused) as f64
            }
            Self::Single => f64::from(f32::from_bits(bits as u32)),
            Self::Double => f64::from_bits(bits),
        }
    }

    pub fn numbers(self, bytes: &[u8], endian: Endian) -> Result<Vec<f64>, Error> {
        if !bytes.len().is_multiple_of(self.width()) {
            return Err(damaged());
        }
        // The starts of a sparse matrix's columns are one more than the columns.
        if bytes.len() / self.width() > MAX_NUMBERS + 1 {
            return Err(Error::too_large(format!("is beyond the limit of {MAX_NUMBERS} numbers")));
        }
        Ok(bytes.chunks_exact(self.width()).map(|word| self.number(endian.unsigned(word))).collect())
    }
}

/// All of a compressed variable. The size that a file states is not trusted, and the end is read for its checksum.
pub(super) fn inflate(stream: impl Read) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    stream.take(MAX_VARIABLE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(|_| damaged())?;
    if bytes.len() > MAX_VARIABLE_BYTES {
        return Err(Error::too_large(format!(
            "unpacks to more than the limit of {} MiB",
            MAX_VARIABLE_BYTES >> 20
        )));
    }
    Ok(bytes)
}
