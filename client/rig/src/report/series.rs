//! One curve, or one set of dots, in a chart.

#![allow(missing_docs)]

use super::text::escape;
use plotters::style::RGBColor;

// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const SKY: RGBColor = RGBColor(86, 180, 233);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const AMBER: RGBColor = RGBColor(230, 159, 0);
pub const RED: RGBColor = RGBColor(213, 94, 0);
pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
pub const BLACK: RGBColor = RGBColor(31, 38, 48);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    /// Dashed, and left out if it lies far from the data.
    Limit,
    Dots,
    /// The area inside its points.
    Band,
}

pub struct Series {
    pub label: String,
    pub colour: RGBColor,
    pub mark: Mark,
    pub points: Vec<Point>,
}

impl Series {
    pub fn line(label: &str, colour: RGBColor, points: Vec<Point>) -> Self {
        Self { label: label.to_owned(), colour, mark: Mark::Line, points }
    }

    pub fn limit(label: &str, points: Vec<Point>) -> Self {
        Self { label: label.to_owned(), colour: RED, mark: Mark::Limit, points }
    }

    pub fn dots(label: &str, colour: RGBColor, points: Vec<Point>) -> Self {
        Self { label: label.to_owned(), colour, mark: Mark::Dots, points }
    }

    /// In a pale shade of the colour, so that lines show on it.
    pub fn band(label: &str, RGBColor(r, g, b): RGBColor, points: Vec<Point>) -> Self {
        let colour = RGBColor(r.midpoint(u8::MAX), g.midpoint(u8::MAX), b.midpoint(u8::MAX));
        Self { label: label.to_owned(), colour, mark: Mark::Band, points }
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
            Mark::Band => "■",
        };
        format!("<span><b style=\"color:rgb({r},{g},{b})\">{symbol}</b> {}</span>", escape(&self.label))
    }
}
