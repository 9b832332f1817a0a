//! A table of numbers under named columns, as a spreadsheet saves it.

mod cell;
mod header;

use crate::Error;
use crate::text::{decode, within};
use cell::{bare, has_decimal_comma, is_spreadsheet_error, number};
use csv::StringRecord;
use header::{DELIMITERS, Header, line_number};

/// The largest table that is read.
pub const MAX_TABLE_BYTES: usize = 64 << 20;

/// Reads the wanted columns of a CSV file, each given by its name and any other names that it goes by.
/// Returns every row with its line number. Other columns are ignored.
pub fn read_table(bytes: &[u8], wanted: &[Vec<&str>]) -> Result<Vec<(usize, Vec<f64>)>, Error> {
    within(bytes.len(), MAX_TABLE_BYTES)?;
    let text = decode(bytes)?;
    refuse_error_values(&text)?;
    let header = Header::find(&text, wanted).ok_or_else(|| Error::new("is empty"))?;
    let columns = header.columns(wanted)?;

    // One sure decimal comma settles the reading of every other, such as 1,500.
    let shows_decimal_comma =
        |row: StringRecord| columns.iter().any(|&i| row.get(i).is_some_and(has_decimal_comma));
    let decimal_comma = header.rows(&text).any(shows_decimal_comma);

    let mut table = Vec::new();
    for row in header.rows(&text) {
        let line = line_number(&row);
        let values =
            read_row(&row, &header.names, &columns, decimal_comma).map_err(|error| error.at(line))?;
        table.push((line, values));
    }
    if table.is_empty() {
        return Err(Error::new("has no rows below its header"));
    }
    Ok(table)
}

/// At the start of a line these would pass for comments, and their rows would vanish.
fn refuse_error_values(text: &str) -> Result<(), Error> {
    for (index, line) in text.lines().enumerate() {
        let first_cell = line.split(DELIMITERS).next().unwrap_or_default();
        if is_spreadsheet_error(first_cell) {
            return Err(Error::new("starts with a spreadsheet's error value").at(index + 1));
        }
    }
    Ok(())
}

fn read_row(
    row: &StringRecord,
    names: &StringRecord,
    columns: &[usize],
    decimal_comma: bool,
) -> Result<Vec<f64>, Error> {
    if row.iter().skip(names.len()).any(|cell| !cell.is_empty()) {
        return Err(Error::new(format!("has {} fields, but the header has {}", row.len(), names.len())));
    }
    let read = |&i: &usize| {
        let cell = bare(row.get(i).unwrap_or_default());
        number(cell, decimal_comma).map_err(|cause| Error::new(format!("column {:?}: {cause}", &names[i])))
    };
    columns.iter().map(read).collect()
}
