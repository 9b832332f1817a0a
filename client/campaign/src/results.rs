//! A file of results: a line of JSON for each run as it ends, after a line that says which campaign it is of.

use crate::campaign::Campaign;
use crate::error::Error;
use crate::plan::Shard;
use crate::record::{Record, Timed};
use serde::{Deserialize, Serialize};
use std::fs::{File, TryLockError};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const FORMAT: u32 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Several times the longest that is written.
const MAX_LINE_BYTES: u64 = 4 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Header {
    format: u32,
    version: String,
    fingerprint: String,
    seed: u64,
    pub runs: u64,
    pub shard: Shard,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Line {
    /// It comes again each time that the campaign goes on.
    Campaign(Header),
    Run(Record),
    Slowest(Timed),
}

impl Header {
    pub fn new(campaign: &Campaign, runs: u64, shard: Shard) -> Result<Self, Error> {
        let fingerprint = campaign.fingerprint()?;
        Ok(Self { format: FORMAT, version: VERSION.into(), fingerprint, seed: campaign.seed, runs, shard })
    }

    /// Why its runs cannot be counted with those of `own`, if they cannot.
    pub fn conflict_with(&self, own: &Self) -> Option<String> {
        if self.format != FORMAT || self.version != VERSION {
            Some(format!(
                "was made by fbrs {:?}, whose runs may differ from those of {VERSION}",
                self.version
            ))
        } else if self.fingerprint != own.fingerprint {
            Some(
                "is of another controller file or plant, or of one since edited: give both as for its runs"
                    .into(),
            )
        } else if self.seed != own.seed {
            Some(format!("has the seed {}, and this campaign has {}", self.seed, own.seed))
        } else {
            None
        }
    }
}

pub(crate) struct Results {
    path: PathBuf,
    reader: BufReader<File>,
    lines: usize,
    /// The length of the whole lines so far.
    bytes: u64,
    may_be_cut_off: bool,
}

impl Results {
    pub fn to_read(path: &Path) -> Result<Self, Error> {
        Self::new(path, File::open(path))
    }

    /// It is made if there is none, and locked against another campaign.
    pub fn to_extend(path: &Path) -> Result<Self, Error> {
        let results =
            Self::new(path, File::options().read(true).write(true).create(true).truncate(false).open(path))?;
        // Some network file systems have no locks.
        if let Err(TryLockError::WouldBlock) = results.reader.get_ref().try_lock() {
            return Err(results.fault("is in use by another campaign"));
        }
        Ok(results)
    }

    fn new(path: &Path, opened: std::io::Result<File>) -> Result<Self, Error> {
        let path = path.to_owned();
        match opened {
            Ok(file) => {
                Ok(Self { path, reader: BufReader::new(file), lines: 0, bytes: 0, may_be_cut_off: true })
            }
            Err(error) => Err(Error::Results { path, cause: format!("cannot be opened: {error}") }),
        }
    }

    pub fn fault(&self, cause: impl Into<String>) -> Error {
        Error::Results { path: self.path.clone(), cause: cause.into() }
    }

    pub fn damaged(&self) -> Error {
        self.fault(format!("line {} is not one of a campaign's results", self.lines))
    }

    /// `None` at the end. A last line that was cut off, as by a kill, is passed over.
    pub fn next_line(&mut self) -> Result<Option<Line>, Error> {
        let mut bytes = Vec::new();
        let read = self.reader.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes);
        read.map_err(|error| self.fault(format!("cannot be read: {error}")))?;
        let is_cut_off = !bytes.ends_with(b"\n") && (bytes.len() as u64) < MAX_LINE_BYTES;
        // Any other file would be written over if its only line were passed over.
        if bytes.is_empty() || (is_cut_off && self.lines > 0) {
            return Ok(None);
        }
        self.lines += 1;
        self.bytes += bytes.len() as u64;
        match serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes)) {
            Ok(line) if !is_cut_off && (self.lines > 1 || matches!(line, Line::Campaign(_))) => {
                Ok(Some(line))
            }
            _ => Err(self.damaged()),
        }
    }

    /// Once all lines have been read. It takes the place of any that was cut off, by a kill or by a full disk.
    pub fn append(&mut self, line: &Line) -> Result<(), Error> {
        let mut bytes = serde_json::to_vec(line).map_err(|error| self.fault(error.to_string()))?;
        bytes.push(b'\n');
        let file = self.reader.get_mut();
        let mut write = || {
            if self.may_be_cut_off {
                file.set_len(self.bytes)?;
                file.seek(SeekFrom::End(0))?;
            }
            file.write_all(&bytes)
        };
        let written = write();
        self.may_be_cut_off = written.is_err();
        written
            .map_err(|error| Error::System(format!("{}: cannot be written: {error}", self.path.display())))?;
        self.bytes += bytes.len() as u64;
        Ok(())
    }
}

/// The seed of the campaign in a file of results.
pub fn seed_of(path: &Path) -> Result<u64, Error> {
    let mut results = Results::to_read(path)?;
    match results.next_line()? {
        Some(Line::Campaign(header)) => Ok(header.seed),
        _ => Err(results.fault("is empty")),
    }
}
