//! When an input first reaches an output of a transfer matrix.

/// The share of its first period that an input may miss and still count as acting in it. A choice.
const MOST_UNFELT: f64 = 0.25;

/// Counted from the start of the horizon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Onset {
    /// The first period whose output an input can move.
    pub periods: usize,
    /// Whether the input has then acted for well under a period.
    pub is_faint: bool,
}

impl Onset {
    /// Of an input that starts to act on the states after this many periods. One that acts directly has −1.
    pub fn after(dead_time: f64) -> Self {
        let periods = (dead_time.floor() + 1.0) as usize;
        Self { periods, is_faint: periods > 0 && dead_time.fract() > MOST_UNFELT }
    }
}
