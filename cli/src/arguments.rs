//! Parsers of values that several commands take.

/// A number in a range whose every value is also a valid `Duration` in seconds.
pub fn positive(text: &str) -> Result<f64, String> {
    match text.parse() {
        Ok(value) if (1e-6..=1e9).contains(&value) => Ok(value),
        _ => Err("expected a number from 1e-6 to 1e9".into()),
    }
}
