//! How a command fails: one line, and an exit status.

use crate::stdout;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

const RAN_AND_FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

pub enum Failure {
    /// Bad input or usage.
    Input(String),
    /// The command ran and failed.
    Run(String),
    /// Whoever was reading the output has stopped, as `head` does.
    Unread,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    pub fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Input(message) => (BAD_INPUT, message),
            Self::Run(message) => (RAN_AND_FAILED, message),
            Self::Unread => return ExitCode::SUCCESS,
        };
        _ = writeln!(io::stderr(), "error: {}", message.replace(char::is_control, " "));
        ExitCode::from(status)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::Unread
        } else {
            Self::Run(format!("cannot write: {error}"))
        }
    }
}

impl From<csv::Error> for Failure {
    fn from(error: csv::Error) -> Self {
        match error.into_kind() {
            csv::ErrorKind::Io(error) => error.into(),
            other => Self::Run(format!("cannot write: {other:?}")),
        }
    }
}

impl From<fbrs_client::Error> for Failure {
    fn from(error: fbrs_client::Error) -> Self {
        if error.kind == fbrs_client::ErrorKind::Invalid {
            Self::Input(error.message)
        } else {
            Self::Run(error.message)
        }
    }
}

impl From<fbrs_server::Error> for Failure {
    fn from(error: fbrs_server::Error) -> Self {
        if matches!(error, fbrs_server::Error::System { .. }) {
            Self::Run(error.to_string())
        } else {
            Self::Input(error.to_string())
        }
    }
}

/// Prints a result, without the panic of `println!` on a closed pipe.
pub fn print(text: impl Display) -> Outcome {
    Ok(stdout::write_line(text)?)
}

/// Tells of something that is no failure, apart from the result.
pub fn note(text: impl AsRef<str>) {
    _ = writeln!(io::stderr(), "note: {}", text.as_ref().replace(char::is_control, " "));
}
