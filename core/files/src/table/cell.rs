//! One cell of a table, as spreadsheets in different countries write it.

use crate::Error;

pub(super) const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
pub(super) const MINUS_SIGN: char = '\u{2212}';

/// Without the spaces and quotes around it.
pub(super) fn bare(cell: &str) -> &str {
    cell.trim().trim_matches(['"', '\'']).trim()
}

/// Such as #DIV/0!, #NAME? or #N/A, which is #NV in German.
pub(super) fn is_spreadsheet_error(cell: &str) -> bool {
    let is_code = cell.starts_with('#') && !cell.contains(|c: char| c.is_lowercase() || c == ' ');
    is_code && (cell.ends_with(['!', '?']) || matches!(cell, "#N/A" | "#NV"))
}

/// At the start of a line these would pass for comments, and their rows would vanish.
pub(super) fn refuse_error_values(text: &str) -> Result<(), Error> {
    for (index, line) in text.lines().enumerate() {
        let first_cell = line.split(DELIMITERS).next().unwrap_or_default();
        if is_spreadsheet_error(first_cell) {
            return Err(Error::new("starts with a spreadsheet's error value").at(index + 1));
        }
    }
    Ok(())
}

/// Whether the cell has a comma that can only be a decimal one.
pub(super) fn has_decimal_comma(cell: &str) -> bool {
    cell.matches(',').count() == 1 && !cell.contains('.') && !could_be_grouped(cell)
}

/// Whether a number could be one with a thousands separator, such as 1,500.
fn could_be_grouped(cell: &str) -> bool {
    let Some((thousands, rest)) = cell.trim_start_matches(['-', '+']).split_once(',') else { return false };
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let leads = (1..=3).contains(&thousands.len()) && !thousands.starts_with('0') && is_digits(thousands);
    leads && rest.len() == 3 && is_digits(rest)
}

pub(super) fn number(cell: &str, decimal_comma: bool) -> Result<f64, String> {
    if decimal_comma && cell.contains('.') {
        return Err(format!("{cell:?} has a point, but other numbers have a decimal comma"));
    }
    let plain = if decimal_comma { cell.replace(',', ".") } else { cell.to_owned() };
    match plain.replace(MINUS_SIGN, "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ if cell.contains(',') => {
            Err(format!("{cell:?} is ambiguous: use a decimal point and no thousands separator"))
        }
        _ => Err(format!("{cell:?} is not a finite number")),
    }
}
