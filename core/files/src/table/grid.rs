//! A matrix as text: rows of numbers, with or without headings above them and names before them.

use super::cell::{MINUS_SIGN, has_decimal_comma, number, refuse_error_values};
use super::label::is_label;
use super::lines::{Line, split};
use crate::Error;
use crate::text::decode;

/// What stands above a column that only counts or names the rows.
const CORNERS: [&str; 4] = ["", "index", "Unnamed: 0", "Row"];

pub(crate) struct Grid {
    /// At least one.
    pub columns: usize,
    /// Row by row.
    pub values: Vec<f64>,
}

pub(crate) fn read_grid(bytes: &[u8], max_numbers: usize) -> Result<Grid, Error> {
    let text = decode(bytes)?;
    refuse_error_values(&text)?;
    let lines = split(&text, max_numbers)?;
    let (headings, rows) = lines.split_at(count_headings(&lines));
    let first = rows.first().ok_or_else(|| Error::new("has no rows of numbers"))?;
    let width = first.cells.len();
    let skipped = usize::from(width > 1 && has_row_names(headings, rows));
    match headings.last() {
        Some(heading) => check_heading(heading, rows)?,
        None => refuse_numbered_heading(first, &rows[1..])?,
    }

    let decimal_comma =
        rows.iter().any(|row| row.cells[skipped..].iter().any(|cell| has_decimal_comma(cell)));
    let mut values = Vec::new();
    for row in rows {
        if row.cells.len() != width {
            let cause = format!("has {} fields, but line {} has {width}", row.cells.len(), first.number);
            return Err(Error::new(cause).at(row.number));
        }
        for (column, cell) in row.cells.iter().enumerate().skip(skipped) {
            let refuse = |cause| Error::new(format!("column {}: {cause}", column + 1)).at(row.number);
            values.push(entry(cell, decimal_comma).map_err(refuse)?);
        }
    }
    Ok(Grid { columns: width - skipped, values })
}

/// Whether the cells are 0, 1, 2 and so on, as pandas numbers rows and columns.
fn counts_up<'a>(cells: impl IntoIterator<Item = &'a String>) -> bool {
    cells.into_iter().enumerate().all(|(i, cell)| *cell == i.to_string())
}

/// The lines at the top that hold a title, names or units.
fn count_headings(lines: &[Line]) -> usize {
    let is_heading = |line: &&Line| {
        let is_numbered = line.cells[0].is_empty() && counts_up(&line.cells[1..]);
        is_numbered || line.cells.iter().all(|cell| is_label(cell))
    };
    lines.iter().take_while(is_heading).count()
}

fn has_row_names(headings: &[Line], rows: &[Line]) -> bool {
    let width = rows[0].cells.len();
    let header = headings.iter().find(|heading| heading.cells.len() == width);
    if header.is_some_and(|header| CORNERS.contains(&header.cells[0].as_str())) {
        return true;
    }
    let is_name = |cell: &str| cell.contains(char::is_alphabetic) && is_label(cell);
    // One word in front of one row could as well be a mistyped number.
    (header.is_some() || rows.len() > 1) && rows.iter().all(|row| is_name(&row.cells[0]))
}

fn check_heading(heading: &Line, rows: &[Line]) -> Result<(), Error> {
    let names = heading.cells.len();
    let width = rows[0].cells.len();
    if names > width {
        let cause = format!("has {width} fields, but the header has {names}");
        return Err(Error::new(cause).at(rows[0].number));
    }
    let could_be_split = |row: &Line| match &row.cells[..] {
        [whole, fraction] => whole.parse::<i64>().is_ok() && fraction.parse::<u64>().is_ok(),
        _ => false,
    };
    if names == 1 && rows.iter().all(could_be_split) {
        let cause = "could head one column with decimal commas, or be the title of two: \
                     use a decimal point, or name both columns";
        return Err(Error::new(cause).at(heading.number));
    }
    Ok(())
}

/// pandas heads columns that have no names with 0, 1, 2…, which only its way of writing 1.0 tells from numbers.
fn refuse_numbered_heading(first: &Line, others: &[Line]) -> Result<(), Error> {
    let mut cells = others.iter().flat_map(|row| &row.cells);
    let has_integers = cells.clone().any(|cell| cell.parse::<i64>().is_ok());
    if counts_up(&first.cells) && !has_integers && cells.any(|cell| cell.ends_with(".0")) {
        let cause = "could be numbers or the header that pandas writes: \
                     write 0.0 if it is numbers, or else save with header=False";
        return Err(Error::new(cause).at(first.number));
    }
    Ok(())
}

fn entry(cell: &str, decimal_comma: bool) -> Result<f64, String> {
    match cell.replace(MINUS_SIGN, "-").to_lowercase().as_str() {
        "inf" | "+inf" | "infinity" => return Ok(f64::INFINITY),
        "-inf" | "-infinity" => return Ok(f64::NEG_INFINITY),
        _ => {}
    }
    // What is left of 0,05 or 1,000 when the comma is taken for a delimiter.
    if matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..]) {
        return Err(format!(
            "{cell:?} looks like part of a number: use a decimal point and no thousands separator"
        ));
    }
    number(cell, decimal_comma)
}
