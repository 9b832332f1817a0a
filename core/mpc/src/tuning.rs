//! Weights and limits: the part of a design that may change while a loop runs.
//!
//! A key is a field of [`Tuning`] with a line in [`Tuning::entries`], and a field of [`Tuned`] with a line in
//! [`Tuned::new`].

use crate::checks::{HUGE, finite, finite_matrix, length};
use crate::range::{Interval, Range};
use crate::sizes::Sizes;
use crate::varying::Previews;
use crate::{Error, Varied};
use fbrs_equations::{HUGE as HUGE_PARAMETER, unknown_parameter};
use nalgebra::DMatrix;
use std::collections::BTreeMap;

/// What stands before a parameter's name in its key. For the other fbrs crates.
#[doc(hidden)]
pub const PARAMETER_KEYS: &str = "model.parameters.";
/// How far from symmetric or semidefinite rounding may leave a weight, once it is scaled to a unit diagonal.
const WEIGHT_TOLERANCE: f64 = 1e-9;
/// Stands in for the root of a zero on a weight's diagonal. Its square does not underflow.
const LEAST_ROOT: f64 = 1e-100;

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
    /// For each soft limit, the weight on the square of its crossing while it is being brought back inside. Zero
    /// leaves the choice to the controller, and infinity always asks for the least crossing.
    pub output_price: Option<Vec<f64>>,
    pub row_price: Option<Vec<f64>>,
    /// Further limits on the outputs at the end of the horizon.
    pub terminal_min: Option<Vec<f64>>,
    pub terminal_max: Option<Vec<f64>>,
    /// What one unit of each input, and of each output, adds to the cost of a stage. It may be negative.
    pub input_cost: Option<Vec<f64>>,
    pub output_cost: Option<Vec<f64>>,
    /// The parameters of a model with equations, by name. Letter case counts.
    pub parameters: BTreeMap<String, f64>,
}

/// The value of one key of a [`Tuning`]. It serves the other fbrs crates, and may gain variants.
#[doc(hidden)]
pub enum TuningValue<'a> {
    /// A square matrix, which may be written as its diagonal. It weighs the inputs, unless `of_outputs`.
    Weight { matrix: &'a mut Option<DMatrix<f64>>, of_outputs: bool },
    /// One number for each signal.
    List(&'a mut Option<Vec<f64>>),
}

impl Tuning {
    /// Every value under its key in a controller file. Files, messages and clients work from this list.
    #[doc(hidden)]
    pub fn entries(&mut self) -> impl Iterator<Item = (&'static str, TuningValue<'_>)> {
        use TuningValue::{List, Weight};
        let entries = [
            ("mpc.output_weight", Weight { matrix: &mut self.output_weight, of_outputs: true }),
            ("mpc.input_weight", Weight { matrix: &mut self.input_weight, of_outputs: false }),
            ("mpc.move_weight", Weight { matrix: &mut self.move_weight, of_outputs: false }),
            ("limits.input_min", List(&mut self.input_min)),
            ("limits.input_max", List(&mut self.input_max)),
            ("limits.move_min", List(&mut self.move_min)),
            ("limits.move_max", List(&mut self.move_max)),
            ("limits.output_min", List(&mut self.output_min)),
            ("limits.output_max", List(&mut self.output_max)),
            ("limits.row_min", List(&mut self.row_min)),
            ("limits.row_max", List(&mut self.row_max)),
            ("limits.output_price", List(&mut self.output_price)),
            ("limits.row_price", List(&mut self.row_price)),
            ("limits.terminal_min", List(&mut self.terminal_min)),
            ("limits.terminal_max", List(&mut self.terminal_max)),
            ("mpc.input_cost", List(&mut self.input_cost)),
            ("mpc.output_cost", List(&mut self.output_cost)),
        ];
        entries.into_iter()
    }

    /// The constant values of a limit that may vary, if they are given.
    pub(crate) fn limit(&self, side: Varied) -> Option<&[f64]> {
        let limit = match side {
            Varied::InputMin => &self.input_min,
            Varied::InputMax => &self.input_max,
            Varied::OutputMin => &self.output_min,
            Varied::OutputMax => &self.output_max,
            Varied::RowMin => &self.row_min,
            Varied::RowMax => &self.row_max,
            _ => &None,
        };
        limit.as_deref()
    }

    /// What a change makes of a controller's present tuning, if it passes the checks that need no model. A controller
    /// makes the same ones. For the other fbrs crates.
    #[doc(hidden)]
    pub fn changed(&self, change: Self) -> Result<Self, Error> {
        let len = |list: &Option<Vec<f64>>| list.as_ref().map_or(0, Vec::len);
        let sizes = Sizes {
            nx: 0,
            nu: len(&self.input_min),
            ny: len(&self.output_min),
            nd: 0,
            nr: self.output_weight.as_ref().map_or(0, DMatrix::nrows),
            mixed_rows: len(&self.row_min),
        };
        let mut changed = self.clone();
        changed.overlay(change)?;
        Ok(Tuned::checked(changed, sizes)?.completed)
    }

    /// Takes every value that `change` has, and keeps the others.
    fn overlay(&mut self, mut change: Self) -> Result<(), Error> {
        use TuningValue::{List, Weight};
        for (name, &value) in &change.parameters {
            match self.parameters.get_mut(name) {
                Some(own) => *own = value,
                None => {
                    return Err(Error::value("model.parameters", unknown_parameter(name, &self.parameters)));
                }
            }
        }
        for ((_, own), (_, new)) in self.entries().zip(change.entries()) {
            match (own, new) {
                (Weight { matrix: own, .. }, Weight { matrix: new, .. }) => *own = new.take().or(own.take()),
                (List(own), List(new)) => *own = new.take().or(own.take()),
                (Weight { .. } | List(_), _) => {
                    unreachable!("both sides list the same keys in the same order")
                }
            }
        }
        Ok(())
    }

    pub(crate) fn differs_only_in_parameters(&self, other: &Self) -> bool {
        let without = |tuning: &Self| Self { parameters: BTreeMap::new(), ..tuning.clone() };
        without(self) == without(other)
    }
}

/// The tuning's own values of what may vary.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Constant {
    pub output_weight: DMatrix<f64>,
    pub input_weight: DMatrix<f64>,
    pub move_weight: DMatrix<f64>,
    pub output: Range,
    pub rows: Range,
    pub input_cost: Vec<f64>,
    pub output_cost: Vec<f64>,
}

