//! Level 5 MAT-files, as `save -v6` and `-v7` write them. MathWorks' "MAT-File Format" describes the layout.
//!
//! Only a wanted variable is unpacked, so a saved workspace may hold anything else beside it.

mod element;
mod variable;

use super::array::{Array, damaged};
use super::encoding::{Endian, inflate};
use crate::Error;
use element::{COMPRESSED, Element, Elements, MATRIX, TAG_BYTES};
use flate2::bufread::ZlibDecoder;
use std::collections::BTreeMap;
use std::io::Read;
use variable::Head;

const HEADER_BYTES: usize = 128;
/// Room for a variable's flags, sizes, name and class.
const HEAD_BYTES: usize = 4096;
const MAX_VARIABLES: usize = 10_000;

struct Variable<'a> {
    head: Head,
    element: Element<'a>,
}

pub(super) struct MatFile<'a> {
    variables: BTreeMap<String, Variable<'a>>,
}

/// The byte order, if these bytes start as a level 5 file does: with text, the version, and the letters MI.
pub(super) fn endian(bytes: &[u8]) -> Option<Endian> {
    match bytes.get(HEADER_BYTES - 4..HEADER_BYTES)? {
        b"\x00\x01IM" => Some(Endian::Little),
        b"\x01\x00MI" => Some(Endian::Big),
        _ => None,
    }
}

fn read_head(element: Element<'_>) -> Result<Head, Error> {
    let mut start = Vec::new();
    let rest = match element.kind {
        MATRIX => &element.data[..element.data.len().min(HEAD_BYTES)],
        COMPRESSED => {
            let mut stream = ZlibDecoder::new(element.data).take(HEAD_BYTES as u64);
            stream.read_to_end(&mut start).map_err(|_| damaged())?;
            start.get(TAG_BYTES..).ok_or_else(damaged)?
        }
        _ => return Err(damaged()),
    };
    Head::read(&mut Elements { rest, endian: element.endian })
}

impl<'a> MatFile<'a> {
    pub fn open(bytes: &'a [u8], endian: Endian) -> Result<Self, Error> {
        let mut elements = Elements { rest: bytes.get(HEADER_BYTES..).ok_or_else(damaged)?, endian };
        let mut variables = BTreeMap::new();
        let mut seen = 0;
        while !elements.rest.is_empty() {
            seen += 1;
            if seen > MAX_VARIABLES {
                let cause =
                    format!("has more than the limit of {MAX_VARIABLES} variables: save only the matrices");
                return Err(Error::too_large(cause));
            }
            let element = elements.take()?;
            let head = read_head(element)?;
            // The contents of objects are kept in a variable with no name.
            if !head.name.is_empty() {
                variables.insert(head.name.clone(), Variable { head, element });
            }
        }
        Ok(Self { variables })
    }

    pub fn names(&self) -> Vec<String> {
        self.variables.keys().cloned().collect()
    }

    /// How to save the matrices of a variable that may hold some, if there is one.
    pub fn advice(&self) -> Option<String> {
        for (name, variable) in &self.variables {
            if let Some(cause) = variable.head.as_container() {
                return Some(format!("{name:?} {cause}"));
            }
        }
        None
    }

    pub fn array(&self, name: &str) -> Result<Array, Error> {
        let Variable { head, element } = self.variables.get(name).ok_or_else(damaged)?;
        head.check()?;
        let inflated;
        let mut parts = Elements { rest: element.data, endian: element.endian };
        if element.kind == COMPRESSED {
            inflated = inflate(ZlibDecoder::new(element.data))?;
            parts.rest = inflated.get(TAG_BYTES..).ok_or_else(damaged)?;
        }
        Head::read(&mut parts)?.array(&mut parts)
    }
}
