//! Why a service did not start, or a folder or a recording did not open.

use std::path::PathBuf;

/// A failure, in one line.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    /// The user must change a setting.
    #[error("{0}")]
    Setting(String),
    /// The user must change a file.
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    /// The operating system refused something.
    #[error("cannot {action}: {cause}")]
    System { action: String, cause: String },
}

impl Error {
    #[doc(hidden)]
    pub fn file(path: impl Into<PathBuf>, cause: impl ToString) -> Self {
        Self::File { path: path.into(), cause: cause.to_string() }
    }

    #[doc(hidden)]
    pub fn system(action: impl Into<String>, cause: impl ToString) -> Self {
        Self::System { action: action.into(), cause: cause.to_string() }
    }
}
