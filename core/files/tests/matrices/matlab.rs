//! What only MATLAB writes, put together as "MAT-File Format" and SciPy's reader describe it.

use crate::support::{B, Beside, assert_refused};

const INT8: u32 = 1;
const UINT8: u32 = 2;
const INT16: u32 = 3;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;

const DOUBLE_CLASS: u32 = 6;
const UINT8_CLASS: u32 = 9;
const OPAQUE_CLASS: u32 = 17;
const SPARSE_LOGICAL: u32 = 0x205;

/// Big-endian, as is the whole file.
pub fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&kind.to_be_bytes(), &(data.len() as u32).to_be_bytes(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn words(kind: u32, values: &[u32]) -> Vec<u8> {
    element(kind, &values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>())
}

fn variable(flags: u32, parts: &[Vec<u8>]) -> Vec<u8> {
    element(MATRIX, &[words(UINT32, &[flags, 0]), parts.concat()].concat())
}

/// A matrix of doubles that is stored as 16-bit integers.
pub fn narrow_b() -> Vec<u8> {
    let values = [0i16, -2, 3, 1, 0, 40].map(i16::to_be_bytes).concat();
    variable(DOUBLE_CLASS, &[words(INT32, &[3, 2]), element(INT8, b"B"), element(INT16, &values)])
}

pub fn file(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\x01\0MI", "MATLAB 5.0 MAT-file").into_bytes(), variables.concat()].concat()
}

#[test]
fn a_matrix_beside_a_class_object_is_read() {
    let object = variable(OPAQUE_CLASS, &[element(INT8, b"G"), element(INT8, b"MCOS"), element(INT8, b"ss")]);
    let subsystem = variable(UINT8_CLASS, &[words(INT32, &[1, 1]), element(INT8, b""), element(UINT8, &[0])]);
    let beside = Beside::new(file(&[object, narrow_b(), subsystem]));
    assert_eq!(beside.variable("B").unwrap(), B);
    assert_refused(beside.variable("G"), &["\"G\" is a MATLAB ss object", "ssdata(G)"]);
    assert_refused(beside.variable("A"), &["it has B, G."]);
}

#[test]
fn a_sparse_logical_matrix_has_a_byte_for_each_entry() {
    let rows = words(INT32, &[1, 0]);
    let starts = words(INT32, &[0, 1, 2]);
    let parts = [words(INT32, &[2, 2]), element(INT8, b"C"), rows, starts, element(DOUBLE, &[1, 1])];
    let beside = Beside::new(file(&[variable(SPARSE_LOGICAL, &parts)]));
    assert_eq!(beside.variable("C").unwrap(), "[[0,1],[1,0]]");
}
