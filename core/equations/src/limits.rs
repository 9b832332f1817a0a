//! The limits on equations, which may come from the network. Each is far above a model that runs in real time.

pub(crate) const MAX_TEXT_BYTES: usize = 256 << 10;
/// Of brackets, signs and powers within each other.
pub(crate) const MAX_DEPTH: usize = 64;
/// Numbers, names, operators and calls in one text.
pub(crate) const MAX_OPERATIONS: usize = 50_000;
pub(crate) const MAX_NAME_CHARS: usize = 64;
pub(crate) const MAX_PARAMETERS: usize = 1000;
pub(crate) const MAX_TABLES: usize = 200;
/// In all tables together.
pub(crate) const MAX_TABLE_VALUES: usize = 200_000;
/// The operations that differentiating one step of the integrator may come to. It bounds the time of a set-up.
pub(crate) const MAX_DERIVED_OPERATIONS: usize = 2_000_000;
/// The operations of one run over all its steps and lanes, about a tenth of a second. No deadline cuts a run short.
pub(crate) const MAX_RUN_OPERATIONS: usize = 500_000_000;
/// The working memory of one program.
pub(crate) const MAX_PROGRAM_BYTES: usize = 64 << 20;
/// The most steps of the integrator in one span.
pub const MAX_STEPS: usize = 10_000;
/// No physical quantity is this large, and products of such numbers overflow.
pub const HUGE: f64 = 1e100;
