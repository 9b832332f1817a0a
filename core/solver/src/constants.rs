//! The limits on what a problem may hold.
//!
//! The sizes are round numbers that bound the memory a file or a request can claim. The method needs none.

/// A limit of this size or more is absent.
pub const ABSENT: f64 = 1e20;
/// The most variables that a problem may have.
pub const MAX_VARIABLES: usize = 100_000;
/// The most rows that a problem may have.
pub const MAX_ROWS: usize = 200_000;
/// The most entries that a matrix, or the factor of the Newton system, may hold.
pub const MAX_ENTRIES: usize = 20_000_000;
