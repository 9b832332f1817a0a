//! From TOML text to a tree of keys, and from a fault back to its line.

use crate::Error;
use crate::text::line_of;
use fbrs_mpc::ErrorKind;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The newest format that this release reads. A file without the key `format` has format 1.
const FORMAT: u32 = 1;
/// How much of a faulty line a message quotes.
const QUOTED_CHARS: usize = 50;

pub(super) fn parse(text: &str) -> Result<Spanned<DeTable<'_>>, Error> {
    let mut root = DeTable::parse(text).map_err(|error| syntax_error(&error, text))?;
    fold_case(root.get_mut(), text)?;
    Ok(root)
}

/// Matrices are named by capitals and all else in lower case, however the file spells them.
fn fold_case(table: &mut DeTable<'_>, text: &str) -> Result<(), Error> {
    for (key, mut value) in std::mem::take(table) {
        match value.get_mut() {
            DeValue::Table(inner) => fold_case(inner, text)?,
            DeValue::Array(items) => {
                for item in items.iter_mut() {
                    if let DeValue::Table(inner) = item.get_mut() {
                        fold_case(inner, text)?;
                    }
                }
            }
            _ => {}
        }
        let spelt = key.get_ref();
        let name = if spelt.len() == 1 { spelt.to_ascii_uppercase() } else { spelt.to_ascii_lowercase() };
        if table.insert(Spanned::new(key.span(), name.into()), value).is_some() {
            let line = line_of(text.as_bytes(), key.span().start);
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
    // In serde's "unknown field" and "missing field".
    let message = message.replacen("field `", "key `", 1);
    let Some(span) = error.span().filter(|span| span.end > 0) else { return Error::new(message) };
    let line = line_of(text.as_bytes(), span.start);
    let content = text.lines().nth(line - 1).unwrap_or_default();
    let quoted: String = content.trim().chars().take(QUOTED_CHARS).collect();
    Error::new(format!("{message} (in `{quoted}`)")).at(line)
}

/// Adds the line of the key that an error names, or of the nearest table around it.
pub(super) fn locate(error: fbrs_mpc::Error, text: &str) -> Error {
    let line = parse(text).ok().and_then(|root| offset_of(root.get_ref(), &error.field));
    Error {
        line: line.map(|offset| line_of(text.as_bytes(), offset)),
        too_large: error.kind == ErrorKind::TooLarge,
        ..Error::new(error.to_string())
    }
}

/// Where the last part of a dotted path that the file has is written.
fn offset_of(root: &DeTable<'_>, path: &str) -> Option<usize> {
    let mut table = root;
    let mut offset = None;
    for part in path.split(['.', '[']) {
        // The limits of a row are usually written in the row itself.
        let in_rows = part.starts_with("row_") && !table.contains_key(part);
        let Some((key, value)) = table.get_key_value(if in_rows { "rows" } else { part }) else { break };
        offset = Some(key.span().start);
        let Some(inner) = value.get_ref().as_table() else { break };
        table = inner;
    }
    offset
}
