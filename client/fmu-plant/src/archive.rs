//! An FMU's zip file.

use crate::error::Error;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use zip::ZipArchive;

const DESCRIPTION: &str = "modelDescription.xml";
const MAX_DESCRIPTION_BYTES: u64 = 256 << 20;
const MAX_UNPACKED_BYTES: u128 = 4 << 30;
const MAX_FILES: usize = 100_000;

/// The folders under `binaries` that may have a library for this machine, the likeliest first.
const PLATFORMS: &[&str] = if cfg!(windows) {
    &["win64"]
} else if cfg!(target_os = "macos") {
    &["darwin64"]
} else if cfg!(target_arch = "aarch64") {
    &["aarch64-linux", "linux64"]
} else {
    &["linux64"]
};

pub(crate) struct Archive(ZipArchive<BufReader<File>>);

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::File(format!("cannot be unpacked: {cause}"))
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| Error::File(format!("cannot be read: {error}")))?;
        let archive = ZipArchive::new(BufReader::new(file))
            .map_err(|error| Error::File(format!("is not an FMU, which is a zip file: {error}")))?;
        if archive.len() > MAX_FILES || archive.decompressed_size().unwrap_or(0) > MAX_UNPACKED_BYTES {
            let gibibytes = MAX_UNPACKED_BYTES >> 30;
            return Err(Error::File(format!("is beyond the limit of {MAX_FILES} files or {gibibytes} GiB")));
        }
        Ok(Self(archive))
    }

    pub fn description(&mut self) -> Result<Vec<u8>, Error> {
        let lacking = |_| Error::File(format!("is not an FMU: it has no {DESCRIPTION} at its top"));
        let entry = self.0.by_name(DESCRIPTION).map_err(lacking)?;
        if entry.size() > MAX_DESCRIPTION_BYTES {
            let mebibytes = MAX_DESCRIPTION_BYTES >> 20;
            return Err(Error::File(format!("its {DESCRIPTION} is beyond the limit of {mebibytes} MiB")));
        }
        let mut bytes = Vec::new();
        entry.take(MAX_DESCRIPTION_BYTES).read_to_end(&mut bytes).map_err(damaged)?;
        Ok(bytes)
    }

    /// The path of the library inside the FMU.
    pub fn library(&self, identifier: &str) -> Result<String, Error> {
        // Some tools on Windows write backslashes.
        let names: Vec<_> = self.0.file_names().map(|name| name.replace('\\', "/")).collect();
        let path_for = |platform| format!("binaries/{platform}/{identifier}{}", std::env::consts::DLL_SUFFIX);
        if let Some(path) = PLATFORMS.iter().map(path_for).find(|path| names.contains(path)) {
            return Ok(path);
        }
        let mut others = Vec::new();
        for name in &names {
            if let Some((platform, _file)) =
                name.strip_prefix("binaries/").and_then(|rest| rest.split_once('/'))
            {
                others.push(platform);
            }
        }
        others.sort_unstable();
        others.dedup();
        Err(Error::File(format!(
            "has no {}, and binaries for {others:?}: export it for this machine, or build its sources with `fmpy compile`",
            path_for(&PLATFORMS[0])
        )))
    }

    /// The checksum of each of its files.
    pub fn checksums(&mut self) -> Result<Vec<u32>, Error> {
        (0..self.0.len()).map(|i| Ok(self.0.by_index_raw(i).map_err(damaged)?.crc32())).collect()
    }

    /// The library refuses a name that would lead outside the folder.
    pub fn unpack(&mut self, folder: &Path) -> Result<(), Error> {
        self.0.extract(folder).map_err(damaged)
    }
}
