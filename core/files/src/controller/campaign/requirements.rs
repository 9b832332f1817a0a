//! Checks on `[requirements]`. Which outputs are tracked is known only once the controller has been set up.

use super::super::campaign_schema::Requirements;
use super::super::values::{invalid, length};
use fbrs_mpc::{Design, Error, Varied};

pub(super) fn check(given: &Requirements, design: &Design) -> Result<(), Error> {
    let outputs = design.signals.outputs.len();
    let of_tracked_outputs = [
        ("rms_error_max", &given.rms_error_max),
        ("peak_error_max", &given.peak_error_max),
        ("final_error_max", &given.final_error_max),
        ("overshoot_max", &given.overshoot_max),
        ("overshoot_percent_max", &given.overshoot_percent_max),
        ("settling_time_max", &given.settling_time_max),
        ("settling_band", &given.settling_band),
    ];
    for (name, limits) in of_tracked_outputs {
        if limits.len() > outputs {
            let cause = format!("has {} entries, expected one for each tracked output", limits.len());
            return Err(invalid(&format!("requirements.{name}"), cause));
        }
        check_limits(name, limits, limits.len())?;
    }
    for (name, limits) in
        [("crossing_depth_max", &given.crossing_depth_max), ("crossing_time_max", &given.crossing_time_max)]
    {
        check_limits(name, limits, outputs)?;
        for (i, output) in design.signals.outputs.iter().enumerate() {
            if limits.get(i).is_some_and(|limit| limit.is_finite()) && !may_have_limit(i, design) {
                let cause = format!("{:?} has no limit to cross, so write inf for it", output.name);
                return Err(invalid(&format!("requirements.{name}"), cause));
            }
        }
    }
    for (name, limit) in [
        ("fallbacks_max", given.fallbacks_max),
        ("trips_max", given.trips_max),
        ("iterations_max", given.iterations_max),
        ("step_time_max", given.step_time_max),
    ] {
        check_limits(name, limit.as_slice(), 1)?;
    }
    if given.trips_max.is_some_and(f64::is_finite) && design.safety.input.is_empty() {
        let cause = "a loop with no safety.input never trips: give one, or use fallbacks_max";
        return Err(invalid("requirements.trips_max", cause));
    }
    Ok(())
}

fn may_have_limit(output: usize, design: &Design) -> bool {
    let is_finite = |side: &Option<Vec<f64>>| {
        side.iter().flat_map(|limits| limits.get(output)).any(|limit| limit.is_finite())
    };
    let varies = |side| design.courses.by_kind.contains_key(&side);
    is_finite(&design.tuning.output_min)
        || is_finite(&design.tuning.output_max)
        || varies(Varied::OutputMin)
        || varies(Varied::OutputMax)
}

fn check_limits(name: &str, limits: &[f64], len: usize) -> Result<(), Error> {
    let key = format!("requirements.{name}");
    if !limits.is_empty() {
        length(&key, limits.len(), len)?;
    }
    match limits.iter().find(|limit| !(0.0..=f64::INFINITY).contains(*limit)) {
        Some(limit) => {
            Err(invalid(&key, format!("has {limit:?}, expected zero or more, or inf for no limit")))
        }
        None => Ok(()),
    }
}
