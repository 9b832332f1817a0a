//! Weights and limits: the part of a design that may change while a loop runs.

use crate::validate::{finite_matrix, length};
use crate::{Design, Error};
use fbrs_solver::ABSENT;
use nalgebra::DMatrix;

/// In a design, `None` means zero weight or no limit. In a change, it means as before.
///
/// Weights are symmetric and positive semidefinite. An infinite limit is absent. Moves are per period.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Tuning {
    /// On the outputs that take a reference.
    pub output_weight: Option<DMatrix<f64>>,
    pub input_weight: Option<DMatrix<f64>>,
    pub move_weight: Option<DMatrix<f64>>,
    pub input_min: Option<Vec<f64>>,
    pub input_max: Option<Vec<f64>>,
    pub move_min: Option<Vec<f64>>,
    pub move_max: Option<Vec<f64>>,
    pub output_min: Option<Vec<f64>>,
    pub output_max: Option<Vec<f64>>,
    pub row_min: Option<Vec<f64>>,
    pub row_max: Option<Vec<f64>>,
}

/// The value of one key of a [`Tuning`]. It serves the other fbrs crates, and may gain variants.
#[doc(hidden)]
pub enum TuningValue<'a> {
    /// A square matrix, which may be written as its diagonal.
    Weight(&'a mut Option<DMatrix<f64>>),
    /// One number for each signal.
    List(&'a mut Option<Vec<f64>>),
}

impl Tuning {
    /// Every value under its key in a controller file. Files, messages and clients work from this list.
    #[doc(hidden)]
    pub fn entries(&mut self) -> impl Iterator<Item = (&'static str, TuningValue<'_>)> {
        use TuningValue::{List, Weight};
        let entries = [
            ("mpc.output_weight", Weight(&mut self.output_weight)),
            ("mpc.input_weight", Weight(&mut self.input_weight)),
            ("mpc.move_weight", Weight(&mut self.move_weight)),
            ("limits.input_min", List(&mut self.input_min)),
            ("limits.input_max", List(&mut self.input_max)),
            ("limits.move_min", List(&mut self.move_min)),
            ("limits.move_max", List(&mut self.move_max)),
            ("limits.output_min", List(&mut self.output_min)),
            ("limits.output_max", List(&mut self.output_max)),
            ("limits.row_min", List(&mut self.row_min)),
            ("limits.row_max", List(&mut self.row_max)),
        ];
        entries.into_iter()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Range {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

/// A checked tuning with every part present.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tuned {
    pub output_weight: DMatrix<f64>,
    pub input_weight: DMatrix<f64>,
    pub move_weight: DMatrix<f64>,
    pub input: Range,
    pub moves: Range,
    pub output: Range,
    pub rows: Range,
}

impl Range {
    fn open(len: usize) -> Self {
        Self { min: vec![f64::NEG_INFINITY; len], max: vec![f64::INFINITY; len] }
    }

    fn changed(&self, name: &str, min: &Option<Vec<f64>>, max: &Option<Vec<f64>>) -> Result<Self, Error> {
        let side = |suffix: &str, new: &Option<Vec<f64>>, old: &Vec<f64>, sign: f64| {
            let (field, values) = (format!("limits.{name}_{suffix}"), new.as_ref().unwrap_or(old));
            length(&field, values.len(), old.len())?;
            if let Some(i) = values.iter().position(|value| !(sign * value > -ABSENT)) {
                return Err(Error::value(&field, format!("entry {i} cannot be {:?}", values[i])));
            }
            Ok(values
                .iter()
                .map(|&value| if value.abs() >= ABSENT { sign * f64::INFINITY } else { value })
                .collect::<Vec<_>>())
        };
        let range = Self { min: side("min", min, &self.min, -1.0)?, max: side("max", max, &self.max, 1.0)? };
        match (0..range.min.len()).find(|&i| range.min[i] > range.max[i]) {
            Some(i) => {
                let cause =
                    format!("entry {i} is {:?}, above {name}_max, which is {:?}", range.min[i], range.max[i]);
                Err(Error::value(&format!("limits.{name}_min"), cause))
            }
            None => Ok(range),
        }
    }

    pub fn is_limited(&self, i: usize) -> bool {
        self.min[i].is_finite() || self.max[i].is_finite()
    }

    /// A size that is typical of signal `i`.
    pub fn span(&self, i: usize) -> f64 {
        let sizes = [self.max[i] - self.min[i], self.max[i].abs(), self.min[i].abs()];
        sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
    }
}

fn weight(field: &str, new: &Option<DMatrix<f64>>, old: &DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
    let Some(weight) = new else { return Ok(old.clone()) };
    finite_matrix(field, weight, old.shape())?;
    let n = weight.nrows();
    if let Some(i) = (0..n).find(|&i| weight[(i, i)] < 0.0) {
        return Err(Error::value(
            field,
            format!("weight {i} is {:?}, expected zero or more", weight[(i, i)]),
        ));
    }
    let roots = weight.diagonal().map(|w| w.sqrt().max(1e-100));
    let unit = DMatrix::from_fn(n, n, |i, j| weight[(i, j)] / (roots[i] * roots[j]));
    if (&unit - unit.transpose()).amax() > 1e-9 {
        return Err(Error::value(field, "is not symmetric"));
    }
    if (unit + DMatrix::identity(n, n) * 1e-9).cholesky().is_none() {
        return Err(Error::value(field, "is not positive semidefinite"));
    }
    Ok((weight + weight.transpose()) / 2.0)
}

impl Tuned {
    pub fn of(design: &Design) -> Result<Self, Error> {
        let ((_, nu, ny, _), nr) = (design.sizes(), design.tracked().len());
        let none = Self {
            output_weight: DMatrix::zeros(nr, nr),
            input_weight: DMatrix::zeros(nu, nu),
            move_weight: DMatrix::zeros(nu, nu),
            input: Range::open(nu),
            moves: Range::open(nu),
            output: Range::open(ny),
            rows: Range::open(design.rows.len()),
        };
        none.changed(&design.tuning)
    }

    pub fn changed(&self, change: &Tuning) -> Result<Self, Error> {
        let tuned = Self {
            output_weight: weight("mpc.output_weight", &change.output_weight, &self.output_weight)?,
            input_weight: weight("mpc.input_weight", &change.input_weight, &self.input_weight)?,
            move_weight: weight("mpc.move_weight", &change.move_weight, &self.move_weight)?,
            input: self.input.changed("input", &change.input_min, &change.input_max)?,
            moves: self.moves.changed("move", &change.move_min, &change.move_max)?,
            output: self.output.changed("output", &change.output_min, &change.output_max)?,
            rows: self.rows.changed("row", &change.row_min, &change.row_max)?,
        };
        if let Some(i) =
            (0..tuned.moves.min.len()).find(|&i| tuned.moves.min[i] > 0.0 || tuned.moves.max[i] < 0.0)
        {
            let field = if tuned.moves.min[i] > 0.0 { "limits.move_min" } else { "limits.move_max" };
            return Err(Error::value(
                field,
                format!("entry {i} forbids holding the input: expected move_min ≤ 0 ≤ move_max"),
            ));
        }
        Ok(tuned)
    }

    /// The values that input `i` may take after `last`. Where the two disagree, input limits beat move limits.
    pub fn allowed(&self, i: usize, last: f64) -> (f64, f64) {
        let inside = |value: f64| value.clamp(self.input.min[i], self.input.max[i]);
        (inside(last + self.moves.min[i]), inside(last + self.moves.max[i]))
    }

    pub fn to_tuning(&self) -> Tuning {
        let Self { output_weight, input_weight, move_weight, input, moves, output, rows } = self.clone();
        Tuning {
            output_weight: Some(output_weight),
            input_weight: Some(input_weight),
            move_weight: Some(move_weight),
            input_min: Some(input.min),
            input_max: Some(input.max),
            move_min: Some(moves.min),
            move_max: Some(moves.max),
            output_min: Some(output.min),
            output_max: Some(output.max),
            row_min: Some(rows.min),
            row_max: Some(rows.max),
        }
    }
}
