//! One variable of a MAT-file: flags, sizes, a name, and then what its class calls for.

use super::element::Elements;
use crate::Error;
use crate::matrix::array::{Array, Order, complex, count, damaged, lines_of_entries};

const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;
const CLASS_MASK: usize = 0xFF;

const CELL: usize = 1;
const STRUCT: usize = 2;
const OBJECT: usize = 3;
const CHAR: usize = 4;
const SPARSE: usize = 5;
const DOUBLE: usize = 6;
const UINT64: usize = 15;
/// An object of a `classdef` class, as `ss` and `tf` are. It states no sizes.
const OPAQUE: usize = 17;

/// What stands before a variable's numbers.
pub(super) struct Head {
    pub name: String,
    flags: usize,
    shape: Vec<usize>,
    /// The class of an object.
    class_name: String,
}

impl Head {
    pub fn read(parts: &mut Elements<'_>) -> Result<Self, Error> {
        let flags = *parts.take()?.indices()?.first().ok_or_else(damaged)?;
        let class = flags & CLASS_MASK;
        let shape = if class == OPAQUE { Vec::new() } else { parts.take()?.indices()? };
        let name = parts.take()?.text();
        if class == OPAQUE {
            // The name of the object system.
            parts.take()?;
        }
        let class_name = if matches!(class, OBJECT | OPAQUE) { parts.take()?.text() } else { String::new() };
        Ok(Self { name, flags, shape, class_name })
    }

    /// If it is an object, a struct or a cell array: which, and how to save the matrices in it.
    pub fn as_container(&self) -> Option<String> {
        let name = &self.name;
        let class_name = &self.class_name;
        match self.flags & CLASS_MASK {
            OBJECT | OPAQUE if matches!(class_name.as_str(), "table" | "timetable") => Some(format!(
                "is a MATLAB {class_name}: save its numbers, with A = {name}.Variables; save('plant.mat','A','-v7')"
            )),
            OBJECT | OPAQUE => Some(format!(
                "is a MATLAB {class_name} object: save its matrices, with \
                 [A,B,C,D] = ssdata({name}); save('plant.mat','A','B','C','D','-v7')"
            )),
            STRUCT => {
                Some(format!("is a struct: save its fields, with save('plant.mat','-struct','{name}','-v7')"))
            }
            CELL => Some(format!(
                "is a cell array: save each matrix by itself, with A = {name}{{1}}; save('plant.mat','A','-v7')"
            )),
            _ => None,
        }
    }

    /// Refuses what can be refused without the numbers.
    pub fn check(&self) -> Result<(), Error> {
        if let Some(cause) = self.as_container() {
            return Err(Error::new(cause));
        }
        match self.flags & CLASS_MASK {
            CHAR => Err(Error::new("is text: save a matrix of numbers")),
            SPARSE..=UINT64 if self.flags & COMPLEX_FLAG != 0 => Err(complex()),
            SPARSE..=UINT64 => count(&self.shape).map(drop),
            _ => Err(Error::new("is not numeric: save a matrix of numbers")),
        }
    }

    /// Reads the parts that follow the head.
    pub fn array(&self, parts: &mut Elements<'_>) -> Result<Array, Error> {
        let first = parts.take()?;
        let is_logical = self.flags & LOGICAL_FLAG != 0;
        // Octave gives a sparse logical matrix the class of a dense one, so only its further parts tell.
        let is_dense = self.flags & CLASS_MASK >= DOUBLE && (parts.rest.is_empty() || !is_logical);
        if is_dense {
            return Array::dense(&self.shape, &first.numbers()?, Order::ByColumns);
        }

        let mut array = Array::zeros(&self.shape)?;
        let rows = first.indices()?;
        let columns = lines_of_entries(&parts.take()?.indices()?, array.columns, rows.len())?;
        let stored = parts.take()?;
        // MATLAB stores a byte for each logical entry, even under the tag of doubles.
        let values = if is_logical && stored.data.len() == columns.len() {
            stored.data.iter().map(|&byte| f64::from(byte)).collect()
        } else {
            stored.numbers()?
        };
        for (entry, &column) in columns.iter().enumerate() {
            array.add(rows[entry], column, *values.get(entry).ok_or_else(damaged)?)?;
        }
        Ok(array)
    }
}
