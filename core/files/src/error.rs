//! Why a file was refused.

/// A fault in a file. The caller adds the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
#[non_exhaustive]
pub struct Error {
    /// Counted from 1, where it is known.
    pub line: Option<usize>,
    /// The key or column, what is wrong, and what was expected.
    pub cause: String,
    /// Whether a stated limit on size was exceeded.
    pub too_large: bool,
}

/// A cause may quote the file, and is cut here so that a huge value cannot flood a log.
const MAX_CAUSE_CHARS: usize = 400;

impl Error {
    pub(crate) fn new(cause: impl AsRef<str>) -> Self {
        let printable = cause.as_ref().chars().map(|c| if c.is_control() { ' ' } else { c });
        Self { line: None, cause: printable.take(MAX_CAUSE_CHARS).collect(), too_large: false }
    }

    pub(crate) fn too_large(cause: impl AsRef<str>) -> Self {
        Self { too_large: true, ..Self::new(cause) }
    }

    pub(crate) fn at(self, line: usize) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }
}
