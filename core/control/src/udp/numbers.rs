//! A datagram is little-endian doubles and nothing else.

pub(super) const BYTES: usize = size_of::<f64>();
/// Doubles count exactly below this.
const LARGEST_COUNT: f64 = (1u64 << 53) as f64;

/// In place of a step, these begin the datagrams that are no samples or replies.
pub(super) const GREETING: f64 = -1.0;
pub(super) const FAREWELL: f64 = -2.0;
/// Follows either. It is "fbrs" in ASCII, which no other program sends by chance.
pub(super) const MARK: f64 = 0x6662_7273 as f64;

/// `None` unless the bytes are a whole number of doubles.
pub(super) fn read(bytes: &[u8]) -> Option<Vec<f64>> {
    let (numbers, rest) = bytes.as_chunks::<BYTES>();
    rest.is_empty().then(|| numbers.iter().copied().map(f64::from_le_bytes).collect())
}

pub(super) fn append(bytes: &mut Vec<u8>, numbers: &[f64]) {
    for number in numbers {
        bytes.extend_from_slice(&number.to_le_bytes());
    }
}

pub(super) fn count(number: f64) -> Option<u64> {
    let whole = number as u64;
    (whole as f64 == number && number < LARGEST_COUNT).then_some(whole)
}
