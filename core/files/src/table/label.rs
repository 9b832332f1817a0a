//! Tells names and units from numbers, mistyped ones included, so that no row of data passes for a heading.

use super::cell::{bare, is_spreadsheet_error, number};
use crate::Error;
use csv::StringRecord;

/// What programs write for a number that is missing or infinite.
const NOT_LABELS: [&str; 9] = ["nan", "na", "n/a", "null", "none", "inf", "infinity", "true", "false"];
/// Units of time other than the second.
const OTHER_TIMES: [&str; 20] = [
    "ns",
    "us",
    "µs",
    "μs",
    "ms",
    "msec",
    "millisecond",
    "milliseconds",
    "min",
    "mins",
    "minute",
    "minutes",
    "h",
    "hr",
    "hrs",
    "hour",
    "hours",
    "d",
    "day",
    "days",
];

fn without_brackets(cell: &str) -> &str {
    bare(cell).trim_start_matches(['[', '(']).trim_end_matches([']', ')']).trim()
}

/// Such as O.5 or l.5, with a letter for a digit. Without a point, l is a litre and I1 a current.
fn is_mistyped_number(text: &str) -> bool {
    let mut digits = text.replace(['O', 'o'], "0");
    if text.contains(['.', ',']) {
        digits = digits.replace(['l', 'I'], "1");
    }
    number(&digits.replace(',', "."), false).is_ok()
}

/// Whether a cell is blank, a name or a unit.
pub(super) fn is_label(cell: &str) -> bool {
    let text = without_brackets(cell);
    let is_bracketed = text != bare(cell);
    if is_bracketed && text == "1" {
        return true;
    }
    let unsigned = text.trim_start_matches(['-', '+']).to_lowercase();
    if NOT_LABELS.contains(&unsigned.as_str()) || is_spreadsheet_error(text) || is_mistyped_number(text) {
        return false;
    }
    if !text.contains(|c: char| c.is_ascii_digit()) {
        return true;
    }
    if is_bracketed {
        return text.contains(char::is_alphabetic);
    }
    // As in m3/h and 1/s.
    let start = text.strip_prefix("1/").unwrap_or(text);
    start.starts_with(|c: char| c.is_alphabetic() || "°%(_".contains(c))
}

/// Whether the first row below a header holds units. One number in it makes it data.
pub(super) fn is_units(row: &StringRecord) -> bool {
    row.iter().all(is_label)
}

/// Units are not converted, so a time in minutes would silently be read as seconds.
pub(super) fn check_time_unit(unit: &str) -> Result<(), Error> {
    if OTHER_TIMES.contains(&without_brackets(unit).to_lowercase().as_str()) {
        return Err(Error::new(format!("column \"time\": is in {unit:?}, expected seconds")));
    }
    Ok(())
}
