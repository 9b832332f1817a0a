//! A table of numbers under named columns, as a spreadsheet saves it.

mod cell;
mod grid;
mod header;
mod label;
mod lines;

use crate::Error;
use crate::text::{decode, within};
use cell::{bare, has_decimal_comma, number, refuse_error_values};
use csv::StringRecord;
use header::{Header, line_number};
use label::{check_time_unit, is_units};

pub(crate) use grid::read_grid;

/// The largest table that is read.
pub const MAX_TABLE_BYTES: usize = 64 << 20;

/// Reads the wanted columns of a CSV file, each given by its name and any other names that it goes by.
/// Returns every row with its line number. Other columns are ignored, and so is a row of units under the header.
pub fn read_table(bytes: &[u8], wanted: &[Vec<&str>]) -> Result<Vec<(usize, Vec<f64>)>, Error> {
    within(bytes.len(), MAX_TABLE_BYTES)?;
    let text = decode(bytes)?;
    refuse_error_values(&text)?;
    let header = Header::find(&text, wanted).ok_or_else(|| Error::new("is empty"))?;
    let columns = header.columns(wanted)?;

    let units = header.rows(&text).next().filter(is_units);
    if let Some(units) = &units
        && let Some(time) = wanted.iter().position(|aliases| aliases[0] == "time")
    {
        let unit = units.get(columns[time]).unwrap_or_default();
        check_time_unit(unit).map_err(|error| error.at(line_number(units)))?;
    }
    let rows = || header.rows(&text).skip(usize::from(units.is_some()));

    // One sure decimal comma settles the reading of every other, such as 1,500.
    let shows_decimal_comma =
        |row: StringRecord| columns.iter().any(|&i| row.get(i).is_some_and(has_decimal_comma));
    let decimal_comma = rows().any(shows_decimal_comma);

    let mut table = Vec::new();
    for row in rows() {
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
