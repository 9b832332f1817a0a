//! Whether the weights fit the signals' units.
//!
//! A step of one input adds to the cost through each output, and through its own weights. The shares of those do not
//! depend on any unit.

use super::responses::{Response, Responses};
use super::subject::{Duty, Subject, rounded};

/// An output with less than this share for every input counts for nothing beside the others.
const LEAST_OUTPUT_SHARE: f64 = 1e-7;
/// An input whose outputs have less than this share hardly moves. If all have less than the next, the loop takes some
/// 10,000 periods.
const IDLE_SHARE: f64 = 1e-6;
const SLOW_SHARE: f64 = 1e-4;

fn cost_of(subject: Subject<'_>, response: &Response) -> f64 {
    let squares: f64 = response.within(subject.horizon()).iter().map(|value| value * value).sum();
    subject.weight(response.output) * squares
}

fn tracking_costs(subject: Subject<'_>, responses: &Responses) -> Vec<f64> {
    let mut costs = vec![0.0; subject.design.sizes().nu];
    for response in &responses.all {
        costs[response.input] += cost_of(subject, response);
    }
    costs
}

pub(super) fn unheeded_output(subject: Subject<'_>, responses: &Responses) -> Option<String> {
    // One mode would make up all of an unstable response.
    if responses.is_unstable {
        return None;
    }
    let totals = tracking_costs(subject, responses);
    let mut shares = vec![0.0; subject.design.sizes().ny];
    for response in &responses.all {
        let share = cost_of(subject, response) / totals[response.input];
        shares[response.output] = share.max(shares[response.output]);
    }
    let output = shares.iter().position(|&share| share > 0.0 && share < LEAST_OUTPUT_SHARE)?;
    Some(format!(
        "bad scaling: {:?} makes up at most {:e} of the cost that any input moves, so it is all but ignored: give each \
         output a weight of about 1/(its range)², or other units",
        subject.output_name(output),
        rounded(shares[output])
    ))
}

pub(super) fn idle_input(subject: Subject<'_>, responses: &Responses) -> Option<String> {
    let tuned = subject.tuned;
    let own = |input: usize| {
        subject.horizon() as f64 * tuned.input_weight[(input, input)] + tuned.move_weight[(input, input)]
    };
    let costs = tracking_costs(subject, responses).into_iter().enumerate().filter(|&(_, cost)| cost > 0.0);
    let shares: Vec<(usize, f64)> = costs.map(|(input, cost)| (input, cost / own(input))).collect();
    let &(input, share) = shares.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    // A terminal weight looks further than these responses do.
    let are_all_slow =
        !subject.design.riccati_terminal && shares.iter().all(|&(_, share)| share < SLOW_SHARE);
    ((are_all_slow || share < IDLE_SHARE) && !tuned.has_costs).then(|| {
        format!(
            "bad scaling: a step of {:?} costs {:e} times more by its own weights than it changes in the outputs, so it \
             hardly moves: give each signal a weight of about 1/(its range)², or other units",
            subject.input_name(input),
            rounded(share.recip())
        )
    })
}

pub(super) fn no_goal(subject: Subject<'_>, duties: &[Duty]) -> Option<String> {
    let origin = &subject.design.operating_point.output;
    let is_asked = duties.iter().any(|duty| !origin.starts_with(&duty.reference));
    (is_asked && subject.tuned.output_weight.amax() == 0.0)
        .then(|| "the scenario has a reference, but no output has a weight: set mpc.output_weight".into())
}
