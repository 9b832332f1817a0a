//! The offset that an input weight leaves when it pulls toward the operating point.

use super::stability::obstacle;
use super::subject::{Duty, OFFSET, Subject, rounded};
use super::trial::Trial;
use crate::Varied;
use crate::model::Unmeasured;
use crate::target::Target;
use nalgebra::DVector;

/// A run ends once a horizon has changed its errors by less than this share of their peak.
const SETTLED: f64 = 1e-6;

pub(super) fn from_input_weight(subject: Subject<'_>, duties: &[Duty]) -> Option<String> {
    let Subject { design, tuned, .. } = subject;
    let is_pulled = design.targets != Some(true) && tuned.input_weight.amax() > 0.0;
    // Prices and input references trade tracking away on purpose.
    if !is_pulled
        || tuned.has_costs
        || design.courses.has(Varied::InputReference)
        || obstacle(subject).is_some()
    {
        return None;
    }
    let trial_duty = duties.is_empty().then(|| reachable_duty(subject));
    let (output, error) = duties.iter().chain(&trial_duty).find_map(|duty| lasting_error(subject, duty))?;
    let size = if duties.is_empty() { String::new() } else { format!(" of {}", rounded(error)) };
    Some(format!(
        "the weights will leave an offset{size} in {:?}, since the input weight pulls toward the operating point: set \
         mpc.targets = true, or weigh moves instead",
        subject.output_name(output)
    ))
}

/// Where a step of every weighted reference leads, as far as a steady state allows.
fn reachable_duty(subject: Subject<'_>) -> Duty {
    let Subject { design, tuned, nominal } = subject;
    let sizes = design.sizes();
    let point = &design.operating_point;
    let step = |i: usize| if subject.weight(i) > 0.0 { subject.weight(i).sqrt().recip() } else { 0.0 };
    let asked: Vec<f64> = (0..sizes.nr).map(|i| point.output[i] + step(i)).collect();
    let mut target = Target::new(design, tuned, nominal);
    target.find(&asked, &point.disturbance, &Unmeasured::zeros(sizes));
    let mut reference = nominal.outputs[0].at(target.state(), target.input(), &point.disturbance);
    reference.truncate(sizes.nr);
    Duty { reference, disturbance: point.disturbance.clone() }
}

/// The output that is furthest off once the loop has settled, and by how much.
fn lasting_error(subject: Subject<'_>, duty: &Duty) -> Option<(usize, f64)> {
    let point = &subject.design.operating_point;
    let less = |values: &[f64], origin: &[f64]| {
        DVector::from_iterator(values.len(), values.iter().zip(origin).map(|(value, origin)| value - origin))
    };
    let reference = less(&duty.reference, &point.output);
    let disturbance = less(&duty.disturbance, &point.disturbance);
    let roots = DVector::from_fn(reference.len(), |i, _| subject.weight(i).sqrt());
    let mut trial = Trial::new(subject, subject.design.horizon)?;
    let mut peak = 0f64;
    let mut mark = DVector::zeros(reference.len());
    let mut still_for = 0;
    for _ in 0..trial.steps {
        let error = trial.step(reference.as_slice(), &disturbance)?.rows(0, reference.len()) - &reference;
        let weighted = error.component_mul(&roots);
        peak = peak.max(weighted.amax());
        still_for += 1;
        if (&weighted - &mark).amax() > SETTLED * peak {
            mark.copy_from(&weighted);
            still_for = 0;
        }
        if still_for > subject.horizon() + subject.design.lagged_values {
            let output = (weighted.amax() > OFFSET * peak).then(|| weighted.iamax())?;
            return Some((output, error[output]));
        }
    }
    None
}
