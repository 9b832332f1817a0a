//! What a rig sends each period.

use crate::built::Built;
use crate::checks::{HUGE, finite, is_usable, length};
use crate::varying::{KINDS, check_order};
use crate::{Design, Error, ErrorKind, Varied};

/// How much of an unknown name a message quotes.
const QUOTED_CHARS: usize = 64;

/// One period's measurement and references.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Sample<'a> {
    pub(crate) step: u64,
    pub(crate) measurement: &'a [f64],
    pub(crate) missing: &'a [u32],
    pub(crate) reference: &'a [f64],
    pub(crate) previews: [&'a [f64]; KINDS],
    /// Whether any of those has been set.
    pub(crate) has_previews: bool,
    /// A name that was given to one, and that none has.
    unknown_preview: Option<&'a str>,
    pub(crate) disturbance: &'a [f64],
    pub(crate) applied: &'a [f64],
    pub(crate) tripped: bool,
    pub(crate) reset: bool,
    pub(crate) holds: bool,
}

impl<'a> Sample<'a> {
    /// The measurement at a step, counted in periods. Steps must rise, and may leave gaps. A number that is
    /// over 100,000 ahead or over 1000 behind begins a new count.
    pub fn new(step: u64, measurement: &'a [f64]) -> Self {
        Self { step, measurement, ..Self::default() }
    }
    /// The reference. For preview, append that of each later period; the last one is held.
    pub fn reference(self, reference: &'a [f64]) -> Self {
        Self { reference, ..self }
    }
    /// The input that the input weight pulls toward. Default: the target or the operating point. It may have a preview.
    pub fn input_reference(self, input_reference: &'a [f64]) -> Self {
        self.preview(Varied::InputReference, input_reference)
    }
    /// The values of a limit, weight or price in this period and in each later one. The last are held. They take the
    /// place of the design's for this step, but input limits can only be narrowed.
    pub fn preview(mut self, varied: Varied, values: &'a [f64]) -> Self {
        self.previews[varied as usize] = values;
        self.has_previews |= !values.is_empty();
        self
    }
    /// The same by its [name](Varied::name). An unknown one makes the sample bad. For the other fbrs crates.
    #[doc(hidden)]
    pub fn named_preview(self, name: &'a str, values: &'a [f64]) -> Self {
        match Varied::named(name) {
            Some(varied) => self.preview(varied, values),
            None => Self { unknown_preview: Some(name), has_previews: true, ..self },
        }
    }
    /// The measured disturbances, with preview as for the reference.
    pub fn disturbance(self, disturbance: &'a [f64]) -> Self {
        Self { disturbance, ..self }
    }
    /// The input that was applied in the period before. Default: the one planned for it.
    pub fn applied(self, applied: &'a [f64]) -> Self {
        Self { applied, ..self }
    }
    /// The indices of measurements to ignore in this step. Needs an estimator.
    pub fn missing(self, missing: &'a [u32]) -> Self {
        Self { missing, ..self }
    }
    /// Whether the rig had tripped in the period before, as it does by itself when no answer comes.
    pub fn tripped(self, tripped: bool) -> Self {
        Self { tripped, ..self }
    }
    /// Lets a latched trip end, if this step has a fresh answer.
    pub fn reset(self, reset: bool) -> Self {
        Self { reset, ..self }
    }
    /// Whether the rig keeps its input in a period that has no answer. Default: it follows the plan.
    pub fn holds(self, holds: bool) -> Self {
        Self { holds, ..self }
    }

