//! Crossing into Rust from C: pointers, text, and panics.

use fbrs_client::{ErrorKind, Options};
use std::ffi::{CStr, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A return code of `fbrs.h` and its message.
pub struct Fault(pub c_int, pub String);

pub fn invalid<T>(message: impl Into<String>) -> Result<T, Fault> {
    Err(Fault(-1, message.into()))
}

impl From<fbrs_client::Error> for Fault {
    fn from(error: fbrs_client::Error) -> Self {
        let code = match error.kind {
            ErrorKind::Invalid => -1,
            ErrorKind::Unauthenticated => -3,
            ErrorKind::Exhausted => -4,
            _ => -2,
        };
        Self(code, error.message)
    }
}

pub fn without_panic<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Fault(-5, "an internal error occurred".into())))
}

pub fn present<T>(name: &str, pointer: Option<T>) -> Result<T, Fault> {
    pointer.map_or_else(|| invalid(format!("{name} is NULL")), Ok)
}

/// An empty text counts as absent.
///
/// # Safety
/// `pointer` is null or points to a terminated string.
pub unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<Option<&'a str>, Fault> {
    if pointer.is_null() {
        return Ok(None);
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(pointer) }.to_str().map_or_else(
        |_| invalid(format!("{name} is not UTF-8")),
        |text| Ok(Some(text).filter(|text| !text.is_empty())),
    )
}

/// More than a message could hold, and so surely an uninitialised count.
const MAX_COUNT: usize = 1 << 19;

fn check_array(name: &str, is_null: bool, count: usize) -> Result<(), Fault> {
    match count {
        1.. if is_null => invalid(format!("{name} is NULL")),
        MAX_COUNT.. => {
            invalid(format!("{name} has {count} entries, which is beyond the limit of {MAX_COUNT}"))
        }
        _ => Ok(()),
    }
}

/// # Safety
/// `pointer` is null or points to `count` values.
pub unsafe fn array<'a, T>(name: &str, pointer: *const T, count: usize) -> Result<&'a [T], Fault> {
    check_array(name, pointer.is_null(), count)?;
    // SAFETY: the caller's promise.
    Ok(if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(pointer, count) } })
}

/// # Safety
/// As for [`array`], and nothing else refers to the values.
pub unsafe fn array_mut<'a, T>(name: &str, pointer: *mut T, count: usize) -> Result<&'a mut [T], Fault> {
    check_array(name, pointer.is_null(), count)?;
    // SAFETY: the caller's promise.
    Ok(if count == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(pointer, count) } })
}

/// `tls` is the authority, the client's certificate, its key, and the server's name.
pub fn options(
    servers: &str,
    token: Option<&str>,
    [authority, certificate, key, name]: [Option<&str>; 4],
) -> Result<Options, Fault> {
    let options = token.into_iter().fold(Options::new(servers.split(',')), Options::token);
    let options = name
        .into_iter()
        .fold(authority.into_iter().fold(options, Options::tls_authority), Options::tls_server_name);
    match (certificate, key) {
        (Some(certificate), Some(key)) => Ok(options.tls_identity(certificate, key)),
        (None, None) => Ok(options),
        _ => invalid("tls_client_cert and tls_client_key go together"),
    }
}

pub fn read(path: impl AsRef<std::path::Path>) -> Result<Vec<u8>, Fault> {
    std::fs::read(&path).or_else(|error| invalid(format!("{}: {error}", path.as_ref().display())))
}

/// The number of a source in `fbrs.h`, which the FMU uses too.
pub fn source_number(source: fbrs_client::Source) -> i32 {
    use fbrs_client::Source::{Iterate, Optimum, Plan};
    [Optimum, Iterate, Plan].iter().position(|&known| known == source).map_or(4, |index| index as i32 + 1)
}
