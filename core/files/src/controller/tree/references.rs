//! Finds the places in a tree of keys that refer to a file of matrices. Nothing here opens one.

use super::{holds_users_names, written_line};
use crate::Error;
use std::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub(crate) const MAX_REFERENCES: usize = 1000;
pub(crate) const FILE: &str = "file";

/// A table with the key `file`.
pub(crate) struct Reference<'a> {
    /// The keys that lead to it.
    pub path: Vec<&'a str>,
    /// Whether it is an item of its key's list, and not the whole value.
    pub is_item: bool,
    pub table: &'a DeTable<'a>,
    pub span: Range<usize>,
    pub file: &'a Spanned<DeValue<'a>>,
}

impl Reference<'_> {
    /// Whether it is `model.file`, which stands for several keys.
    pub fn is_model(&self) -> bool {
        self.path == ["model"]
    }

    /// `error`, under this key and at its line.
    pub fn fault(&self, error: Error, text: &str) -> Error {
        let key = if self.is_model() { "model.file".to_owned() } else { self.path.join(".") };
        let line = written_line(text, self.file.span().start);
        Error { line: Some(line), cause: format!("{}: {error}", Error::new(key)), ..error }
    }
}

#[derive(Default)]
struct Search<'a> {
    path: Vec<&'a str>,
    found: Vec<Reference<'a>>,
}

impl<'a> Search<'a> {
    fn table(&mut self, table: &'a DeTable<'a>) {
        for (key, value) in table {
            self.path.push(key.get_ref());
            match value.get_ref() {
                DeValue::Table(names) if holds_users_names(key.get_ref()) => self.users_names(names),
                _ => self.value(value, false),
            }
            self.path.pop();
        }
    }

    /// A parameter or a lookup table may be called `file`, so only the keys inside each are searched.
    fn users_names(&mut self, names: &'a DeTable<'a>) {
        for (name, value) in names {
            if let DeValue::Table(keys) = value.get_ref() {
                self.path.push(name.get_ref());
                self.table(keys);
                self.path.pop();
            }
        }
    }

    fn value(&mut self, value: &'a Spanned<DeValue<'a>>, is_item: bool) {
        match value.get_ref() {
            DeValue::Array(items) => {
                for item in items.iter() {
                    self.value(item, true);
                }
            }
            DeValue::Table(table) => {
                if let Some(file) = table.get(FILE)
                    && self.may_refer(is_item)
                    && self.found.len() <= MAX_REFERENCES
                {
                    let path = self.path.clone();
                    self.found.push(Reference { path, is_item, table, span: value.span(), file });
                    if self.path != ["model"] {
                        return;
                    }
                }
                self.table(table);
            }
            _ => {}
        }
    }

    /// In a table of the schema other than `model`, `file` is left to be an unknown key.
    fn may_refer(&self, is_item: bool) -> bool {
        match self.path[..] {
            ["model"] => !is_item,
            [_] | ["scenario", "plant" | "vary" | "fmu"] => false,
            _ => true,
        }
    }
}

/// All references, or one more than the limit.
pub(crate) fn find<'a>(root: &'a DeTable<'a>) -> Vec<Reference<'a>> {
    let mut search = Search::default();
    search.table(root);
    search.found
}

/// Text may have come over the network, so a reference that is still in it is never followed.
pub(crate) fn refuse(root: &DeTable<'_>, text: &str) -> Result<(), Error> {
    let cause = "refers to a file, but a controller that is given by its contents opens none, so the client must send \
                 the numbers: give the controller file's path to the fbrs command, to fbrs.Loop in Python, to \
                 controller_file in C or to Controller::from_path in Rust, or write the numbers in its place";
    match find(root).first() {
        Some(reference) => Err(reference.fault(Error::new(cause), text)),
        None => Ok(()),
    }
}
