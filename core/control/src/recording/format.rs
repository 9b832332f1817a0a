//! The bytes of a recording: a magic word, a version, then records that each carry their length and checksum.

use fbrs_messages::recording::v1::{End, Record, record::Kind};
use prost::Message;
use prost::encoding::{WireType, decode_key, decode_varint};
use std::env::consts::{ARCH, OS};
use std::io::{BufRead, Read};

const MAGIC: &[u8; 8] = b"FBRSREC\n";
const VERSION: u32 = 1;
/// A record's length and its checksum.
const FRAME_BYTES: u32 = 8;
/// Above the largest backlog that one step can hold.
const MAX_RECORD_BYTES: u32 = 32 << 20;
/// Of a recording's file name.
pub const EXTENSION: &str = "fbrs";

/// What must be the same for a replay to be exact. The version is its first word.
pub fn build() -> String {
    format!("{} {ARCH}-{OS} {}", env!("CARGO_PKG_VERSION"), fbrs_kernels::instruction_set())
}

/// What a file starts with.
pub fn preamble() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes()].concat()
}

/// Adds a record in its frame.
pub fn append(bytes: &mut Vec<u8>, kind: Kind) {
    let payload = Record { kind: Some(kind) }.encode_to_vec();
    bytes.extend((payload.len() as u32).to_le_bytes());
    bytes.extend(crc32fast::hash(&payload).to_le_bytes());
    bytes.extend(payload);
}

/// The record that ends a finished file, in its frame.
pub fn ending() -> Vec<u8> {
    let mut bytes = Vec::new();
    append(&mut bytes, Kind::End(End {}));
    bytes
}

fn up_to(file: &mut impl Read, len: u32) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    file.take(len.into()).read_to_end(&mut bytes).map_err(|error| format!("cannot be read: {error}"))?;
    Ok(bytes)
}

pub(super) fn read_preamble(file: &mut impl Read) -> Result<(), String> {
    let start = up_to(file, preamble().len() as u32)?;
    let version = start.strip_prefix(MAGIC).and_then(|version| version.try_into().ok());
    match version.map(u32::from_le_bytes) {
        Some(VERSION) => Ok(()),
        Some(version) => Err(format!("has format {version}, and this release reads formats up to {VERSION}")),
        None => Err("is not an fbrs recording".into()),
    }
}

/// The next record, or `None` where the file ends or was cut off. Damage is an error.
pub(super) fn read(file: &mut impl BufRead) -> Result<Option<Record>, String> {
    let frame = up_to(file, FRAME_BYTES)?;
    let (&[len, checksum], _) = frame.as_chunks() else { return Ok(None) };
    let len = u32::from_le_bytes(len);
    let payload = if len <= MAX_RECORD_BYTES { up_to(file, len)? } else { Vec::new() };
    let is_whole = payload.len() == len as usize;
    if len > 0 && is_whole && crc32fast::hash(&payload) == u32::from_le_bytes(checksum) {
        return Record::decode(&payload[..]).map(Some).map_err(|error| format!("is damaged: {error}"));
    }
    // A crash can leave zeros where the last blocks should have been.
    let written = &payload[..payload.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    if stated_len(written).is_some_and(|stated| stated != u64::from(len))
        || (!is_whole && holds_a_record(&payload))
    {
        return Err("is damaged: a record's length is wrong".into());
    }
    let ends_early = len == 0 || written.len() < len as usize;
    if ends_early && file.bytes().all(|byte| byte.is_ok_and(|byte| byte == 0)) {
        Ok(None)
    } else {
        Err("is damaged: a record fails its checksum".into())
    }
}

/// Whether a whole record starts anywhere in these bytes.
fn holds_a_record(bytes: &[u8]) -> bool {
    let record_at = |start: usize| {
        let (len, rest) = bytes[start..].split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk()?;
        let payload = rest.get(..u32::from_le_bytes(*len) as usize)?;
        Some(
            stated_len(payload)? == payload.len() as u64
                && crc32fast::hash(payload).to_le_bytes() == *checksum,
        )
    };
    (0..bytes.len()).any(|start| record_at(start) == Some(true))
}

/// A record is one field, so its first bytes give its length a second time. `None` if they are cut off.
fn stated_len(start: &[u8]) -> Option<u64> {
    let mut rest = start;
    let (_, wire_type) = decode_key(&mut rest).ok()?;
    let number = decode_varint(&mut rest).ok()?;
    let contents = if wire_type == WireType::LengthDelimited { number } else { 0 };
    Some(contents.saturating_add((start.len() - rest.len()) as u64))
}