    /// The applied input counts even if the rest of the sample is bad.
    #[inline]
    pub(crate) fn usable_applied(&self, nu: usize) -> Option<&'a [f64]> {
        Some(self.applied).filter(|applied| applied.len() == nu && is_usable(applied))
    }

    pub(crate) fn is_missing(&self, i: usize) -> bool {
        self.missing.contains(&(i as u32))
    }

    pub(crate) fn check(&self, design: &Design) -> Result<(), Error> {
        let sizes = design.sizes();
        self.check_measurement(design)?;
        check_series("reference", self.reference, sizes.nr)?;
        check_series("disturbance", self.disturbance, sizes.nd)?;
        if self.has_previews {
            self.check_previews(design)?;
        }
        check_optional("applied", self.applied, sizes.nu)
    }

    fn check_previews(&self, design: &Design) -> Result<(), Error> {
        if let Some(name) = self.unknown_preview {
            let quoted: String = name.chars().take(QUOTED_CHARS).collect();
            let known: Vec<_> = Varied::ALL.iter().map(|varied| varied.name()).collect();
            return Err(Error::value(
                "previews",
                format!("{quoted:?} cannot vary: expected {}", known.join(", ")),
            ));
        }
        Varied::ALL.iter().try_for_each(|&varied| self.check_preview(design, varied))
    }

    /// A limit must agree with its other side, if that is well formed.
    pub(crate) fn check_preview(&self, design: &Design, varied: Varied) -> Result<(), Error> {
        self.check_values(design, varied)?;
        let Some([min, max]) = Varied::LIMITS.into_iter().find(|sides| sides.contains(&varied)) else {
            return Ok(());
        };
        if self.check_values(design, if varied == min { max } else { min }).is_err() {
            return Ok(());
        }
        check_order(
            min.name(),
            self.previews[min as usize],
            self.previews[max as usize],
            min.width(design.sizes()),
        )
    }

    fn check_values(&self, design: &Design, varied: Varied) -> Result<(), Error> {
        let values = self.previews[varied as usize];
        if values.is_empty() {
            return Ok(());
        }
        let field = varied.name();
        if varied != Varied::InputReference && matches!(design.built, Some(Built::Governor { .. })) {
            return Err(Error::value(field, "a governor takes no preview of it"));
        }
        check_rows(field, values, varied.width(design.sizes()))?;
        varied.check(field, values)
    }

    fn check_measurement(&self, design: &Design) -> Result<(), Error> {
        let measured = design.measured();
        length("measurement", self.measurement.len(), measured)?;
        if !self.missing.is_empty() && design.estimator.is_none() {
            let cause = "only a controller with an estimator can do without a measurement";
            return Err(Error::value("missing", cause));
        }
        if self.missing.len() > measured || self.missing.iter().any(|&i| i as usize >= measured) {
            let cause = format!("expected at most {measured} indices, each below {measured}");
            return Err(Error::value("missing", cause));
        }
        // Where sensors are watched, any bad value is a sensor's fault and not the sample's.
        if design.safety.has_checks() {
            return Ok(());
        }
        if self.missing.is_empty() {
            return finite("measurement", self.measurement);
        }
        let is_allowed = |i: usize| self.measurement[i].abs() < HUGE || self.is_missing(i);
        if let Some(i) = (0..measured).find(|&i| !is_allowed(i)) {
            let cause = format!("entry {i} is {:?} and is not marked as missing", self.measurement[i]);
            return Err(Error::value("measurement", cause));
        }
        Ok(())
    }
}

#[inline]
fn check_optional(field: &str, values: &[f64], len: usize) -> Result<(), Error> {
    if values.is_empty() {
        return Ok(());
    }
    length(field, values.len(), len)?;
    finite(field, values)
}

fn check_series(field: &str, values: &[f64], width: usize) -> Result<(), Error> {
    check_rows(field, values, width)?;
    finite(field, values)
}

#[inline]
fn check_rows(field: &str, values: &[f64], width: usize) -> Result<(), Error> {
    if !values.len().is_multiple_of(width) || values.len() < width {
        let preview = if width > 0 { ", or a multiple of that for preview" } else { "" };
        let cause = format!("has {} entries, expected {width}{preview}", values.len());
        return Err(Error::new(ErrorKind::Shape, field, cause));
    }
    Ok(())
}
