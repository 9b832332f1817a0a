//! From TOML text to a tree of keys, and from a fault back to its line.

pub(crate) mod references;

use crate::Error;
use crate::text::line_of;
use fbrs_mpc::ErrorKind;
use std::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The newest format that this release reads. A file without the key `format` has format 1.
const FORMAT: u32 = 1;
/// How much of a faulty line a message quotes.
const QUOTED_CHARS: usize = 50;
const MULTILINE_QUOTES: [&str; 2] = ["\"\"\"", "'''"];
/// Ends a line that was added to write in the matrices of `model.file`. Messages do not count such a line.
pub(crate) const ADDED_LINE_END: &str = " # model.file goes on\n";

/// The line that holds the byte at `offset`, in the file as its author sees it.
fn written_line(text: &str, offset: usize) -> usize {
    let added = text.match_indices(ADDED_LINE_END).take_while(|&(start, end)| start + end.len() <= offset);
    line_of(text.as_bytes(), offset) - added.count()
}

pub(crate) fn parse(text: &str) -> Result<Spanned<DeTable<'_>>, Error> {
    let mut root = DeTable::parse(text).map_err(|error| syntax_error(&error, text))?;
    fold_case(root.get_mut(), Spelling::Any, text)?;
    Ok(root)
}

#[derive(Clone, Copy, PartialEq)]
enum Spelling {
    Any,
    Exact,
}

/// Whether the keys of a table with this name are the user's own names, in which letter case counts. For the other fbrs
/// crates.
#[doc(hidden)]
pub fn holds_users_names(table: &str) -> bool {
    ["parameters", "tables"].iter().any(|own| own.eq_ignore_ascii_case(table))
}

/// Matrices are named by capitals and all else in lower case, however the file spells them.
fn fold_case(table: &mut DeTable<'_>, spelling: Spelling, text: &str) -> Result<(), Error> {
    for (key, mut value) in std::mem::take(table) {
        let is_exact = spelling == Spelling::Any && holds_users_names(key.get_ref());
        match value.get_mut() {
            DeValue::Table(inner) => {
                fold_case(inner, if is_exact { Spelling::Exact } else { Spelling::Any }, text)?
            }
            DeValue::Array(items) => {
                for item in items.iter_mut() {
                    if let DeValue::Table(inner) = item.get_mut() {
                        fold_case(inner, Spelling::Any, text)?;
                    }
                }
            }
            _ => {}
        }
        let spelt = key.get_ref();
        let name = match spelling {
            Spelling::Exact => spelt.to_string(),
            Spelling::Any if spelt.len() == 1 => spelt.to_ascii_uppercase(),
            Spelling::Any => spelt.to_ascii_lowercase(),
        };
        if table.insert(Spanned::new(key.span(), name.into()), value).is_some() {
            let line = written_line(text, key.span().start);
            return Err(Error::new(format!("the key {spelt:?} appears twice")).at(line));
        }
    }
    Ok(())
}

pub(super) fn check_format(root: &DeTable<'_>) -> Result<(), Error> {
    let Some(format) = root.get("format").and_then(|value| value.get_ref().as_integer()) else {
        return Ok(());
    };
    match format.as_str().parse() {
        Ok(1..=FORMAT) => Ok(()),
        _ => Err(Error::new(format!("format: is {format}, and this release reads formats up to {FORMAT}"))),
    }
}

pub(super) fn syntax_error(error: &toml::de::Error, text: &str) -> Error {
    with_quoted_line(error.message(), error, text)
}

/// `message`, with the line that `error` points to.
pub(super) fn with_quoted_line(message: &str, error: &toml::de::Error, text: &str) -> Error {
    let message = in_plain_words(message);
    let Some(span) = error.span().filter(|span| span.end > 0) else { return Error::new(message) };
    let line = line_of(text.as_bytes(), span.start);
    let content = text.lines().nth(line - 1).unwrap_or_default();
    let quoted: String = content.trim().chars().take(QUOTED_CHARS).collect();
    Error::new(format!("{message} (in `{quoted}`)")).at(written_line(text, span.start))
}

/// serde speaks of fields, and ends a message with the name of a Rust type.
fn in_plain_words(message: &str) -> String {
    let message = message.replacen("field `", "key `", 1);
    match message.rsplit_once(", expected ") {
        Some((found, "f64")) => format!("{found}, expected a number"),
        Some((found, "a sequence")) => format!("{found}, expected a list in [ ]"),
        Some((found, "usize" | "u64" | "u32")) => format!("{found}, expected a whole number from 0"),
        _ => message,
    }
}

/// Adds the line of the key that an error names, or of the nearest table around it.
pub(super) fn locate(error: fbrs_mpc::Error, text: &str) -> Error {
    let place = parse(text).ok().and_then(|root| place_of(root.get_ref(), &error.field));
    Error {
        line: place.map(|place| line_within(text, place, error.line.unwrap_or(0))),
        too_large: error.kind == ErrorKind::TooLarge,
        ..Error::new(error.to_string())
    }
}

/// The line of the file that holds this line of a key's own text, or else the key's line.
fn line_within(text: &str, place: Range<usize>, own_line: usize) -> usize {
    let first = written_line(text, place.start);
    let written = text.get(place).unwrap_or_default();
    let Some((_, content)) =
        written.split_once(MULTILINE_QUOTES[0]).or_else(|| written.split_once(MULTILINE_QUOTES[1]))
    else {
        return first;
    };
    // A line end just after the opening quotes is no part of the text.
    let skipped = usize::from(content.starts_with(['\r', '\n']));
    first + (own_line + skipped).saturating_sub(1).min(content.matches('\n').count())
}

/// Where the last part of a dotted path that the file has is written, from its key to the end of its value.
fn place_of(root: &DeTable<'_>, path: &str) -> Option<Range<usize>> {
    let mut table = root;
    let mut place = None;
    for part in path.split(['.', '[']) {
        // The limits of a row are usually written in the row itself.
        let in_rows = part.starts_with("row_") && !table.contains_key(part);
        let Some((key, value)) = table.get_key_value(if in_rows { "rows" } else { part }) else { break };
        place = Some(key.span().start..value.span().end);
        let Some(inner) = value.get_ref().as_table() else { break };
        table = inner;
    }
    place
}
