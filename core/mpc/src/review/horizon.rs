//! Whether the horizon is long enough to show what each input does.

use super::responses::{Response, Responses};
use super::stability::longer_horizon;
use super::subject::{Subject, rounded};

/// A response below this share of its peak is rounding.
const ROUNDING: f64 = 1e-12;
/// One that ends below this share of its peak goes nowhere, and so has no wrong way.
const LEAST_FINAL_SHARE: f64 = 0.05;
/// A wrong way of less than this share of the response a few horizons on is of no account.
const LEAST_WRONG_SHARE: f64 = 1e-3;
const NEAR_HORIZONS: usize = 4;
/// A response below this share of the largest beside it hardly matters.
const SLIGHT: f64 = 0.05;
/// A dead time that takes more than this share of the horizon leaves too little of it.
const MOST_DEAD_SHARE: f64 = 0.9;
/// The least horizon that is advised, as a factor on the least that shows the response.
const ADVISED: f64 = 1.5;

fn advice(subject: Subject<'_>, periods: usize) -> String {
    match longer_horizon(subject, (ADVISED * periods as f64).ceil() as usize) {
        Some(horizon) => format!("{horizon}, or use a longer period"),
        None => "use a longer period, or look further ahead with mpc.stage_lengths".into(),
    }
}

/// The responses that are not slight beside both another to the same input and another of the same output.
fn telling<'a>(subject: Subject<'a>, responses: &'a Responses) -> impl Iterator<Item = &'a Response> {
    let sizes = subject.design.sizes();
    let size = move |response: &Response| subject.weight(response.output).sqrt() * response.peak();
    let mut of_input = vec![0f64; sizes.nu];
    let mut of_output = vec![0f64; sizes.ny];
    for response in &responses.all {
        of_input[response.input] = of_input[response.input].max(size(response));
        of_output[response.output] = of_output[response.output].max(size(response));
    }
    let is_slight = move |response: &Response| {
        !responses.is_unstable
            && size(response) < SLIGHT * of_input[response.input].min(of_output[response.output])
    };
    responses.all.iter().filter(move |response| !is_slight(response))
}

fn between(subject: Subject<'_>, response: &Response) -> String {
    format!("from {:?} to {:?}", subject.input_name(response.input), subject.output_name(response.output))
}

pub(super) fn dead_time(subject: Subject<'_>, responses: &Responses) -> Option<String> {
    if subject.design.riccati_terminal {
        return None;
    }
    let first_answer = |response: &Response| {
        // An unstable or integrating response ends far larger than it begins.
        let scale = if responses.is_unstable { 0.0 } else { response.peak() };
        response.values.iter().position(|value| value.abs() > ROUNDING * scale)
    };
    let answers =
        telling(subject, responses).filter_map(|response| Some((first_answer(response)?, response)));
    let (periods, slowest) = answers.max_by_key(|&(periods, _)| periods)?;
    if periods <= 1 || periods as f64 <= MOST_DEAD_SHARE * subject.horizon() as f64 {
        return None;
    }
    let length = if periods > subject.horizon() { "shorter" } else { "hardly longer" };
    let design = subject.design;
    let seconds = |periods: usize| rounded((periods + design.delay) as f64 * design.period);
    Some(format!(
        "the horizon is {length} than the dead time {}: it ends after {} s, and the output first moves after {} s: {}",
        between(subject, slowest),
        seconds(subject.horizon()),
        seconds(periods),
        advice(subject, periods)
    ))
}

pub(super) fn inverse_response(subject: Subject<'_>, responses: &Responses) -> Option<String> {
    if subject.design.riccati_terminal || responses.is_unstable {
        return None;
    }
    let weighted = telling(subject, responses).filter(|response| subject.weight(response.output) > 0.0);
    let turns =
        weighted.filter_map(|response| Some((turning_period(response, subject.horizon())?, response)));
    let (periods, longest) = turns.max_by_key(|&(periods, _)| periods)?;
    Some(format!(
        "the horizon is shorter than the inverse response {}: within it the output goes mostly the wrong way: {}",
        between(subject, longest),
        advice(subject, periods)
    ))
}

/// When the response's sum takes the sign that it keeps, if within the horizon it has the other.
fn turning_period(response: &Response, horizon: usize) -> Option<usize> {
    let values = &response.values;
    let last = *values.last()?;
    let sign = last.signum();
    let has_settled = values[values.len() / 2..].iter().all(|value| sign * value > 0.0);
    if !has_settled || last.abs() < LEAST_FINAL_SHARE * response.peak() {
        return None;
    }
    let near = response.within(NEAR_HORIZONS * horizon).iter().fold(0.0, |peak, value| value.abs().max(peak));
    let mut sum = sign * response.within(horizon).iter().sum::<f64>();
    if sum >= -LEAST_WRONG_SHARE * near * horizon as f64 {
        return None;
    }
    for (period, value) in values.iter().enumerate().skip(horizon + 1) {
        sum += sign * value;
        if sum > 0.0 {
            return Some(period);
        }
    }
    Some(values.len())
}
