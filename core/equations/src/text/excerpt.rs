//! Pieces of a text, and errors that point at them.

use crate::error::{Error, Part, Place};

/// How much of an expression a message quotes.
const QUOTED_CHARS: usize = 64;

/// A range of bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Excerpt {
    pub start: usize,
    pub end: usize,
}

impl Excerpt {
    pub fn through(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// The equations or the cost.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    pub part: Part,
    pub content: &'a str,
}

impl<'a> Text<'a> {
    pub fn of(self, excerpt: Excerpt) -> &'a str {
        &self.content[excerpt.start..excerpt.end]
    }

    pub fn quote(self, excerpt: Excerpt) -> String {
        let whole = self.of(excerpt);
        let printable = whole.chars().map(|c| if c.is_control() { ' ' } else { c });
        let kept: String = printable.take(QUOTED_CHARS).collect();
        let rest = if whole.chars().nth(QUOTED_CHARS).is_some() { "…" } else { "" };
        format!("`{kept}{rest}`")
    }

    pub fn place(self, excerpt: Excerpt) -> Place {
        let before = &self.content[..excerpt.start];
        let line_start = before.rfind(['\n', '\r']).map_or(0, |end| end + 1);
        let line_ends = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        Place { line: line_ends + 1, column: before[line_start..].chars().count() + 1 }
    }

    pub fn error(self, excerpt: Excerpt, cause: impl Into<String>) -> Error {
        Error { place: Some(self.place(excerpt)), ..Error::new(self.part, cause) }
    }
}
