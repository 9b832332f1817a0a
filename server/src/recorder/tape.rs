//! One loop's recording, in as many parts as it takes. Each part replays by itself.

use super::folder::{Folder, OpenFile};
use fbrs_control::Checkpoint;
use fbrs_control::recording::format;
use fbrs_proto::recording::v1::{Header, record::Kind};
use fbrs_proto::v1;
use std::io;

pub(super) struct Tape {
    /// Of the first part, without its extension.
    name: String,
    /// Of the next part.
    header: Header,
    /// Absent between parts.
    file: Option<OpenFile>,
    /// The bytes of the present part's header.
    header_len: u64,
    /// Steps lost since the last record.
    pub gap: u64,
    pub follows_optimum: bool,
}

impl Tape {
    pub fn new(name: String, header: Header) -> Self {
        Self { name, header, file: None, header_len: 0, gap: 0, follows_optimum: false }
    }

    /// The bytes of the present part.
    pub fn len(&self) -> Option<u64> {
        self.file.as_ref().map(|file| file.len)
    }

    /// A part is never ended before its steps outweigh its header.
    pub fn has_outgrown(&self, bytes: u64) -> bool {
        self.len().is_some_and(|len| len > bytes.max(2 * self.header_len))
    }

    /// What must be written before the next step, which starts from `state`. That is `None` on opening.
    pub fn lead_in(&self, state: Option<&Checkpoint>) -> Vec<u8> {
        let mut bytes = Vec::new();
        if self.file.is_none() {
            let mut header = self.header.clone();
            if let (Some(open), Some(state)) = (&mut header.open, state) {
                let safety = open.resume.take().and_then(|resume| resume.safety);
                open.resume = Some(v1::Resume { safety, ..state.to_resume() });
            }
            bytes = format::preamble();
            format::append(&mut bytes, Kind::Header(header));
        }
        if self.gap > 0 {
            format::append(&mut bytes, Kind::Lost(self.gap));
            if let Some(state) = state {
                format::append(&mut bytes, Kind::Resume(state.to_resume()));
            }
        }
        bytes
    }

    /// Writes a lead-in and whole records, or nothing.
    pub fn write(&mut self, folder: &mut Folder, lead_in: &[u8], records: &[u8]) -> io::Result<()> {
        let bytes = [lead_in, records].concat();
        match &mut self.file {
            Some(file) => folder.append(file, &bytes)?,
            None => {
                self.file = Some(folder.create(&self.next_name(), &bytes)?);
                self.header_len = lead_in.len() as u64;
                self.header.earlier_parts += 1;
                // Later parts have a state of their own.
                if let Some(resume) = self.header.open.as_mut().and_then(|open| open.resume.as_mut()) {
                    *resume = v1::Resume { safety: resume.safety.take(), ..Default::default() };
                }
            }
        }
        self.gap = 0;
        Ok(())
    }

    fn next_name(&self) -> String {
        match self.header.earlier_parts {
            0 => format!("{}.{}", self.name, format::EXTENSION),
            earlier => format!("{}.part{:06}.{}", self.name, earlier + 1, format::EXTENSION),
        }
    }

    pub fn end_part(&mut self, folder: &mut Folder) -> io::Result<()> {
        if self.file.is_none() {
            return Ok(());
        }
        let written = self.write(folder, &self.lead_in(None), &format::ending());
        if let Some(file) = self.file.take() {
            folder.finish(file);
        }
        written
    }
}
