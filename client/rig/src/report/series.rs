//! One curve, or one set of dots, in a chart.

use plotters::style::RGBColor;

// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub(super) const BLUE: RGBColor = RGBColor(0, 114, 178);
pub(super) const SKY: RGBColor = RGBColor(86, 180, 233);
pub(super) const GREEN: RGBColor = RGBColor(0, 158, 115);
pub(super) const AMBER: RGBColor = RGBColor(230, 159, 0);
pub(super) const RED: RGBColor = RGBColor(213, 94, 0);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Line,
    /// Dashed, and left out if it lies far from the data.
    Limit,
    Dots,
}

pub(super) struct Series {
    pub label: &'static str,
    pub colour: RGBColor,
    pub mark: Mark,
    pub points: Vec<Point>,
}

impl Series {
    pub fn line(label: &'static str, colour: RGBColor, points: Vec<Point>) -> Self {
        Self { label, colour, mark: Mark::Line, points }
    }

    pub fn limit(label: &'static str, points: Vec<Point>) -> Self {
        Self { label, colour: RED, mark: Mark::Limit, points }
    }

    pub fn dots(label: &'static str, colour: RGBColor, points: Vec<Point>) -> Self {
        Self { label, colour, mark: Mark::Dots, points }
    }

    pub fn is_limit(&self) -> bool {
        self.mark == Mark::Limit
    }

    /// Its entry in a legend.
    pub fn key(&self) -> String {
        let RGBColor(r, g, b) = self.colour;
        let symbol = match self.mark {
            Mark::Line => "━",
            Mark::Limit => "╌",
            Mark::Dots => "●",
        };
        format!("<span><b style=\"color:rgb({r},{g},{b})\">{symbol}</b> {}</span>", self.label)
    }
}
