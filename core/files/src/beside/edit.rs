//! The text that takes the place of one reference.

use super::literal::{Form, literal};
use crate::Error;
use crate::controller::tree::ADDED_LINE_END;
use crate::controller::tree::references::{FILE, Reference};
use crate::matrix::{Array, MatrixFile};
use std::ops::Range;

const NAME: &str = "name";
const LETTERS: [&str; 6] = ["A", "B", "C", "D", "E", "F"];
const REQUIRED_LETTERS: [&str; 2] = ["A", "B"];

pub(super) struct Edit {
    pub span: Range<usize>,
    pub text: String,
}

/// The path as it is written, once the reference is known to be well formed.
pub(super) fn file_name<'a>(reference: &Reference<'a>, text: &str) -> Result<&'a str, Error> {
    if !reference.is_model() {
        let is_known = |key: &str| key == FILE || key == NAME;
        let are_known =
            reference.table.iter().all(|(key, value)| is_known(key.get_ref()) && value.get_ref().is_str());
        if !are_known || !is_inline(reference, text) {
            return Err(Error::new("expected { file = \"…\" } or { file = \"…\", name = \"…\" }, in braces"));
        }
    }
    reference.file.get_ref().as_str().ok_or_else(|| Error::new("expected a path in quotes"))
}

fn is_inline(reference: &Reference<'_>, text: &str) -> bool {
    text[reference.span.clone()].starts_with('{')
}

pub(super) fn edit(reference: &Reference<'_>, file: &mut MatrixFile<'_>, text: &str) -> Result<Edit, Error> {
    if reference.is_model() {
        return model_edit(reference, file, text);
    }
    let mut numbers = literal(&wanted_array(reference, file)?, Form::of(reference))?;
    // A reference over several lines leaves as many. They go inside the list, where TOML always allows them.
    let line_ends = text[reference.span.clone()].matches('\n').count();
    numbers.insert_str(numbers.len() - 1, &"\n".repeat(line_ends));
    Ok(Edit { span: reference.span.clone(), text: numbers })
}

fn wanted_array(reference: &Reference<'_>, file: &mut MatrixFile<'_>) -> Result<Array, Error> {
    if let Some(name) = reference.table.get(NAME).and_then(|name| name.get_ref().as_str()) {
        return file.named(name);
    }
    if let Some(array) = file.unnamed()? {
        return Ok(array);
    }
    let key = reference.path.last().copied().unwrap_or_default();
    let names = file.names();
    let like_key: Vec<_> = names.iter().filter(|name| name.eq_ignore_ascii_case(key)).collect();
    if let [name] = like_key[..] {
        return file.named(name);
    }
    // A file that has only A is not meant for B too, although the sizes would fit.
    if let [only] = &names[..]
        && !(LETTERS.contains(&key) && LETTERS.contains(&only.to_ascii_uppercase().as_str()))
    {
        return file.named(only);
    }
    file.named(key)
}

/// `file = "…"` becomes a key for each matrix.
fn model_edit(reference: &Reference<'_>, file: &mut MatrixFile<'_>, text: &str) -> Result<Edit, Error> {
    let keys = model_keys(reference, file)?;
    if keys.is_empty() {
        return Err(file.lacks("from A to F that the controller file does not give itself"));
    }
    let key = reference.table.get_key_value(FILE).map_or(reference.file.span(), |(key, _)| key.span());
    let separator = if is_inline(reference, text) {
        ", ".to_owned()
    } else {
        // Each key needs a line of its own, with whatever stands before `file`, such as `model.`.
        let before = text[..key.start].rsplit('\n').next().unwrap_or_default();
        format!("{ADDED_LINE_END}{before}")
    };
    Ok(Edit { span: key.start..reference.file.span().end, text: keys.join(&separator) })
}

fn model_keys(reference: &Reference<'_>, file: &mut MatrixFile<'_>) -> Result<Vec<String>, Error> {
    // Letter case counts here, since a saved workspace's `e` or `f` is seldom a matrix of the model.
    let names = file.names();
    let mut keys = Vec::new();
    for letter in LETTERS {
        if reference.table.contains_key(letter) {
            continue;
        }
        if !names.iter().any(|name| name == letter) {
            if REQUIRED_LETTERS.contains(&letter) {
                return Err(file.lacks(&format!("{letter:?}")));
            }
            continue;
        }
        let array = file.named(letter)?;
        let is_no_feedthrough = letter == "D" && array.values.iter().all(|&value| value == 0.0);
        if array.values.is_empty() || is_no_feedthrough {
            continue;
        }
        let numbers = literal(&array, Form::of_letter(letter))
            .map_err(|error| Error::new(format!("{letter:?}: {error}")))?;
        keys.push(format!("{letter} = {numbers}"));
    }
    Ok(keys)
}
