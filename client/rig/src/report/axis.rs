//! The range that an axis shows.

use std::ops::Range;

/// A tick label has four digits, so a range narrower than this share of its values could not be read.
const NARROWEST: f64 = 2e-3;
/// The same for a signal that stays at zero.
const NARROWEST_AT_ZERO: f64 = 1e-12;
/// The factor by which a logarithmic axis reaches past its data.
const LOG_MARGIN: f64 = 1.5;

/// Which axes are logarithmic.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Scale {
    Linear,
    LogY,
    LogLog,
}

impl Scale {
    pub(super) fn has_log_x(self) -> bool {
        self == Self::LogLog
    }

    pub(super) fn has_log_y(self) -> bool {
        self != Self::Linear
    }
}

/// From the least to the greatest value, if there are any.
pub(super) fn extent(values: impl Iterator<Item = f64>) -> Option<Range<f64>> {
    values.map(|value| value..value).reduce(|all, one| all.start.min(one.start)..all.end.max(one.end))
}

/// A range around the values. A linear one reaches past them by `margin_share` of their extent.
pub(super) fn around(values: impl Iterator<Item = f64>, is_log: bool, margin_share: f64) -> Range<f64> {
    let Range { start, end } = extent(values).unwrap_or(1.0..1.0);
    if is_log {
        return start / LOG_MARGIN..end * LOG_MARGIN;
    }
    let narrowest = NARROWEST * end.abs().max(start.abs()) + NARROWEST_AT_ZERO;
    let margin = if end - start < narrowest { narrowest } else { margin_share * (end - start) };
    start - margin..end + margin
}

/// Ticks are sums of steps, so one that is meant to be zero may be as large as this.
pub(super) fn zero_below(range: &Range<f64>, is_log: bool) -> f64 {
    if is_log { 0.0 } else { 1e-9 * (range.end - range.start) }
}
