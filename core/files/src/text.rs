//! From bytes on disk to text.

use crate::Error;
use std::io::Read;
use std::path::Path;

/// Reads a file of at most `limit` bytes.
pub fn read_bytes(path: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let unreadable = |error: std::io::Error| Error::new(format!("cannot be read: {error}"));
    let file = std::fs::File::open(path).map_err(unreadable)?;
    within(file.metadata().map_or(0, |metadata| metadata.len() as usize), limit)?;
    // A pipe states no size, so what is read is limited too.
    let mut bytes = Vec::new();
    file.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    within(bytes.len(), limit)?;
    Ok(bytes)
}

pub(crate) fn within(bytes: usize, limit: usize) -> Result<(), Error> {
    if bytes <= limit {
        return Ok(());
    }
    Err(Error::too_large(format!("is larger than the limit of {} MiB", limit >> 20)))
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_of(text: &[u8], offset: usize) -> usize {
    1 + text.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Error> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    match char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).collect() {
        Ok(text) if odd.is_empty() => Ok(text),
        _ => Err(Error::new("starts as UTF-16 but is cut off or damaged")),
    }
}

/// Decodes UTF-8 or UTF-16, drops the byte-order mark, and ends every line with a line feed.
pub fn decode(bytes: &[u8]) -> Result<String, Error> {
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let at = error.utf8_error().valid_up_to();
            Error::new(format!("byte 0x{:02X} is not UTF-8: save the file as UTF-8", bytes[at]))
                .at(line_of(bytes, at))
        })?,
    };
    if text.contains('\0') {
        return Err(Error::new("is not text in UTF-8 or UTF-16"));
    }
    // Old DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    })
}
