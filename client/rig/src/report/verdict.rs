//! The head of the report: were the deadlines and the limits kept?

use super::{escape, short};
use crate::Summary;

fn card(class: &str, headline: &str, detail: &str) -> String {
    format!(
        "<div class=\"card {class}\"><strong>{}</strong><span>{}</span></div>\n",
        escape(headline),
        escape(detail)
    )
}

fn deadlines(
    Summary { steps, deadline_misses, budget_us, round_trip_us, turnaround_us, .. }: &Summary,
) -> String {
    let (what, times) =
        if round_trip_us.max > 0.0 { ("Round trip", round_trip_us) } else { ("Turnaround", turnaround_us) };
    let spread =
        format!("{what}: median {:.0} µs, p99 {:.0} µs, longest {:.0} µs", times.p50, times.p99, times.max);
    let detail =
        budget_us.map_or_else(|| format!("{spread}."), |budget| format!("{spread}, of {budget:.0} µs."));
    match (deadline_misses, budget_us) {
        (0, None) => card("", "Lockstep: no deadline", &detail),
        (0, _) => card("good", &format!("All {steps} deadlines kept"), &detail),
        _ => card("bad", &format!("{deadline_misses} of {steps} deadlines missed"), &detail),
    }
}

fn limits(summary: &Summary) -> String {
    let crossed = summary.outputs.iter().filter_map(|score| {
        let (seconds, excess) =
            score.seconds_past_limit.filter(|&seconds| seconds > 0.0).zip(score.worst_excess)?;
        Some(format!(
            "{} for {} s, by up to {}",
            score.name,
            short(seconds),
            format!("{} {}", short(excess), score.unit).trim_end()
        ))
    });
    let crossed: Vec<_> = crossed.collect();
    if summary.input_violations > 0 {
        card("bad", "Input limits broken", &format!("In {} steps.", summary.input_violations))
    } else if crossed.is_empty() {
        card("good", "Limits kept", "No input, and no output shown here, left its limits.")
    } else {
        card("warn", "Input limits kept, output limits crossed", &format!("{}.", crossed.join("; ")))
    }
}

pub(super) fn html(summary: &Summary) -> String {
    let Summary { fallbacks, steps, solve_us, max_residual, .. } = summary;
    let detail = format!(
        "Solve: median {} µs, longest {} µs. Largest residual {max_residual:.0e}.",
        short(solve_us.p50),
        short(solve_us.max)
    );
    let inputs = match fallbacks {
        0 => card("good", "Every input was the optimum", &detail),
        _ => card("warn", &format!("{fallbacks} of {steps} inputs were fallbacks"), &detail),
    };
    format!("<div id=\"verdict\">\n{}{}{inputs}</div>\n", deadlines(summary), limits(summary))
}
