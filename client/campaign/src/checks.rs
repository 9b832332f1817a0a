//! What is measured of each run, and the limits that the file puts on it.

use crate::error::Error;
use fbrs_client::Description;
use fbrs_files::ControllerFile;

/// Those with a number are of that output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// 1 if the plant diverged or failed, or the controller crashed.
    Breakdowns,
    InputViolations,
    RmsError(usize),
    PeakError(usize),
    FinalError(usize),
    Overshoot(usize),
    OvershootPercent(usize),
    SettlingTime(usize),
    CrossingDepth(usize),
    CrossingTime(usize),
    Fallbacks,
    Trips,
    Iterations,
    StepTime,
}

pub(crate) struct Check {
    pub kind: Kind,
    /// Its key, without `_max`.
    pub name: &'static str,
    pub output: Option<String>,
    pub unit: String,
    /// Infinite if there is none.
    pub limit: f64,
}

impl Check {
    fn of_run(kind: Kind, name: &'static str, unit: &str, limit: Option<f64>) -> Self {
        Self { kind, name, output: None, unit: unit.to_owned(), limit: limit.unwrap_or(f64::INFINITY) }
    }

    pub fn is_failed_by(&self, value: f64) -> bool {
        value > self.limit
    }

    /// Whether it is one that no file can lift.
    pub fn is_built_in(&self) -> bool {
        matches!(self.kind, Kind::Breakdowns | Kind::InputViolations)
    }
}

/// A list for the tracked outputs, or else for all, as one for all. What is not given is infinite.
pub(crate) fn for_all_outputs(
    file: &ControllerFile,
    description: &Description,
    key: &str,
    given: &[f64],
) -> Result<Vec<f64>, Error> {
    let outputs = &description.outputs;
    if given.len() == outputs.len() {
        return Ok(given.to_vec());
    }
    let tracked: Vec<_> = (0..outputs.len()).filter(|&i| description.is_tracked(i)).collect();
    if !given.is_empty() && given.len() != tracked.len() {
        let names: Vec<_> = tracked.iter().map(|&i| &outputs[i].name).collect();
        let cause = format!(
            "has {} entries, expected one for each of the outputs with a weight, {names:?}, or for all {}",
            given.len(),
            outputs.len()
        );
        return Err(file.fault(&format!("requirements.{key}"), cause).into());
    }
    let mut all = vec![f64::INFINITY; outputs.len()];
    for (&i, &value) in tracked.iter().zip(given) {
        all[i] = value;
    }
    Ok(all)
}

/// The step time comes last.
pub(crate) fn of(file: &ControllerFile, description: &Description) -> Result<Vec<Check>, Error> {
    let given = file.requirements();
    let mut checks = vec![
        Check::of_run(Kind::Breakdowns, "breakdowns", "", Some(0.0)),
        Check::of_run(Kind::InputViolations, "input_violations", "", Some(0.0)),
    ];
    // An output is measured if it has what the measure is about, or a limit on the measure. `unit` is else its own.
    let mut add = |kind: fn(usize) -> Kind, name, unit: Option<&str>, limits: &[f64]| {
        let limits = for_all_outputs(file, description, &format!("{name}_max"), limits)?;
        for (i, (output, limit)) in description.outputs.iter().zip(limits).enumerate() {
            if applies(kind(i), description) || limit.is_finite() {
                let unit = unit.unwrap_or(&output.unit).to_owned();
                checks.push(Check { kind: kind(i), name, output: Some(output.name.clone()), unit, limit });
            }
        }
        Ok::<(), Error>(())
    };
    add(Kind::RmsError, "rms_error", None, &given.rms_error_max)?;
    add(Kind::PeakError, "peak_error", None, &given.peak_error_max)?;
    add(Kind::FinalError, "final_error", None, &given.final_error_max)?;
    add(Kind::Overshoot, "overshoot", None, &given.overshoot_max)?;
    add(Kind::OvershootPercent, "overshoot_percent", Some("%"), &given.overshoot_percent_max)?;
    add(Kind::SettlingTime, "settling_time", Some("s"), &given.settling_time_max)?;
    add(Kind::CrossingDepth, "crossing_depth", None, &given.crossing_depth_max)?;
    add(Kind::CrossingTime, "crossing_time", Some("s"), &given.crossing_time_max)?;
    checks.extend([
        Check::of_run(Kind::Fallbacks, "fallbacks", "", given.fallbacks_max),
        Check::of_run(Kind::Trips, "trips", "", given.trips_max),
        Check::of_run(Kind::Iterations, "iterations", "", given.iterations_max),
        Check::of_run(Kind::StepTime, "step_time", "s", given.step_time_max),
    ]);
    Ok(checks)
}

fn applies(kind: Kind, description: &Description) -> bool {
    match kind {
        Kind::CrossingDepth(i) | Kind::CrossingTime(i) => {
            let limits = &description.output_limits;
            limits.min[i].is_finite() || limits.max[i].is_finite()
        }
        Kind::RmsError(i)
        | Kind::PeakError(i)
        | Kind::FinalError(i)
        | Kind::Overshoot(i)
        | Kind::OvershootPercent(i)
        | Kind::SettlingTime(i) => description.is_tracked(i),
        _ => true,
    }
}
