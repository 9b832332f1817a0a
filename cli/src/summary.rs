//! A run's summary for a person to read.

use fbrs_rig::{Spread, Summary, short};

/// The column of output names is no narrower than this.
const NAME_WIDTH: usize = 10;

pub fn text(summary: &Summary) -> String {
    [heading(summary), counts(summary), timing_table(summary), output_table(summary)].join("\n\n")
}

fn heading(summary: &Summary) -> String {
    let pace = match summary.budget_us {
        Some(budget) => format!("with a deadline of {} ms", short(budget / 1e3)),
        None => "in lockstep".into(),
    };
    format!("{}: {} steps {pace}", summary.controller, summary.steps)
}

fn counts(summary: &Summary) -> String {
    let mut lines = vec![format!(
        "  {} deadlines missed, {} fallbacks, {} inputs outside their limits",
        summary.deadline_misses, summary.fallbacks, summary.input_violations
    )];
    if let Some(first) = summary.first_trip {
        let Summary { trips, tripped_steps, .. } = summary;
        lines.push(format!("  {trips} trips, the first at step {first}, and {tripped_steps} steps tripped"));
    }
    if summary.sensor_faults > 0 {
        lines.push(format!("  {} sensor faults", summary.sensor_faults));
    }
    if summary.reconnections > 0 {
        lines.push(format!("  {} reconnections", summary.reconnections));
    }
    lines.push(format!(
        "  {:.1} iterations on average and {} at most, residual at most {:.0e}",
        summary.mean_iterations, summary.max_iterations, summary.max_residual
    ));
    lines.join("\n")
}

fn timing_table(summary: &Summary) -> String {
    let mut table = format!("  {:<12}{:>10}{:>10}{:>10}{:>10}", "µs", "mean", "p50", "p99", "max");
    if summary.budget_us.is_some() {
        table += "   deadline used (p50, p99)";
    }
    for (name, Spread { mean, p50, p99, max }) in [
        ("solve", summary.solve_us),
        ("turnaround", summary.turnaround_us),
        ("round trip", summary.round_trip_us),
    ] {
        table += &format!("\n  {name:<12}{mean:>10.1}{p50:>10.1}{p99:>10.1}{max:>10.1}");
        if let Some(budget) = summary.budget_us {
            table += &format!("{:>11.1} %{:>7.1} %", 100.0 * p50 / budget, 100.0 * p99 / budget);
        }
    }
    table
}

fn quantity(value: Option<f64>, unit: &str) -> String {
    match value {
        Some(value) => fbrs_rig::quantity(value, unit),
        None => "-".into(),
    }
}

fn output_table(summary: &Summary) -> String {
    let width = summary.outputs.iter().map(|score| score.name.chars().count()).fold(NAME_WIDTH, usize::max);
    let mut table =
        format!("  {:<width$}{:>18}{:>18}{:>18}", "output", "RMS error", "time past limit", "worst excess");
    for score in &summary.outputs {
        let error = quantity(score.rms_error, &score.unit);
        let time = quantity(score.seconds_past_limit, "s");
        let excess = quantity(score.worst_excess, &score.unit);
        table += &format!("\n  {:<width$}{error:>18}{time:>18}{excess:>18}", score.name);
    }
    table
}
