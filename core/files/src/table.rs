//! A table of numbers under named columns, as a spreadsheet saves it.

use crate::Error;
use crate::text::{decode, within};

/// The largest table that is read.
pub const MAX_TABLE_BYTES: usize = 64 << 20;
/// The header is looked for this far down, below any title.
const HEADER_LINES: usize = 20;

fn records(text: &str, delimiter: u8) -> csv::StringRecordsIntoIter<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All).comment(Some(b'#'));
    builder.from_reader(text.as_bytes()).into_records()
}

fn is_spreadsheet_error(cell: &str) -> bool {
    let shouted = cell.starts_with('#') && !cell.contains(|c: char| c.is_lowercase() || c == ' ');
    shouted && (cell.ends_with(['!', '?']) || matches!(cell, "#N/A" | "#NV"))
}

fn bare(cell: &str) -> &str {
    cell.trim().trim_matches(['"', '\'']).trim()
}

fn places(header: &csv::StringRecord, names: &[&str]) -> Vec<usize> {
    let fold = |name: &str| bare(name).to_lowercase().replace([' ', '-'], "_");
    let matches =
        |name: &&str| (0..header.len()).filter(|&i| fold(&header[i]) == fold(name)).collect::<Vec<_>>();
    names.iter().map(matches).find(|found| !found.is_empty()).unwrap_or_default()
}

/// Whether a number could be one with a thousands separator, such as 1,500.
fn could_be_grouped(cell: &str, mark: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && digits(whole)
            && digits(rest)
    })
}

fn number(cell: &str, decimal_comma: bool) -> Result<f64, String> {
    let plain = if decimal_comma { cell.replace(',', ".") } else { cell.to_owned() };
    match plain.replace('\u{2212}', "-").parse::<f64>() {
        _ if decimal_comma && cell.contains('.') => {
            Err(format!("{cell:?} has a point, but other numbers have a decimal comma"))
        }
        Ok(value) if value.is_finite() => Ok(value),
        _ if cell.contains(',') => {
            Err(format!("{cell:?} is ambiguous: use a decimal point and no thousands separator"))
        }
        _ => Err(format!("{cell:?} is not a finite number")),
    }
}

/// Reads the wanted columns of a CSV file, each given by its name and any other names that it goes by.
/// Returns every row with its line number. Other columns are ignored.
pub fn read_table(bytes: &[u8], wanted: &[Vec<&str>]) -> Result<Vec<(usize, Vec<f64>)>, Error> {
    within(bytes.len(), MAX_TABLE_BYTES)?;
    let text = decode(bytes)?;
    // These would pass for comments, and their rows would vanish.
    let mut first_cells =
        text.lines().map(|line| line.split([',', ';', '\t', '|']).next().unwrap_or_default());
    if let Some(line) = first_cells.position(is_spreadsheet_error) {
        return Err(Error::new("starts with a spreadsheet's error value").at(line + 1));
    }
    let candidates = [b',', b';', b'\t', b'|'].into_iter().flat_map(|delimiter| {
        records(&text, delimiter)
            .take(HEADER_LINES)
            .enumerate()
            .filter_map(move |(skip, header)| Some((delimiter, skip, header.ok()?)))
    });
    let found =
        |header: &csv::StringRecord| wanted.iter().filter(|names| !places(header, names).is_empty()).count();
    let (delimiter, skip, header) = candidates
        .min_by_key(|(_, _, header)| wanted.len() - found(header))
        .ok_or_else(|| Error::new("is empty"))?;
    let line = |record: &csv::StringRecord| record.position().map_or(0, |position| position.line() as usize);
    let columns = wanted.iter().map(|names| match places(&header, names)[..] {
        [place] => Ok(place),
        [] => {
            let all: Vec<_> = wanted.iter().map(|names| names[0]).collect();
            Err(Error::new(format!("there is no column {:?}: expected {}", names[0], all.join(", ")))
                .at(line(&header)))
        }
        _ => Err(Error::new(format!("the column {:?} appears twice", names[0])).at(line(&header))),
    });
    let columns: Vec<usize> = columns.collect::<Result<_, _>>()?;

    let rows = || {
        records(&text, delimiter)
            .skip(skip + 1)
            .flatten()
            .filter(|row| row.iter().any(|cell| !cell.is_empty()))
    };
    let has_decimal_comma =
        |cell: &str| cell.matches(',').count() == 1 && !cell.contains('.') && !could_be_grouped(cell, ',');
    let decimal_comma = rows().any(|row| columns.iter().any(|&i| row.get(i).is_some_and(has_decimal_comma)));
    let read = |row: csv::StringRecord| {
        if row.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            return Err(Error::new(format!("has {} fields, but the header has {}", row.len(), header.len()))
                .at(line(&row)));
        }
        let value = |&i: &usize| {
            let cell = bare(row.get(i).unwrap_or_default());
            number(cell, decimal_comma)
                .map_err(|cause| Error::new(format!("column {:?}: {cause}", &header[i])).at(line(&row)))
        };
        Ok((line(&row), columns.iter().map(value).collect::<Result<_, _>>()?))
    };
    let table: Vec<_> = rows().map(read).collect::<Result<_, _>>()?;
    if table.is_empty() { Err(Error::new("has no rows below its header")) } else { Ok(table) }
}
