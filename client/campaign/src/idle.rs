//! Refuses a limit on a step response that no run could miss.

use crate::checks::{Check, Kind};
use crate::error::Error;
use crate::response::is_about_to_change;
use fbrs_files::ControllerFile;
use fbrs_plant_models::Scenario;

/// `scenario` is one run's, with the `largest_steps` of its references.
pub(crate) fn refuse_idle(
    checks: &[Check],
    file: &ControllerFile,
    scenario: &Scenario,
    largest_steps: &[f64],
) -> Result<(), Error> {
    let outputs = largest_steps.len();
    let first = scenario.demand(0);
    let disturbances = file.design().signals.disturbances.len();
    let start = scenario.plant.outputs(&scenario.initial_input, &first.disturbance[..disturbances]);
    for check in checks.iter().filter(|check| check.limit.is_finite()) {
        let (Kind::Overshoot(i) | Kind::OvershootPercent(i) | Kind::SettlingTime(i)) = check.kind else {
            continue;
        };
        let is_judged = |step| {
            let shown = scenario.demand(step).reference;
            !is_about_to_change(&shown[..outputs], &shown[outputs..], i)
        };
        let has_step = largest_steps[i] > 0.0 || start[i] != first.reference[i];
        let cause = if !(0..scenario.steps).rev().any(is_judged) {
            "the preview shows a change of its reference in every step"
        } else if !has_step && check.kind != Kind::SettlingTime(i) {
            "it starts at a reference that never changes: use peak_error_max"
        } else {
            continue;
        };
        let cause = format!("{:?} cannot be judged, since {cause}", file.design().signals.outputs[i].name);
        return Err(file.fault(&format!("requirements.{}_max", check.name), cause).into());
    }
    Ok(())
}
