//! What a design has vary by itself: with the place in the horizon, or with the time.

use super::varied::{Varied, check_order};
use crate::Error;
use crate::checks::{HUGE, count, length};
use crate::sizes::Sizes;
use std::collections::BTreeMap;

/// A time this near a change, in periods, has missed it only by rounding.
const ROUNDING: f64 = 1e-6;
/// A year of quarter hours fits.
const MAX_CHANGES: usize = 50_000;

/// The constant values of a limit, if it has any.
type Constants<'a> = &'a dyn Fn(Varied) -> Option<&'a [f64]>;

/// The values from a time on, in seconds. For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub at: f64,
    pub value: Vec<f64>,
}

/// For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub enum Course {
    /// A row for each stage, in every step alike. The last is held.
    Stages(Vec<Vec<f64>>),
    Schedule(Vec<Change>),
}

/// For the other fbrs crates.
#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Courses {
    pub by_kind: BTreeMap<Varied, Course>,
    /// The schedules' time at step 0, and the time after which they begin again.
    pub start: f64,
    pub repeat: Option<f64>,
}

impl Course {
    pub(crate) fn rows(&self) -> Vec<&[f64]> {
        match self {
            Self::Stages(rows) => rows.iter().map(Vec::as_slice).collect(),
            Self::Schedule(changes) => changes.iter().map(|change| &change.value[..]).collect(),
        }
    }

    fn field(&self, varied: Varied) -> String {
        let table = if matches!(self, Self::Stages(_)) { "stages" } else { "schedule" };
        format!("{table}.{}", varied.name())
    }
}

impl Courses {
    #[inline]
    pub(crate) fn has(&self, varied: Varied) -> bool {
        self.by_kind.contains_key(&varied)
    }

    pub(crate) fn is_scheduled(&self, varied: Varied) -> bool {
        matches!(self.by_kind.get(&varied), Some(Course::Schedule(_)))
    }

    /// The values for a stage that lies at `step`, if there are any.
    pub(crate) fn row(&self, varied: Varied, stage: usize, step: u64, period: f64) -> Option<&[f64]> {
        self.row_at(varied, stage, self.start + (step as f64 + ROUNDING) * period)
    }

    fn row_at(&self, varied: Varied, stage: usize, time: f64) -> Option<&[f64]> {
        let changes = match self.by_kind.get(&varied)? {
            Course::Stages(rows) => return Some(&rows[stage.min(rows.len() - 1)]),
            Course::Schedule(changes) => changes,
        };
        let time = self.repeat.map_or(time, |repeat| time.rem_euclid(repeat));
        let passed = changes.partition_point(|change| change.at <= time);
        // Before its first change, a schedule that repeats still has the last of the round before.
        let last = changes[..passed].last().or(self.repeat.and(changes.last()))?;
        Some(&last.value)
    }

    /// Checks them against the sizes and the constant limits.
    pub(crate) fn complete(
        &mut self,
        sizes: Sizes,
        horizon: usize,
        constant: Constants<'_>,
    ) -> Result<(), Error> {
        if !(self.start.abs() < HUGE) {
            return Err(Error::value("schedule.start", format!("is {:?}, expected seconds", self.start)));
        }
        if let Some(repeat) = self.repeat.filter(|&repeat| !(repeat > 0.0 && repeat < HUGE)) {
            return Err(Error::value(
                "schedule.repeat",
                format!("is {repeat:?}, expected seconds above zero"),
            ));
        }
        for (&varied, course) in &mut self.by_kind {
            let field = course.field(varied);
            match course {
                Course::Stages(rows) => {
                    count(&field, rows.len(), 1, horizon)?;
                    for (i, row) in rows.iter_mut().enumerate() {
                        complete_row(&format!("{field}[{i}]"), varied, row, sizes)?;
                    }
                }
                Course::Schedule(changes) => {
                    check_times(&field, changes, self.repeat)?;
                    for (i, change) in changes.iter_mut().enumerate() {
                        complete_row(&format!("{field}[{i}].value"), varied, &mut change.value, sizes)?;
                    }
                }
            }
        }
        for sides in Varied::LIMITS {
            self.check_sides(sides, sizes, constant)?;
        }
        Ok(())
    }

    /// At each row of either side. A schedule is compared with the other side's first stage.
    fn check_sides(&self, sides: [Varied; 2], sizes: Sizes, constant: Constants<'_>) -> Result<(), Error> {
        let width = sides[0].width(sizes);
        for own in sides {
            let Some(course) = self.by_kind.get(&own) else { continue };
            let places: Vec<(usize, f64)> = match course {
                Course::Stages(rows) => (0..rows.len()).map(|stage| (stage, self.start)).collect(),
                Course::Schedule(changes) => changes.iter().map(|change| (0, change.at)).collect(),
            };
            let [min, max] = sides.map(|side| {
                let constant = constant(side).filter(|constant| constant.len() == width);
                let row = |&(stage, time): &(usize, f64)| match self.row_at(side, stage, time).or(constant) {
                    Some(row) => row.to_vec(),
                    None => vec![side.absent().unwrap_or_default(); width],
                };
                places.iter().flat_map(row).collect::<Vec<f64>>()
            });
            check_order(&course.field(own), &min, &max, width)?;
        }
        Ok(())
    }
}

fn complete_row(field: &str, varied: Varied, row: &mut [f64], sizes: Sizes) -> Result<(), Error> {
    length(field, row.len(), varied.width(sizes))?;
    varied.check(field, row)?;
    varied.drop_huge_limits(row);
    Ok(())
}

fn check_times(field: &str, changes: &[Change], repeat: Option<f64>) -> Result<(), Error> {
    count(field, changes.len(), 1, MAX_CHANGES)?;
    let mut earliest = 0.0;
    for (i, &Change { at, .. }) in changes.iter().enumerate() {
        if !(earliest..repeat.unwrap_or(HUGE)).contains(&at) {
            let before = repeat.map(|repeat| format!(", and before schedule.repeat, {repeat:?}"));
            let cause =
                format!("is {at:?}, expected a time of {earliest:?} or later{}", before.unwrap_or_default());
            return Err(Error::value(&format!("{field}[{i}].at"), cause));
        }
        earliest = at;
    }
    Ok(())
}
