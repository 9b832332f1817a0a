//! A run's summary for a person to read.

use fbrs_rig::{Spread, Summary, short};

pub fn text(summary: &Summary) -> String {
    let Summary { controller, steps, deadline_misses, fallbacks, .. } = summary;
    let pace = summary
        .budget_us
        .map_or("in lockstep".into(), |budget| format!("with a deadline of {} ms", short(budget / 1e3)));
    let mut lines = vec![format!("{controller}: {steps} steps {pace}"), String::new()];
    lines.push(format!(
        "  {deadline_misses} deadlines missed, {fallbacks} fallbacks, {} inputs outside their limits",
        summary.input_violations
    ));
    if summary.reconnections > 0 {
        lines.push(format!("  {} reconnections", summary.reconnections));
    }
    lines.push(format!(
        "  {:.1} iterations on average and {} at most, residual at most {:.0e}",
        summary.mean_iterations, summary.max_iterations, summary.max_residual
    ));

    let shares = if summary.budget_us.is_some() { "   deadline used (p50, p99)" } else { "" };
    lines.push(format!("\n  {:<12}{:>10}{:>10}{:>10}{:>10}{shares}", "µs", "mean", "p50", "p99", "max"));
    for (name, Spread { mean, p50, p99, max }) in [
        ("solve", summary.solve_us),
        ("turnaround", summary.turnaround_us),
        ("round trip", summary.round_trip_us),
    ] {
        let shares = summary
            .budget_us
            .map(|budget| format!("{:>11.1} %{:>7.1} %", 100.0 * p50 / budget, 100.0 * p99 / budget));
        lines.push(format!(
            "  {name:<12}{mean:>10.1}{p50:>10.1}{p99:>10.1}{max:>10.1}{}",
            shares.unwrap_or_default()
        ));
    }

    let width = summary.outputs.iter().map(|score| score.name.chars().count()).fold(10, usize::max);
    lines.push(format!(
        "\n  {:<width$}{:>18}{:>18}{:>18}",
        "output", "RMS error", "time past limit", "worst excess"
    ));
    for score in &summary.outputs {
        let cell = |value: Option<f64>, unit: &str| {
            value.map_or("-".into(), |value| format!("{} {unit}", short(value)).trim_end().to_owned())
        };
        let [error, time, excess] = [
            cell(score.rms_error, &score.unit),
            cell(score.seconds_past_limit, "s"),
            cell(score.worst_excess, &score.unit),
        ];
        lines.push(format!("  {:<width$}{error:>18}{time:>18}{excess:>18}", score.name));
    }
    lines.join("\n")
}