/// A checked tuning with every part present. A field that `constant` has too is a [stand-in](crate::typical).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tuned {
    pub constant: Constant,
    pub previews: Previews,
    pub output_weight: DMatrix<f64>,
    pub input_weight: DMatrix<f64>,
    pub move_weight: DMatrix<f64>,
    pub input: Range,
    pub moves: Range,
    pub output: Range,
    pub rows: Range,
    pub output_price: Vec<f64>,
    pub row_price: Vec<f64>,
    pub terminal: Range,
    pub input_cost: Vec<f64>,
    pub output_cost: Vec<f64>,
    /// Whether any of those is not zero.
    pub has_costs: bool,
    /// In the order of their names.
    pub parameters: Vec<f64>,
    /// The same values under their keys, as the controller's design shows them.
    pub completed: Tuning,
    /// What a change is laid over. Checking it again cannot fail, as checking a weight that has since been
    /// made symmetric could at the edge of the tolerance.
    given: Tuning,
}

impl Tuned {
    /// Fills in the defaults and checks every value.
    pub fn checked(given: Tuning, sizes: Sizes) -> Result<Self, Error> {
        let mut tuning = given.clone();
        let constant = Constant {
            output_weight: complete_weight("mpc.output_weight", &mut tuning.output_weight, sizes.nr)?,
            input_weight: complete_weight("mpc.input_weight", &mut tuning.input_weight, sizes.nu)?,
            move_weight: complete_weight("mpc.move_weight", &mut tuning.move_weight, sizes.nu)?,
            output: Range::complete("output", &mut tuning.output_min, &mut tuning.output_max, sizes.ny)?,
            rows: Range::complete("row", &mut tuning.row_min, &mut tuning.row_max, sizes.mixed_rows)?,
            input_cost: complete_costs("mpc.input_cost", &mut tuning.input_cost, sizes.nu)?,
            output_cost: complete_costs("mpc.output_cost", &mut tuning.output_cost, sizes.ny)?,
        };
        let Constant { output_weight, input_weight, move_weight, output, rows, input_cost, output_cost } =
            constant.clone();
        let tuned = Self {
            constant,
            previews: Previews::default(),
            output_weight,
            input_weight,
            move_weight,
            output,
            rows,
            input_cost,
            output_cost,
            has_costs: false,
            input: Range::complete("input", &mut tuning.input_min, &mut tuning.input_max, sizes.nu)?,
            moves: Range::complete("move", &mut tuning.move_min, &mut tuning.move_max, sizes.nu)?,
            terminal: Range::complete(
                "terminal",
                &mut tuning.terminal_min,
                &mut tuning.terminal_max,
                sizes.ny,
            )?,
            output_price: complete_prices("limits.output_price", &mut tuning.output_price, sizes.ny)?,
            row_price: complete_prices("limits.row_price", &mut tuning.row_price, sizes.mixed_rows)?,
            parameters: parameter_values(&tuning.parameters)?,
            completed: tuning,
            given,
        };
        check_holding_is_allowed(&tuned.moves)?;
        Ok(tuned)
    }

