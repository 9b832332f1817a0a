//! What may vary, and the values that each may take.

use crate::Error;
use crate::checks::HUGE;
use crate::series::ahead;
use crate::sizes::Sizes;
use fbrs_solver::ABSENT;

/// How many there are.
pub(crate) const KINDS: usize = 12;

/// What may vary along the horizon. Each has one number for each of its signals, so a weight is a diagonal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Varied {
    InputMin,
    InputMax,
    OutputMin,
    OutputMax,
    RowMin,
    RowMax,
    OutputWeight,
    InputWeight,
    MoveWeight,
    InputReference,
    InputCost,
    OutputCost,
}

impl Varied {
    /// Every one.
    pub const ALL: &[Self] = &[
        Self::InputMin,
        Self::InputMax,
        Self::OutputMin,
        Self::OutputMax,
        Self::RowMin,
        Self::RowMax,
        Self::OutputWeight,
        Self::InputWeight,
        Self::MoveWeight,
        Self::InputReference,
        Self::InputCost,
        Self::OutputCost,
    ];
    /// The minimum and the maximum of each kind of signal. For the other fbrs crates.
    #[doc(hidden)]
    pub const LIMITS: [[Self; 2]; 3] =
        [[Self::InputMin, Self::InputMax], [Self::OutputMin, Self::OutputMax], [Self::RowMin, Self::RowMax]];
    pub(crate) const WEIGHTS: [Self; 3] = [Self::OutputWeight, Self::InputWeight, Self::MoveWeight];

    /// Its key in a controller file and in a sample.
    pub fn name(self) -> &'static str {
        match self {
            Self::InputMin => "input_min",
            Self::InputMax => "input_max",
            Self::OutputMin => "output_min",
            Self::OutputMax => "output_max",
            Self::RowMin => "row_min",
            Self::RowMax => "row_max",
            Self::OutputWeight => "output_weight",
            Self::InputWeight => "input_weight",
            Self::MoveWeight => "move_weight",
            Self::InputReference => "input_reference",
            Self::InputCost => "input_cost",
            Self::OutputCost => "output_cost",
        }
    }

    /// The one with this key.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|varied| varied.name() == name)
    }

    /// Its place in a set of them.
    #[inline]
    pub(crate) fn bit(self) -> u16 {
        1 << self as u16
    }

    /// The number of its signals.
    #[inline]
    pub(crate) fn width(self, sizes: Sizes) -> usize {
        match self {
            Self::OutputMin | Self::OutputMax | Self::OutputCost => sizes.ny,
            Self::RowMin | Self::RowMax => sizes.mixed_rows,
            Self::OutputWeight => sizes.nr,
            _ => sizes.nu,
        }
    }

    /// For a limit, the infinity that stands for none.
    pub(crate) fn absent(self) -> Option<f64> {
        match self {
            Self::InputMin | Self::OutputMin | Self::RowMin => Some(f64::NEG_INFINITY),
            Self::InputMax | Self::OutputMax | Self::RowMax => Some(f64::INFINITY),
            _ => None,
        }
    }

    /// Whether it can take these values. For the other fbrs crates.
    #[doc(hidden)]
    pub fn admits(self, values: &[f64]) -> bool {
        self.first_fault(values).is_none()
    }

    pub(crate) fn check(self, field: &str, values: &[f64]) -> Result<(), Error> {
        let Some((i, expected)) = self.first_fault(values) else { return Ok(()) };
        Err(Error::value(field, format!("entry {i} is {:?}, expected {expected}", values[i])))
    }

    /// The index of the first value that it cannot take, and what was expected.
    fn first_fault(self, values: &[f64]) -> Option<(usize, &'static str)> {
        let first = |is_allowed: &dyn Fn(f64) -> bool| values.iter().position(|&value| !is_allowed(value));
        if let Some(absent) = self.absent() {
            let expected = if absent < 0.0 { "a number or -inf" } else { "a number or inf" };
            return Some((first(&|value| absent.signum() * value > -HUGE)?, expected));
        }
        if Self::WEIGHTS.contains(&self) {
            return Some((first(&|value| (0.0..HUGE).contains(&value))?, "a finite number, zero or more"));
        }
        Some((first(&|value| value.abs() < HUGE)?, "a finite number"))
    }

    /// Turns limits that are too large to be meant into none.
    pub(crate) fn drop_huge_limits(self, values: &mut [f64]) {
        let Some(absent) = self.absent() else { return };
        for value in values.iter_mut().filter(|value| value.abs() >= ABSENT) {
            *value = absent;
        }
    }
}

/// Checks that no minimum lies above its maximum. Each side has rows of `width`, and its last is held.
pub(crate) fn check_order(field: &str, min: &[f64], max: &[f64], width: usize) -> Result<(), Error> {
    if min.is_empty() || max.is_empty() {
        return Ok(());
    }
    for row in 0..min.len().max(max.len()) / width {
        let sides = ahead(min, width, row).iter().zip(ahead(max, width, row));
        if let Some((i, (min, max))) = sides.enumerate().find(|(_, (min, max))| min > max) {
            let cause =
                format!("leaves entry {i} of row {row} with a minimum of {min:?} and a maximum of {max:?}");
            return Err(Error::value(field, cause));
        }
    }
    Ok(())
}
