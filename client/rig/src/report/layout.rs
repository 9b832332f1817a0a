//! The frame of a page, and the boxes in it.

use super::chart::Chart;
use super::text::escape;

/// `body` is HTML, and the rest is text.
pub fn page(title: &str, kind: &str, body: &str, footer: &str) -> String {
    format!(
        include_str!("page.html"),
        title = escape(title),
        kind = escape(kind),
        style = include_str!("style.css"),
        body = body,
        footer = escape(footer)
    )
}

/// The cards at the head of a page.
pub fn verdict(cards: &str) -> String {
    format!("<div id=\"verdict\">\n{cards}</div>\n")
}

/// `class` is one of those in style.css.
pub fn card(class: &str, headline: &str, detail: &str) -> String {
    format!(
        "<div class=\"card {class}\"><strong>{}</strong><span>{}</span></div>\n",
        escape(headline),
        escape(detail)
    )
}

/// Nothing if none of the charts has data.
pub fn section(title: &str, charts: impl IntoIterator<Item = Chart>) -> String {
    let figures: String = charts.into_iter().map(Chart::html).collect();
    if figures.is_empty() {
        return String::new();
    }
    format!("<h2>{title}</h2>\n<section>\n{figures}</section>\n")
}
