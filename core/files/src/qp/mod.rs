//! QP files: one JSON object, or a sequence in which each keeps what it leaves out from the one before.

mod json;
mod write;

pub use write::qp_json;

use crate::Error;
use crate::text::{decode, line_of, within};
use fbrs_solver::{ABSENT, Matrix, Problem};
use json::{Json, quote_special_numbers};

/// The largest QP file that is read.
pub const MAX_QP_BYTES: usize = 256 << 20;
const KEYS: [&str; 8] = ["H", "f", "A", "b", "Aeq", "beq", "lb", "ub"];
const NOTES: [&str; 3] = ["name", "comment", "description"];
const INF: f64 = f64::INFINITY;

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

/// The keys as last given.
#[derive(Default)]
struct Parts {
    h: Option<Matrix>,
    a: Option<Matrix>,
    a_eq: Option<Matrix>,
    f: Vec<f64>,
    b: Vec<f64>,
    b_eq: Vec<f64>,
    lb: Vec<f64>,
    ub: Vec<f64>,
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

    fn pass(&mut self, bytes: usize) {
        self.line += line_of(&self.text.as_bytes()[self.offset..], bytes) - 1;
        self.offset += bytes;
    }

    fn read(&mut self) -> Result<Qp, Error> {
        let (line, mut values) =
            (self.line, serde_json::Deserializer::from_str(&self.text[self.offset..]).into_iter::<Json>());
        let json = values.next().unwrap_or(Ok(Json::Null)).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&cause[..], |parts| parts.0);
            Error::new(format!("is not valid JSON near column {}: {cause}", error.column()))
                .at(line + error.line().saturating_sub(1))
        })?;
        self.pass(values.byte_offset());
        let problem =
            self.parts.take(&json).and_then(|()| self.parts.problem()).map_err(|error| error.at(line))?;
        Ok(Qp { problem, inequalities: self.parts.inequalities(), line })
    }
}

impl Iterator for QpSequence {
    type Item = Result<Qp, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.pass(self.text[self.offset..].find(|c: char| !c.is_whitespace())?);
        Some(self.read().inspect_err(|_| self.offset = self.text.len()))
    }
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

fn rows(matrix: &Option<Matrix>) -> usize {
    matrix.as_ref().map_or(0, |matrix| matrix.shape().0)
}

/// The matrices one above the other. A large one that is mostly zeros is stored as sparse, however it was written.
fn stack(blocks: &[&Option<Matrix>], n: usize) -> Result<Matrix, fbrs_solver::Error> {
    let (mut entries, mut m) = (Vec::new(), 0);
    for block in blocks.iter().copied().flatten() {
        entries.extend(block.entries().map(|(i, j, value)| (m + i, j, value)));
        m += block.shape().0;
    }
    if m * n > 10_000 && 10 * entries.iter().filter(|entry| entry.2 != 0.0).count() < entries.len() {
        entries.retain(|entry| entry.2 != 0.0);
    }
    Matrix::from_triplets(m, n, entries)
}

impl Parts {
    fn inequalities(&self) -> usize {
        rows(&self.a)
    }

    fn take(&mut self, json: &Json) -> Result<(), Error> {
        let [h, f, a, b, a_eq, b_eq, lb, ub] = json.fields("the QP", KEYS, &NOTES)?;
        if let Some(h) = h {
            self.h = h.matrix("H", false)?;
        }
        let one_column = rows(&self.h) == 1;
        for (key, json, matrix) in [("A", a, &mut self.a), ("Aeq", a_eq, &mut self.a_eq)] {
            if let Some(json) = json {
                *matrix = json.matrix(key, one_column)?;
            }
        }
        let one_row = rows(&self.a) == 1;
        let vectors = [
            ("f", f, &mut self.f, None),
            ("b", b, &mut self.b, Some(INF)),
            ("beq", b_eq, &mut self.b_eq, None),
        ];
        for (key, json, vector, absent) in vectors
            .into_iter()
            .chain([("lb", lb, &mut self.lb, Some(-INF)), ("ub", ub, &mut self.ub, Some(INF))])
        {
            match json {
                // Python writes null for no vector, and MATLAB for a single infinity.
                Some(Json::Null) if !(key == "b" && one_row) => vector.clear(),
                Some(json) => *vector = json.vector(key, absent)?,
                None => {}
            }
        }
        Ok(())
    }

    fn problem(&self) -> Result<Problem, Error> {
        let (n, cols) = self.h.as_ref().ok_or_else(|| Error::new("H is missing or empty"))?.shape();
        if n != cols {
            return Err(Error::new(format!("H is {n}×{cols}, but must be square")));
        }
        for (key, matrix) in [("A", &self.a), ("Aeq", &self.a_eq)] {
            if let Some((_, cols)) =
                matrix.as_ref().map(Matrix::shape).filter(|&(rows, cols)| rows > 0 && cols != n)
            {
                return Err(Error::new(format!(
                    "{key} has {} and H has {n}",
                    counted(cols, "column", "columns")
                )));
            }
        }
        let bound =
            |given: &Vec<f64>, absent: f64| if given.is_empty() { vec![absent; n] } else { given.clone() };
        let (lb, ub) = (bound(&self.lb, -INF), bound(&self.ub, INF));
        let lengths = [
            ("f", &self.f, "H", n),
            ("b", &self.b, "A", rows(&self.a)),
            ("beq", &self.b_eq, "Aeq", rows(&self.a_eq)),
        ];
        for (key, vector, matrix, rows) in
            lengths.into_iter().chain([("lb", &lb, "H", n), ("ub", &ub, "H", n)])
        {
            if vector.len() != rows {
                return Err(Error::new(format!(
                    "{key} has {} and {matrix} has {}",
                    counted(vector.len(), "entry", "entries"),
                    counted(rows, "row", "rows")
                )));
            }
        }
        if let Some(i) = self.b_eq.iter().position(|value| value.abs() >= ABSENT) {
            return Err(Error::new(format!(
                "beq[{i}] is {:?}, but an equality cannot be absent",
                self.b_eq[i]
            )));
        }
        if let Some(i) = (0..n).find(|&i| lb[i] > ub[i]) {
            return Err(Error::new(format!(
                "lb exceeds ub at index {i}: lb[{i}] = {:?} and ub[{i}] = {:?}",
                lb[i], ub[i]
            )));
        }
        let h = stack(&[&self.h], n).map_err(|error| Error::new(format!("H: {error}")))?;
        let a =
            stack(&[&self.a, &self.a_eq], n).map_err(|error| Error::new(format!("A and Aeq: {error}")))?;
        let (lower, upper) =
            ([&vec![-INF; self.b.len()][..], &self.b_eq].concat(), [&self.b[..], &self.b_eq].concat());
        Ok(Problem::new(h, self.f.clone()).rows(a, lower, upper).bounds(lb, ub))
    }
}
