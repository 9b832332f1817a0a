//! Files that MATLAB and Octave write but that are not read, told apart so that the message can say what to do.

use crate::Error;

const HDF5_MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
/// What stands before the HDF5 in a MAT-file of version 7.3. Its text need not state that version.
const USER_BLOCK_BYTES: usize = 512;
/// Octave names its first variable this near to the start.
const START_BYTES: usize = 1024;

pub(super) fn refuse_foreign(bytes: &[u8]) -> Result<(), Error> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(START_BYTES)]);
    let format = if bytes.get(USER_BLOCK_BYTES..).is_some_and(|rest| rest.starts_with(HDF5_MAGIC)) {
        "a MAT-file of version 7.3, which is HDF5"
    } else if bytes.starts_with(HDF5_MAGIC) {
        "an HDF5 file"
    } else if start.starts_with("Octave-1-") {
        "in Octave's binary format"
    } else if start.contains("# name: ") && start.contains("\n# type: ") {
        "in Octave's text format"
    } else if bytes.starts_with(b"\x1f\x8b") {
        "packed with gzip"
    } else if is_version_4(bytes) {
        "a MAT-file of version 4"
    } else {
        return Ok(());
    };
    Err(Error::new(format!("is {format}: save it again, with save('plant.mat','A','B','C','D','-v7')")))
}

/// Such a file has no mark. It starts with five 32-bit integers: a type below 5000, two sizes, 0 or 1, and a length.
fn is_version_4(bytes: &[u8]) -> bool {
    let ([kind, _, _, is_complex, _, ..], _) = bytes.as_chunks::<4>() else { return false };
    let little = u32::from_le_bytes(*kind) < 5000 && u32::from_le_bytes(*is_complex) <= 1;
    let big = u32::from_be_bytes(*kind) < 5000 && u32::from_be_bytes(*is_complex) <= 1;
    little || big
}
