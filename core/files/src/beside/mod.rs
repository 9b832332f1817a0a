//! Makes a controller file self-contained, by writing in the numbers of the files beside it that it refers to.
//!
//! Only this module follows a reference, and only from a path. So contents that come over the network open nothing.

mod edit;
mod folder;
mod literal;

use crate::Error;
use crate::controller::MAX_CONTROLLER_BYTES;
use crate::controller::tree;
use crate::controller::tree::references::{self, MAX_REFERENCES, Reference};
use crate::matrix::MatrixFile;
use crate::text::{decode, read_bytes, within};
use edit::{Edit, edit, file_name};
use folder::Folder;
use std::path::Path;

/// Reads a controller file, with the numbers in place of each reference to a .mat, .npz, .npy or CSV file.
///
/// The result is for [`ControllerFile::parse`](crate::ControllerFile::parse) or a server, which check all else. A file
/// with no references comes back as it is.
pub fn read_controller(path: &Path) -> Result<Vec<u8>, Error> {
    read_controller_noting(path, &mut |_| {})
}

/// The same, calling `before_reading` with each path, even one that then fails. For the other fbrs crates.
#[doc(hidden)]
pub fn read_controller_noting(path: &Path, before_reading: &mut dyn FnMut(&Path)) -> Result<Vec<u8>, Error> {
    before_reading(path);
    let bytes = read_bytes(path, MAX_CONTROLLER_BYTES)?;
    let Ok(text) = decode(&bytes) else { return Ok(bytes) };
    let Ok(root) = tree::parse(&text) else { return Ok(bytes) };
    let references = references::find(root.get_ref());
    if references.is_empty() {
        return Ok(bytes);
    }
    if references.len() > MAX_REFERENCES {
        let cause = format!("has more than the limit of {MAX_REFERENCES} references to files");
        return Err(Error::too_large(cause));
    }

    let mut folder = Folder::new(path.parent().unwrap_or(Path::new("")), before_reading);
    let mut edits = Vec::new();
    let mut size = text.len();
    for reference in &references {
        let fault = |error| reference.fault(error, &text);
        let edit = follow(reference, &mut folder, &text).map_err(fault)?;
        size = size + edit.text.len() - edit.span.len();
        check_size(size).map_err(fault)?;
        edits.push(edit);
    }
    Ok(apply(&text, edits).into_bytes())
}

fn follow(reference: &Reference<'_>, folder: &mut Folder<'_>, text: &str) -> Result<Edit, Error> {
    let name = file_name(reference, text)?;
    let in_file =
        |error: Error| Error { line: None, cause: format!("{}: {error}", Error::new(name)), ..error };
    let mut file = folder.bytes(name).and_then(MatrixFile::open).map_err(in_file)?;
    edit(reference, &mut file, text).map_err(in_file)
}

fn check_size(bytes: usize) -> Result<(), Error> {
    let reworded =
        |error: Error| Error { cause: format!("with these numbers the controller {error}"), ..error };
    within(bytes, MAX_CONTROLLER_BYTES).map_err(reworded)
}

fn apply(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|edit| edit.span.start);
    let mut edited = String::new();
    let mut copied = 0;
    for edit in edits {
        edited.push_str(&text[copied..edit.span.start]);
        edited.push_str(&edit.text);
        copied = edit.span.end;
    }
    edited + &text[copied..]
}
