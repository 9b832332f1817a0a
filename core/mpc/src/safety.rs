//! What a design says about lost control and faulty sensors.

use crate::Error;
use crate::checks::{finite, length};
use crate::range::Range;

/// Where the inputs go when control is lost, and which measurements are not believed. An empty list asks for nothing.
///
/// The checks have one entry for each of the [measurements](crate::Design::measurements), and an infinite one is absent.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Safety {
    /// The safe input. It is approached within the move limits.
    pub input: Vec<f64>,
    /// The steps in a row without a fresh answer that are borne. The next one trips. Default: while the plan lasts.
    pub after: Option<u32>,
    /// Whether a trip lasts until a sample [resets](crate::Sample::reset) it.
    pub latch: bool,
    /// A measurement below this is faulty.
    pub measurement_min: Vec<f64>,
    /// So is one above this.
    pub measurement_max: Vec<f64>,
    /// So is one that is further from the last good one than this, for each period between them.
    pub largest_jump: Vec<f64>,
    /// So is one that has repeated itself exactly in more samples in a row than this.
    pub longest_freeze: Vec<f64>,
    /// The periods for which an estimator may stand in for a measurement. After them a step is a fallback.
    pub longest_missing: Vec<f64>,
}

impl Safety {
    /// Whether the sensors are watched at all.
    #[inline]
    pub(crate) fn has_checks(&self) -> bool {
        self.checks().iter().any(|(_, values)| !values.is_empty())
    }

    #[inline]
    fn checks(&self) -> [(&'static str, &[f64]); 5] {
        [
            ("safety.measurement_min", &self.measurement_min),
            ("safety.measurement_max", &self.measurement_max),
            ("safety.largest_jump", &self.largest_jump),
            ("safety.longest_freeze", &self.longest_freeze),
            ("safety.longest_missing", &self.longest_missing),
        ]
    }

    pub(crate) fn check(&self, inputs: usize, measured: usize, has_estimator: bool) -> Result<(), Error> {
        self.check_trip(inputs)?;
        for (field, values) in self.checks() {
            if !values.is_empty() {
                length(field, values.len(), measured)?;
            }
        }
        self.check_range()?;
        check_each("safety.largest_jump", &self.largest_jump, "more than zero", |jump| jump > 0.0)?;
        let steps = "a whole number of steps, or inf";
        let is_count = |count: f64| count >= 0.0 && count.floor() == count;
        check_each("safety.longest_freeze", &self.longest_freeze, steps, is_count)?;
        check_each("safety.longest_missing", &self.longest_missing, steps, is_count)?;
        if !self.longest_missing.is_empty() && !has_estimator {
            return Err(Error::value("safety.longest_missing", "needs an estimator"));
        }
        Ok(())
    }

    fn check_trip(&self, nu: usize) -> Result<(), Error> {
        if !self.input.is_empty() {
            length("safety.input", self.input.len(), nu)?;
            return finite("safety.input", &self.input);
        }
        for (field, is_given) in [("safety.after", self.after.is_some()), ("safety.latch", self.latch)] {
            if is_given {
                return Err(Error::value(field, "needs safety.input"));
            }
        }
        Ok(())
    }

    fn check_range(&self) -> Result<(), Error> {
        let (min, max) = (&self.measurement_min, &self.measurement_max);
        check_each("safety.measurement_min", min, "a number or -inf", |min| min < f64::INFINITY)?;
        check_each("safety.measurement_max", max, "a number or inf", |max| max > f64::NEG_INFINITY)?;
        if let Some(i) = min.iter().zip(max).position(|(min, max)| min > max) {
            let cause = format!("entry {i} is {:?}, above measurement_max, which is {:?}", min[i], max[i]);
            return Err(Error::value("safety.measurement_min", cause));
        }
        Ok(())
    }

    /// Only a design is held to this. Limits that change later keep the input as near as they allow.
    pub(crate) fn check_reachable(&self, limits: &Range) -> Result<(), Error> {
        for (i, input) in self.input.iter().enumerate() {
            let (min, max) = (limits.min[i], limits.max[i]);
            if !(min..=max).contains(input) {
                let cause = format!("entry {i} is {input:?}, outside the input limits, {min:?} to {max:?}");
                return Err(Error::value("safety.input", cause));
            }
        }
        Ok(())
    }
}

fn check_each(
    field: &str,
    values: &[f64],
    expected: &str,
    is_allowed: impl Fn(f64) -> bool,
) -> Result<(), Error> {
    match values.iter().position(|&value| !is_allowed(value)) {
        Some(i) => Err(Error::value(field, format!("entry {i} is {:?}, expected {expected}", values[i]))),
        None => Ok(()),
    }
}
