//! Reading a previewed signal, which is a row of values for each period.

/// A previewed signal without its first `periods` entries. The last entry is held, so it always stays.
#[inline]
pub(crate) fn from_period(series: &[f64], width: usize, periods: usize) -> &[f64] {
    &series[(periods * width).min(series.len() - width)..]
}

/// The entry of a previewed signal that lies this many periods ahead.
#[inline]
pub(crate) fn ahead(series: &[f64], width: usize, periods: usize) -> &[f64] {
    &from_period(series, width, periods)[..width]
}
