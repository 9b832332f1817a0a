//! Splits a table that may have no header into cells, by the delimiter that its last line shows.

use super::cell::{DELIMITERS, bare};
use super::header::{line_number, records};
use crate::Error;

pub(super) struct Line {
    /// Counted from 1.
    pub number: usize,
    /// Without the blank ones at the end.
    pub cells: Vec<String>,
}

/// Not blank, not a comment of NumPy or MATLAB, and not Excel's hint at the delimiter.
fn has_cells(line: &str) -> bool {
    let is_blank = line.chars().all(|c| c.is_whitespace() || DELIMITERS.contains(&c));
    !is_blank && !line.trim_start().starts_with(['#', '%']) && !bare(line).starts_with("sep=")
}

/// None stands for blanks. The comma comes last, since beside any other delimiter it is a decimal one.
fn delimiter(line: &str) -> Option<char> {
    for delimiter in [';', '|'] {
        if line.contains(delimiter) {
            return Some(delimiter);
        }
    }
    if line.trim().contains('\t') && !line.contains(",\t") {
        return Some('\t');
    }
    if line.contains(',') || !line.trim().contains(' ') {
        return Some(',');
    }
    None
}

pub(super) fn split(text: &str, max_cells: usize) -> Result<Vec<Line>, Error> {
    let last = text.lines().rfind(|line| has_cells(line)).unwrap_or_default();
    let found = delimiter(last);
    let delimiter = found.unwrap_or(' ');

    let mut kept = String::new();
    let mut numbers = Vec::new();
    let mut cells = 0;
    for (index, line) in text.lines().enumerate().filter(|(_, line)| has_cells(line)) {
        let start = kept.len();
        if found.is_some() {
            kept.push_str(line);
        } else {
            kept.extend(line.split_ascii_whitespace().flat_map(|word| [word, " "]));
            kept.pop();
        }
        cells += 1 + kept[start..].matches(delimiter).count();
        if cells > max_cells {
            return Err(Error::too_large(format!("is beyond the limit of {max_cells} numbers")));
        }
        kept.push('\n');
        numbers.push(index + 1);
    }

    let mut lines = Vec::new();
    for record in records(&kept, delimiter) {
        let record = record.map_err(|error| Error::new(error.to_string()))?;
        let mut cells: Vec<_> = record.iter().map(|cell| bare(cell).to_owned()).collect();
        // One is kept, since a line of "" is how pandas writes a missing number.
        while cells.len() > 1 && cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        let number = numbers.get(line_number(&record).saturating_sub(1)).copied().unwrap_or(1);
        lines.push(Line { number, cells });
    }
    Ok(lines)
}
