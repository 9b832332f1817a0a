//! The keys of a QP file as last given, and the problem that they make.

use super::arrays::{FlatList, read_matrix, read_vector};
use super::json::Json;
use super::storage::should_drop_zeros;
use crate::Error;
use fbrs_solver::{ABSENT, Matrix, Problem};

const KEYS: [&str; 8] = ["H", "f", "A", "b", "Aeq", "beq", "lb", "ub"];
const NOTES: [&str; 3] = ["name", "comment", "description"];
const INF: f64 = f64::INFINITY;

#[derive(Default)]
pub(super) struct Parts {
    h: Option<Matrix>,
    a: Option<Matrix>,
    a_eq: Option<Matrix>,
    f: Vec<f64>,
    b: Vec<f64>,
    b_eq: Vec<f64>,
    lb: Vec<f64>,
    ub: Vec<f64>,
}

impl Parts {
    pub fn inequalities(&self) -> usize {
        rows(&self.a)
    }

    /// Replaces the parts that this object gives.
    pub fn update(&mut self, json: &Json) -> Result<(), Error> {
        let [h, f, a, b, a_eq, b_eq, lb, ub] = json.fields("the QP", KEYS, &NOTES)?;
        if let Some(h) = h {
            self.h = read_matrix(h, "H", FlatList::Row)?;
        }
        let flat_list = if rows(&self.h) == 1 { FlatList::Column } else { FlatList::Row };
        if let Some(a) = a {
            self.a = read_matrix(a, "A", flat_list)?;
        }
        if let Some(a_eq) = a_eq {
            self.a_eq = read_matrix(a_eq, "Aeq", flat_list)?;
        }
        update_vector(&mut self.f, f, "f", None)?;
        match b {
            // Python writes null for no vector, and MATLAB for a single infinity.
            Some(Json::Null) if rows(&self.a) == 1 => self.b = vec![INF],
            _ => update_vector(&mut self.b, b, "b", Some(INF))?,
        }
        update_vector(&mut self.b_eq, b_eq, "beq", None)?;
        update_vector(&mut self.lb, lb, "lb", Some(-INF))?;
        update_vector(&mut self.ub, ub, "ub", Some(INF))
    }

    pub fn problem(&self) -> Result<Problem, Error> {
        let n = self.variables()?;
        let lb = if self.lb.is_empty() { vec![-INF; n] } else { self.lb.clone() };
        let ub = if self.ub.is_empty() { vec![INF; n] } else { self.ub.clone() };
        check_columns("A", &self.a, n)?;
        check_columns("Aeq", &self.a_eq, n)?;
        check_length("f", &self.f, "H", n)?;
        check_length("b", &self.b, "A", rows(&self.a))?;
        check_length("beq", &self.b_eq, "Aeq", rows(&self.a_eq))?;
        check_length("lb", &lb, "H", n)?;
        check_length("ub", &ub, "H", n)?;
        check_limits(&self.b_eq, &lb, &ub)?;

        let h = stack(&[&self.h], n).map_err(|error| Error::new(format!("H: {error}")))?;
        let a =
            stack(&[&self.a, &self.a_eq], n).map_err(|error| Error::new(format!("A and Aeq: {error}")))?;
        let lower = [&vec![-INF; self.b.len()][..], &self.b_eq].concat();
        let upper = [&self.b[..], &self.b_eq].concat();
        Ok(Problem::new(h, self.f.clone()).rows(a, lower, upper).bounds(lb, ub))
    }

    fn variables(&self) -> Result<usize, Error> {
        let Some(h) = &self.h else { return Err(Error::new("H is missing or empty")) };
        let (rows, cols) = h.shape();
        if rows != cols {
            return Err(Error::new(format!("H is {rows}×{cols}, but must be square")));
        }
        Ok(rows)
    }
}

fn update_vector(
    vector: &mut Vec<f64>,
    json: Option<&Json>,
    key: &str,
    absent: Option<f64>,
) -> Result<(), Error> {
    match json {
        Some(Json::Null) => vector.clear(),
        Some(json) => *vector = read_vector(json, key, absent)?,
        None => {}
    }
    Ok(())
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

fn rows(matrix: &Option<Matrix>) -> usize {
    matrix.as_ref().map_or(0, |matrix| matrix.shape().0)
}

fn check_columns(key: &str, matrix: &Option<Matrix>, n: usize) -> Result<(), Error> {
    let Some(matrix) = matrix else { return Ok(()) };
    let (rows, cols) = matrix.shape();
    if rows > 0 && cols != n {
        return Err(Error::new(format!("{key} has {} and H has {n}", counted(cols, "column", "columns"))));
    }
    Ok(())
}

fn check_length(key: &str, vector: &[f64], matrix_key: &str, rows: usize) -> Result<(), Error> {
    if vector.len() == rows {
        return Ok(());
    }
    let entries = counted(vector.len(), "entry", "entries");
    let rows = counted(rows, "row", "rows");
    Err(Error::new(format!("{key} has {entries} and {matrix_key} has {rows}")))
}

fn check_limits(b_eq: &[f64], lb: &[f64], ub: &[f64]) -> Result<(), Error> {
    for (i, value) in b_eq.iter().enumerate() {
        if value.abs() >= ABSENT {
            return Err(Error::new(format!("beq[{i}] is {value:?}, but an equality cannot be absent")));
        }
    }
    for (i, (low, high)) in lb.iter().zip(ub).enumerate() {
        if low > high {
            let cause = format!("lb exceeds ub at index {i}: lb[{i}] = {low:?} and ub[{i}] = {high:?}");
            return Err(Error::new(cause));
        }
    }
    Ok(())
}

/// The matrices one above the other.
fn stack(blocks: &[&Option<Matrix>], n: usize) -> Result<Matrix, fbrs_solver::Error> {
    let mut entries = Vec::new();
    let mut m = 0;
    for block in blocks.iter().copied().flatten() {
        entries.extend(block.entries().map(|(i, j, value)| (m + i, j, value)));
        m += block.shape().0;
    }
    if should_drop_zeros(m * n, entries.iter().map(|&(_, _, value)| value)) {
        entries.retain(|&(_, _, value)| value != 0.0);
    }
    Matrix::from_triplets(m, n, entries)
}
