//! Whether the plant can rest at a reference inside its limits.

use super::subject::{Duty, Subject, rounded};
use crate::model::Unmeasured;
use crate::soft::{Conditions, Place, Rest};

/// A reference that must give way by less than this share of its distance from the operating point lies on a limit.
const ON_A_LIMIT: f64 = 2e-3;

pub(super) fn out_of_reach(subject: Subject<'_>, duty: &Duty) -> Option<String> {
    let Subject { design, tuned, nominal } = subject;
    let sizes = design.sizes();
    let weighted: Vec<usize> = (0..sizes.nr).filter(|&i| subject.weight(i) > 0.0).collect();
    if weighted.is_empty() {
        return None;
    }
    let unmeasured = Unmeasured::zeros(sizes);
    let conditions =
        Conditions { disturbance: &duty.disturbance, unmeasured: &unmeasured, model_varies: false };
    let mut nearest = duty.reference.clone();
    let place = Rest::new(design, tuned, nominal, None).ok()?.steer(&mut nearest, conditions);
    // With inputs to spare, a place of rest that the reference does not choose may keep the limits.
    if weighted.len() < sizes.nu && tuned.output.has_limits() && !is_past_a_limit(subject, duty, &weighted) {
        return None;
    }
    if place == Place::Outside {
        let asked: Vec<f64> = duty.reference.iter().copied().map(rounded).collect();
        return Some(format!(
            "the limits put the reference {asked:?} out of reach, and the plant cannot rest inside them at any other: \
             widen the limits"
        ));
    }
    let has_moved = |&i: &usize| {
        let distance = (duty.reference[i] - design.operating_point.output[i]).abs();
        let span = if tuned.output.is_limited(i) { tuned.output.working_span(i) } else { 0.0 };
        (nearest[i] - duty.reference[i]).abs() > ON_A_LIMIT * distance.max(span)
    };
    let moves = |&i: &usize| subject.weight(i) * (nearest[i] - duty.reference[i]).powi(2);
    let output = weighted.iter().copied().filter(has_moved).max_by(|a, b| moves(a).total_cmp(&moves(b)))?;
    Some(format!(
        "the limits put the reference of {} for {:?} out of reach: the plant can rest no nearer than {}: widen the \
         limits, or ask for less",
        rounded(duty.reference[output]),
        subject.output_name(output),
        rounded(nearest[output])
    ))
}

fn is_past_a_limit(subject: Subject<'_>, duty: &Duty, weighted: &[usize]) -> bool {
    let limits = &subject.tuned.output;
    weighted.iter().any(|&i| !(limits.min[i]..=limits.max[i]).contains(&duty.reference[i]))
}
