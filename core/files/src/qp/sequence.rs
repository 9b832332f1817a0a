//! Steps through the JSON objects of a QP file, and keeps count of its lines.

use super::json::{Json, quote_special_numbers};
use super::parts::Parts;
use crate::Error;
use crate::text::{decode, line_of, within};
use fbrs_solver::Problem;

/// The largest QP file that is read.
pub const MAX_QP_BYTES: usize = 256 << 20;

/// One QP of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Qp {
    /// Its rows are those of A, then those of Aeq. H and the bounds are left for the solver to check.
    pub problem: Problem,
    /// The number of rows of A.
    pub inequalities: usize,
    /// The line on which it starts.
    pub line: usize,
}

/// The QPs of a file, in order. It ends after the first error.
pub struct QpSequence {
    text: String,
    offset: usize,
    line: usize,
    parts: Parts,
}

impl QpSequence {
    /// Starts on a file's contents.
    pub fn new(bytes: &[u8]) -> Result<Self, Error> {
        within(bytes.len(), MAX_QP_BYTES)?;
        let text = quote_special_numbers(&decode(bytes)?);
        if text.trim().is_empty() {
            return Err(Error::new("is empty: expected an object with the keys H and f"));
        }
        Ok(Self { text, offset: 0, line: 1, parts: Parts::default() })
    }

    fn advance(&mut self, bytes: usize) {
        self.line += line_of(&self.text.as_bytes()[self.offset..], bytes) - 1;
        self.offset += bytes;
    }

    fn read_json(&mut self) -> Result<Json, Error> {
        let mut values = serde_json::Deserializer::from_str(&self.text[self.offset..]).into_iter::<Json>();
        let json =
            values.next().unwrap_or(Ok(Json::Null)).map_err(|error| syntax_error(&error, self.line))?;
        self.advance(values.byte_offset());
        Ok(json)
    }

    fn read_qp(&mut self) -> Result<Qp, Error> {
        let line = self.line;
        let json = self.read_json()?;
        self.parts.update(&json).map_err(|error| error.at(line))?;
        let problem = self.parts.problem().map_err(|error| error.at(line))?;
        Ok(Qp { problem, inequalities: self.parts.inequalities(), line })
    }
}

impl Iterator for QpSequence {
    type Item = Result<Qp, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let blank = self.text[self.offset..].find(|c: char| !c.is_whitespace())?;
        self.advance(blank);
        let qp = self.read_qp();
        if qp.is_err() {
            self.offset = self.text.len();
        }
        Some(qp)
    }
}

/// The parser counts lines from the start of the object, which is at `first_line` of the file.
fn syntax_error(error: &serde_json::Error, first_line: usize) -> Error {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&message[..], |(cause, _)| cause);
    let line = first_line + error.line().saturating_sub(1);
    Error::new(format!("is not valid JSON near column {}: {cause}", error.column())).at(line)
}
