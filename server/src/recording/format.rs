//! The bytes of a recording: a magic word, a version, then records that each carry their length and checksum.

use fbrs_proto::recording::v1::{End, Record, record::Kind};
use prost::Message;
use std::io::{BufRead, Read};

const MAGIC: &[u8; 8] = b"FBRSREC\n";
const VERSION: u32 = 1;
/// Above the largest backlog that one step can hold.
const MAX_RECORD_BYTES: u32 = 32 << 20;
pub(super) const EXTENSION: &str = "fbrs";

/// What must be the same for a replay to be exact.
pub(super) fn build() -> String {
    format!(
        "{} {}-{} {}",
        env!("CARGO_PKG_VERSION"),
        std::env::consts::ARCH,
        std::env::consts::OS,
        fbrs_kernels::instruction_set()
    )
}

pub(super) fn preamble() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes()].concat()
}

pub(super) fn append(bytes: &mut Vec<u8>, kind: Kind) {
    let payload = Record { kind: Some(kind) }.encode_to_vec();
    bytes.extend((payload.len() as u32).to_le_bytes());
    bytes.extend(crc32fast::hash(&payload).to_le_bytes());
    bytes.extend(payload);
}

fn up_to(file: &mut impl Read, len: u32) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    file.take(len.into()).read_to_end(&mut bytes).map_err(|error| format!("cannot be read: {error}"))?;
    Ok(bytes)
}

pub(super) fn read_preamble(file: &mut impl Read) -> Result<(), String> {
    match up_to(file, 12)?
        .strip_prefix(MAGIC)
        .and_then(|version| version.try_into().ok())
        .map(u32::from_le_bytes)
    {
        Some(VERSION) => Ok(()),
        Some(version) => Err(format!("has format {version}, and this release reads formats up to {VERSION}")),
        None => Err("is not an fbrs recording".into()),
    }
}

/// The next record, or `None` where the file ends or was cut off. Damage with more data after it is an error.
pub(super) fn read(file: &mut impl BufRead) -> Result<Option<Record>, String> {
    let frame = up_to(file, 8)?;
    let [len, checksum] = match frame.as_chunks() {
        (&[len, checksum], _) => [len, checksum].map(u32::from_le_bytes),
        _ => return Ok(None),
    };
    let payload = if len <= MAX_RECORD_BYTES { up_to(file, len)? } else { Vec::new() };
    if len > 0 && payload.len() == len as usize && crc32fast::hash(&payload) == checksum {
        return Record::decode(&payload[..]).map(Some).map_err(|error| format!("is damaged: {error}"));
    }
    let mut end = Vec::new();
    append(&mut end, Kind::End(End {}));
    if payload.len() < len as usize && payload.ends_with(&end) {
        return Err("is damaged: a record's length runs past the end of a finished file".into());
    }
    // A crash can leave zeros where the last blocks should have been.
    if file.bytes().all(|byte| byte.is_ok_and(|byte| byte == 0)) {
        Ok(None)
    } else {
        Err("is damaged: a record fails its checksum".into())
    }
}
