//! A campaign's summary for a person to read.

use fbrs_campaign::{Measure, RunSummary, Summary};

const SHOWN_CAUSES: usize = 3;
/// Sentences are broken into lines of at most this many characters.
const LINE_CHARS: usize = 108;

pub fn of_campaign(summary: &Summary, repeat: &dyn Fn(u64) -> String) -> String {
    let mut parts = vec![format!("{}: {} (seed {})", summary.controller, summary.headline(), summary.seed)];
    if summary.runs == 0 {
        return parts.concat();
    }
    let mut measures: Vec<_> = summary.requirements.iter().collect();
    // They are what a first requirement is chosen by.
    if !summary.has_requirements {
        measures.extend(&summary.other_measures);
    }
    parts.push(table(&measures));
    if !summary.causes.is_empty() {
        let causes = summary.causes.iter().take(SHOWN_CAUSES).map(|cause| wrapped(&cause.sentence()));
        parts.push(causes.collect::<Vec<_>>().join("\n"));
    }
    if summary.failed > 0
        && let Some(worst) = summary.worst_runs.first()
    {
        parts.push(format!("{}\n  To repeat it: {}", verdict(worst), repeat(worst.run)));
    }
    let mut meaning = summary.meaning();
    if summary.failed == 0 {
        meaning = format!("{meaning} {}", summary.caveat());
    }
    parts.push(wrapped(&meaning));
    parts.extend(summary.timing().map(|timing| wrapped(&timing)));
    parts.join("\n\n")
}

/// Of a campaign that has only the one run.
pub fn of_run(summary: &Summary) -> String {
    let Some(run) = summary.worst_runs.first() else {
        return format!("{}: the run was stopped", summary.controller);
    };
    let measures: Vec<_> = summary.requirements.iter().chain(&summary.other_measures).collect();
    let mut parts = vec![format!("{} (seed {})", summary.controller, summary.seed), verdict(run)];
    if !run.values.is_empty() {
        parts.push(wrapped(&format!("Drawn: {}.", run.drawn())));
    }
    parts.push(table(&measures));
    parts.extend(summary.timing().map(|timing| wrapped(&timing)));
    parts.join("\n\n")
}

fn verdict(run: &RunSummary) -> String {
    if run.failures.len() < 2 {
        return wrapped(&run.headline());
    }
    format!("  Run {} failed:\n    {}", run.run, run.failures.join("\n    "))
}

fn table(measures: &[&Measure]) -> String {
    let width = measures.iter().map(|measure| measure.title().chars().count()).max().unwrap_or(0);
    let mut table =
        format!("  {:<width$}{:>16}{:>16}{:>10}{:>14}", "", "limit", "worst", "in run", "runs failed");
    for measure in measures {
        let Measure { worst_run, failed, .. } = measure;
        let limit = measure.limit_in_words();
        let worst = measure.quantity(measure.worst);
        table += &format!("\n  {:<width$}{limit:>16}{worst:>16}{worst_run:>10}{failed:>14}", measure.title());
    }
    table
}

fn wrapped(text: &str) -> String {
    let mut lines = vec![String::from(" ")];
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < LINE_CHARS => {
                *line += &format!(" {word}")
            }
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n")
}