    /// With no previews and no stand-ins.
    pub fn overlaid(&self, change: &Tuning, sizes: Sizes) -> Result<Self, Error> {
        let mut given = self.given.clone();
        given.overlay(change.clone())?;
        Self::checked(given, sizes)
    }

    /// The values that input `i` may take after `last`. Where the two disagree, input limits beat move limits.
    #[inline]
    pub fn allowed(&self, i: usize, last: f64) -> Interval {
        let inside = |value: f64| value.clamp(self.input.min[i], self.input.max[i]);
        Interval { min: inside(last + self.moves.min[i]), max: inside(last + self.moves.max[i]) }
    }

    /// Moves `input` to `wanted`, or holds it, as far as the hard limits allow.
    pub fn move_within_limits(&self, wanted: Option<&[f64]>, input: &mut [f64]) {
        for (i, input) in input.iter_mut().enumerate() {
            let allowed = self.allowed(i, *input);
            *input = wanted.map_or(*input, |wanted| wanted[i]).clamp(allowed.min, allowed.max);
        }
    }
}

/// The last fallback holds the input, so no move limit may forbid that.
fn check_holding_is_allowed(moves: &Range) -> Result<(), Error> {
    let Some(i) = (0..moves.min.len()).find(|&i| moves.min[i] > 0.0 || moves.max[i] < 0.0) else {
        return Ok(());
    };
    let field = if moves.min[i] > 0.0 { "limits.move_min" } else { "limits.move_max" };
    let cause = format!("entry {i} forbids holding the input: expected move_min ≤ 0 ≤ move_max");
    Err(Error::value(field, cause))
}

fn parameter_values(parameters: &BTreeMap<String, f64>) -> Result<Vec<f64>, Error> {
    if let Some((name, value)) = parameters.iter().find(|(_, value)| !(value.abs() < HUGE_PARAMETER)) {
        let cause = format!("{name:?} is {value:?}, expected a finite number below {HUGE_PARAMETER:e}");
        return Err(Error::value("model.parameters", cause));
    }
    Ok(parameters.values().copied().collect())
}

fn complete_costs(field: &str, costs: &mut Option<Vec<f64>>, len: usize) -> Result<Vec<f64>, Error> {
    let costs = costs.get_or_insert_with(|| vec![0.0; len]);
    length(field, costs.len(), len)?;
    finite(field, costs)?;
    Ok(costs.clone())
}

fn complete_prices(field: &str, prices: &mut Option<Vec<f64>>, len: usize) -> Result<Vec<f64>, Error> {
    let prices = prices.get_or_insert_with(|| vec![0.0; len]);
    length(field, prices.len(), len)?;
    for (i, price) in prices.iter_mut().enumerate() {
        if !(*price >= 0.0) {
            return Err(Error::value(field, format!("entry {i} is {price:?}, expected zero or more")));
        }
        if *price >= HUGE {
            *price = f64::INFINITY;
        }
    }
    Ok(prices.clone())
}

/// Leaves `weight` n×n and exactly symmetric, or zero if it was not given, and returns a copy.
pub(crate) fn complete_weight(
    field: &str,
    weight: &mut Option<DMatrix<f64>>,
    n: usize,
) -> Result<DMatrix<f64>, Error> {
    let completed = match weight.as_ref() {
        Some(given) => {
            check_weight(field, given, n)?;
            (given + given.transpose()) / 2.0
        }
        None => DMatrix::zeros(n, n),
    };
    *weight = Some(completed.clone());
    Ok(completed)
}

fn check_weight(field: &str, weight: &DMatrix<f64>, n: usize) -> Result<(), Error> {
    finite_matrix(field, weight, (n, n))?;
    if let Some(i) = (0..n).find(|&i| weight[(i, i)] < 0.0) {
        let cause = format!("weight {i} is {:?}, expected zero or more", weight[(i, i)]);
        return Err(Error::value(field, cause));
    }
    // With a unit diagonal the tests do not depend on the signals' units.
    let roots = weight.diagonal().map(|w| w.sqrt().max(LEAST_ROOT));
    let unit = DMatrix::from_fn(n, n, |i, j| weight[(i, j)] / (roots[i] * roots[j]));
    if (&unit - unit.transpose()).amax() > WEIGHT_TOLERANCE {
        return Err(Error::value(field, "is not symmetric"));
    }
    if (unit + DMatrix::identity(n, n) * WEIGHT_TOLERANCE).cholesky().is_none() {
        return Err(Error::value(field, "is not positive semidefinite"));
    }
    Ok(())
}
