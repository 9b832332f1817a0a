//! Pointers and text that cross between C and Rust.

use crate::fault::Fault;
use std::ffi::{CStr, CString, c_char};

/// More than a message could hold, and so surely an uninitialised count.
const MAX_COUNT: usize = 1 << 19;

pub fn present<T>(name: &str, pointer: Option<T>) -> Result<T, Fault> {
    pointer.ok_or_else(|| Fault::invalid(format!("{name} is NULL")))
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
    match unsafe { CStr::from_ptr(pointer) }.to_str() {
        Ok("") => Ok(None),
        Ok(text) => Ok(Some(text)),
        Err(_) => Err(Fault::invalid(format!("{name} is not UTF-8"))),
    }
}

/// A message for C, with a space for each zero byte that would end it early.
pub fn c_string(message: &str) -> CString {
    CString::new(message.replace('\0', " ")).unwrap_or_default()
}

fn check_array(name: &str, is_null: bool, count: usize) -> Result<(), Fault> {
    if is_null {
        return Err(Fault::invalid(format!("{name} is NULL")));
    }
    if count >= MAX_COUNT {
        return Err(Fault::invalid(format!(
            "{name} has {count} entries, which is beyond the limit of {MAX_COUNT}"
        )));
    }
    Ok(())
}

/// # Safety
/// `pointer` is null or points to `count` values.
pub unsafe fn array<'a, T>(name: &str, pointer: *const T, count: usize) -> Result<&'a [T], Fault> {
    if count == 0 {
        return Ok(&[]);
    }
    check_array(name, pointer.is_null(), count)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// # Safety
/// As for [`array`], and nothing else refers to the values.
pub unsafe fn array_mut<'a, T>(name: &str, pointer: *mut T, count: usize) -> Result<&'a mut [T], Fault> {
    if count == 0 {
        return Ok(&mut []);
    }
    check_array(name, pointer.is_null(), count)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer, count) })
}
