//! Finds a table's delimiter and header, by looking for the names of the wanted columns.

use super::cell::{DELIMITERS, bare};
use crate::Error;
use csv::StringRecord;

/// The header is looked for this far down, below any title.
const HEADER_LINES: usize = 20;

pub(super) struct Header {
    delimiter: char,
    /// The number of records above it.
    position: usize,
    pub names: StringRecord,
}

pub(super) fn records(text: &str, delimiter: char) -> csv::StringRecordsIntoIter<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter as u8)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .comment(Some(b'#'));
    builder.from_reader(text.as_bytes()).into_records()
}

pub(super) fn line_number(record: &StringRecord) -> usize {
    record.position().map_or(0, |position| position.line() as usize)
}

/// A name without its letter case, and with spaces and hyphens as underscores.
fn normalised(name: &str) -> String {
    bare(name).to_lowercase().replace([' ', '-'], "_")
}

impl Header {
    /// The first record, under any delimiter, that lacks the fewest of the wanted columns.
    pub fn find(text: &str, wanted: &[Vec<&str>]) -> Option<Self> {
        let mut candidates = Vec::new();
        for delimiter in DELIMITERS {
            for (position, record) in records(text, delimiter).take(HEADER_LINES).enumerate() {
                if let Ok(names) = record {
                    candidates.push(Self { delimiter, position, names });
                }
            }
        }
        let missing =
            |header: &Self| wanted.iter().filter(|aliases| header.places(aliases).is_empty()).count();
        candidates.into_iter().min_by_key(missing)
    }

    /// The place of each wanted column.
    pub fn columns(&self, wanted: &[Vec<&str>]) -> Result<Vec<usize>, Error> {
        let refuse = |cause: String| Error::new(cause).at(line_number(&self.names));
        let mut columns = Vec::new();
        for aliases in wanted {
            let name = aliases[0];
            match self.places(aliases)[..] {
                [place] => columns.push(place),
                [] => {
                    let all: Vec<_> = wanted.iter().map(|aliases| aliases[0]).collect();
                    return Err(refuse(format!("there is no column {name:?}: expected {}", all.join(", "))));
                }
                _ => return Err(refuse(format!("the column {name:?} appears twice"))),
            }
        }
        Ok(columns)
    }

    /// The records below the header that are not blank.
    pub fn rows(&self, text: &str) -> impl Iterator<Item = StringRecord> {
        let below = records(text, self.delimiter).skip(self.position + 1).flatten();
        below.filter(|row| row.iter().any(|cell| !cell.is_empty()))
    }

    /// The columns that go by the first of these names that any does.
    fn places(&self, aliases: &[&str]) -> Vec<usize> {
        for alias in aliases {
            let alias = normalised(alias);
            let places: Vec<_> =
                (0..self.names.len()).filter(|&i| normalised(&self.names[i]) == alias).collect();
            if !places.is_empty() {
                return places;
            }
        }
        Vec::new()
    }
}
