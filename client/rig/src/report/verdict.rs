//! The head of the report: were the deadlines and the limits kept?

use super::layout::{card, verdict};
use super::text::{quantity, short};
use crate::summary::{OutputScore, Summary};

pub(super) fn html(first_cards: &str, summary: &Summary) -> String {
    let cards = [trips(summary), sensors(summary), deadlines(summary), limits(summary), fallbacks(summary)];
    verdict(&(first_cards.to_owned() + &cards.concat()))
}

/// Nothing if there were none.
fn trips(summary: &Summary) -> String {
    let Summary { trips, tripped_steps, steps, first_trip: Some(first), .. } = summary else {
        return String::new();
    };
    let headline = if *trips == 1 { "Tripped once".into() } else { format!("Tripped {trips} times") };
    let detail = format!(
        "At the safe input, or on the way there, in {tripped_steps} of {steps} steps, from step {first}."
    );
    card("bad", &headline, &detail)
}

fn sensors(summary: &Summary) -> String {
    match summary.sensor_faults {
        0 => String::new(),
        faults => card(
            "warn",
            "Sensor faults",
            &format!("Measurements that failed a check and were not used: {faults}."),
        ),
    }
}

fn deadlines(summary: &Summary) -> String {
    // A recording has no round trips if its rig sent no feedback.
    let (span, times) = if summary.round_trip_us.max > 0.0 {
        ("Round trip", summary.round_trip_us)
    } else {
        ("Turnaround", summary.turnaround_us)
    };
    let spread =
        format!("{span}: median {:.0} µs, p99 {:.0} µs, longest {:.0} µs", times.p50, times.p99, times.max);
    let detail = match summary.budget_us {
        Some(budget) => format!("{spread}, of {budget:.0} µs."),
        None => format!("{spread}."),
    };
    if summary.deadline_misses > 0 {
        card("bad", &format!("{} of {} deadlines missed", summary.deadline_misses, summary.steps), &detail)
    } else if summary.budget_us.is_some() {
        card("good", &format!("All {} deadlines kept", summary.steps), &detail)
    } else {
        card("", "Lockstep: no deadline", &detail)
    }
}

/// How long and how far an output was past its limits, if it ever was.
fn crossing(score: &OutputScore) -> Option<String> {
    let seconds = score.seconds_past_limit.filter(|&seconds| seconds > 0.0)?;
    let excess = quantity(score.worst_excess?, &score.unit);
    Some(format!("{} for {} s, by up to {excess}", score.name, short(seconds)))
}

fn limits(summary: &Summary) -> String {
    let crossings: Vec<_> = summary.outputs.iter().filter_map(crossing).collect();
    if summary.input_violations > 0 {
        card("bad", "Input limits broken", &format!("In {} steps.", summary.input_violations))
    } else if crossings.is_empty() {
        card("good", "Limits kept", "No input, and no output shown here, left its limits.")
    } else {
        card("warn", "Input limits kept, output limits crossed", &format!("{}.", crossings.join("; ")))
    }
}

fn fallbacks(summary: &Summary) -> String {
    let Summary { fallbacks, steps, solve_us, max_residual, .. } = summary;
    let detail = format!(
        "Solve: median {} µs, longest {} µs. Largest residual {max_residual:.0e}.",
        short(solve_us.p50),
        short(solve_us.max)
    );
    match fallbacks {
        0 => card("good", "Every input was the optimum", &detail),
        _ => card("warn", &format!("{fallbacks} of {steps} inputs were fallbacks"), &detail),
    }
}
