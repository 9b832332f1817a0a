//! A campaign as one self-contained page.

mod envelopes;

use crate::campaign::Campaign;
use crate::causes::Cause;
use crate::summary::{Measure, RunSummary, Summary};
use crate::tally::Tally;
use fbrs_rig::report::{self, Chart, MOST_CHARTS, Point, RED, Scale, Series, card, escape, section, verdict};

const MOST_CAUSES: usize = 6;

/// `repeat` tells how to repeat a run. The worst are made again here if they were read from a file.
pub fn page(campaign: &Campaign, tally: &Tally, summary: &Summary, repeat: &dyn Fn(u64) -> String) -> String {
    let body = [
        cards(summary),
        measures("Requirements", &summary.requirements),
        causes(summary),
        envelopes::sections(campaign, tally),
        worst_runs(summary, repeat),
        measures("Also measured", &summary.other_measures),
    ];
    let footer = format!(
        "Seed {}. Each band reaches from the lowest to the highest value of its runs. A failed run that goes far beyond \
         those that passed is drawn at the edge. Signals beyond the first {MOST_CHARTS} of a kind are not drawn.",
        summary.seed
    );
    report::page(&summary.controller, "campaign", &body.concat(), &footer)
}

/// The verdict on one run, as a card for the head of its own report.
pub fn run_card(run: &RunSummary) -> String {
    let detail = format!("Drawn: {}.", if run.values.is_empty() { "nothing".into() } else { run.drawn() });
    card(if run.failures.is_empty() { "good" } else { "bad" }, &run.headline(), &detail)
}

fn cards(summary: &Summary) -> String {
    let is_telling =
        summary.has_passed() && summary.has_requirements && summary.failure_chance_at_most.is_some();
    let class = match summary.failed {
        0 if is_telling => "good",
        0 => "warn",
        _ => "bad",
    };
    let mut cards = card(class, &summary.headline(), &summary.meaning());
    cards += &card("", "What these runs do not show", summary.caveat());
    if let Some(timing) = summary.timing() {
        cards +=
            &card("", "Step time", &format!("{timing} That is the controller's own work, back to back."));
    }
    verdict(&cards)
}

/// The cells are text.
fn row(has_failed: bool, cells: &[String]) -> String {
    let cells: String = cells.iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect();
    format!("<tr class=\"{}\">{cells}</tr>\n", if has_failed { "bad" } else { "" })
}

/// Nothing if it has no rows.
fn table(title: &str, headings: &[&str], rows: &str) -> String {
    if rows.is_empty() {
        return String::new();
    }
    format!("<h2>{title}</h2>\n<table>\n<tr><th>{}</th></tr>\n{rows}</table>\n", headings.join("</th><th>"))
}

fn measures(title: &str, measures: &[Measure]) -> String {
    let mut rows = String::new();
    for measure in measures {
        let limit = measure.limit_in_words();
        let worst = measure.quantity(measure.worst);
        let cells =
            [measure.title(), limit, worst, measure.worst_run.to_string(), measure.failed.to_string()];
        rows += &row(measure.failed > 0, &cells);
    }
    table(title, &["Measure", "Limit", "Worst", "In run", "Runs failed"], &rows)
}

fn worst_runs(summary: &Summary, repeat: &dyn Fn(u64) -> String) -> String {
    let mut rows = String::new();
    for run in &summary.worst_runs {
        let has_failed = !run.failures.is_empty();
        let outcome = if has_failed { run.failures.join("; ") } else { "passed".into() };
        rows += &row(has_failed, &[run.run.to_string(), outcome, run.drawn()]);
    }
    let mut html = table("The worst runs", &["Run", "Outcome", "Drawn"], &rows);
    if let Some(worst) = summary.worst_runs.first() {
        html += &format!("<p>To repeat one alone: <code>{}</code></p>\n", escape(&repeat(worst.run)));
    }
    html
}

fn causes(summary: &Summary) -> String {
    const TITLE: &str = "What goes with failure";
    if summary.failed == 0 {
        return String::new();
    }
    if summary.causes.is_empty() {
        return format!("<h2>{TITLE}</h2>\n<p>No one variable stands out from chance.</p>\n");
    }
    let strongest = || summary.causes.iter().take(MOST_CAUSES);
    let items: String = strongest().map(|cause| format!("<li>{}</li>", escape(&cause.sentence()))).collect();
    format!("{}<ul>{items}</ul>\n", section(TITLE, strongest().map(chart_of)))
}

fn chart_of(cause: &Cause) -> Chart {
    // Bins of whole numbers do not touch, so each is drawn half a unit wider.
    let margin = if cause.bins.windows(2).all(|pair| pair[1].low - pair[0].high >= 1.0) { 0.5 } else { 0.0 };
    let mut outline = Vec::new();
    for bin in &cause.bins {
        let left = bin.low - margin;
        let right = bin.high + margin;
        let top = 100.0 * bin.share();
        outline.extend([[left, 0.0], [left, top], [right, top], [right, 0.0]].map(|[x, y]| Point { x, y }));
    }
    Chart {
        title: cause.name.clone(),
        x_label: report::with_unit(&cause.name, &cause.unit),
        y_label: "runs failed (%)".into(),
        scale: Scale::Linear,
        wide: false,
        series: vec![Series::band("failed", RED, outline)],
    }
}
