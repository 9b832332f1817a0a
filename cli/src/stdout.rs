//! Standard output, which holds a command's result and nothing else. An FMU's code may print there too.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::sync::OnceLock;

/// Standard output as it was, once it has been reserved.
static RESERVED: OnceLock<File> = OnceLock::new();

/// What becomes of the text that other code prints.
pub enum Others {
    /// On standard error.
    Shown,
    Discarded,
}

#[cfg(unix)]
pub fn reserve(others: Others) -> io::Result<()> {
    use std::os::fd::AsFd;
    let own = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    RESERVED.get_or_init(|| own);
    match others {
        Others::Shown => rustix::stdio::dup2_stdout(io::stderr())?,
        Others::Discarded => rustix::stdio::dup2_stdout(File::options().write(true).open("/dev/null")?)?,
    }
    Ok(())
}

/// On Windows each library may have a C runtime of its own, with its own idea of standard output.
#[cfg(not(unix))]
pub fn reserve(_: Others) -> io::Result<()> {
    Ok(())
}

pub fn write_line(text: impl Display) -> io::Result<()> {
    match RESERVED.get() {
        Some(mut own) => own.write_all(format!("{text}\n").as_bytes()),
        None => writeln!(io::stdout(), "{text}"),
    }
}
