//! Whether a matrix that was written out in full keeps its zeros.

/// A matrix with no more places than this keeps its pattern along a sequence, which saves set-ups.
const LARGE_MATRIX: usize = 10_000;
const SPARSE_RATIO: usize = 10;

/// Whether a matrix with this many `places`, and these of them given, is large and over nine tenths zeros. Its
/// factorisation would otherwise be dense, and up to a hundred times slower. For the other fbrs crates.
#[doc(hidden)]
pub fn should_drop_zeros(places: usize, values: impl ExactSizeIterator<Item = f64>) -> bool {
    let given = values.len();
    places > LARGE_MATRIX && SPARSE_RATIO * values.filter(|&value| value != 0.0).count() < given
}
