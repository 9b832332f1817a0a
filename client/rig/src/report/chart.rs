//! One chart as inline SVG, drawn by plotters.

use super::escape;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use std::ops::Range;

// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub(super) const BLUE: RGBColor = RGBColor(0, 114, 178);
pub(super) const SKY: RGBColor = RGBColor(86, 180, 233);
pub(super) const GREEN: RGBColor = RGBColor(0, 158, 115);
pub(super) const AMBER: RGBColor = RGBColor(230, 159, 0);
pub(super) const RED: RGBColor = RGBColor(213, 94, 0);
const INK: RGBColor = RGBColor(70, 78, 88);
const GRID: RGBColor = RGBColor(232, 235, 238);
/// Values beyond this, from a plant that has diverged, are drawn at the edge.
const HUGE: f64 = 1e30;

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
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    LogY,
    LogLog,
}

pub(super) struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub scale: Scale,
    pub wide: bool,
    pub series: Vec<Series>,
}

/// A number to about four digits, without noise.
pub fn short(value: f64) -> String {
    if value != 0.0 && !(1e-3..1e6).contains(&value.abs()) {
        return format!("{:e}", format!("{value:.2e}").parse().unwrap_or(value));
    }
    format!("{value:.3e}").parse().unwrap_or(value).to_string()
}

fn extent(values: impl Iterator<Item = f64>) -> Option<Range<f64>> {
    values.map(|value| value..value).reduce(|all, one| all.start.min(one.start)..all.end.max(one.end))
}

fn padded(range: Option<Range<f64>>, log: bool, share: f64) -> Range<f64> {
    let Range { start, end } = range.unwrap_or(1.0..1.0);
    // A tick label has four digits, so a narrower range could not be read.
    let least = 2e-3 * end.abs().max(start.abs()) + 1e-12;
    let margin = if end - start < least { least } else { share * (end - start) };
    if log { start / 1.5..end * 1.5 } else { start - margin..end + margin }
}

impl Chart {
    fn tidy(&mut self) {
        let (log_x, log_y) = (self.scale == Scale::LogLog, self.scale != Scale::Linear);
        for series in &mut self.series {
            series.points.retain(|&(x, y)| (!log_x || x > 0.0) && (!log_y || y > 0.0));
            series.points.iter_mut().for_each(|point| point.1 = point.1.clamp(-HUGE, HUGE));
        }
        let data = extent(
            self.series
                .iter()
                .filter(|series| series.mark != Mark::Limit)
                .flat_map(|series| &series.points)
                .map(|point| point.1),
        );
        let near = |y: f64| {
            log_y
                || data.as_ref().is_some_and(|data| {
                    (y - y.clamp(data.start, data.end)).abs() <= 2.0 * (data.end - data.start)
                })
        };
        self.series
            .retain(|series| series.points.iter().any(|point| series.mark != Mark::Limit || near(point.1)));
    }

    /// A figure with its title and legend, or nothing if there is no data.
    pub fn html(mut self) -> String {
        self.tidy();
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x = padded(extent(points().map(|point| point.0)), self.scale == Scale::LogLog, 0.0);
        let y = padded(extent(points().map(|point| point.1)), self.scale != Scale::Linear, 0.06);
        let svg = match self.scale {
            _ if self.series.iter().all(|series| series.mark == Mark::Limit) => return String::new(),
            Scale::Linear => self.draw(x, y),
            Scale::LogY => self.draw(x, y.log_scale()),
            Scale::LogLog => self.draw(x.log_scale(), y.log_scale()),
        };
        let mut keys: Vec<_> = self
            .series
            .iter()
            .map(|Series { label, colour: RGBColor(r, g, b), mark, .. }| {
                let symbol = match mark {
                    Mark::Line => "━",
                    Mark::Limit => "╌",
                    Mark::Dots => "●",
                };
                format!("<span><b style=\"color:rgb({r},{g},{b})\">{symbol}</b> {label}</span>")
            })
            .collect();
        keys.dedup();
        let (class, legend) =
            (if self.wide { "wide" } else { "" }, if keys.len() > 1 { keys.concat() } else { String::new() });
        let svg = svg.unwrap_or_else(|error| escape(&format!("This chart could not be drawn: {error}")));
        format!(
            "<figure class=\"{class}\"><figcaption><strong>{}</strong>{legend}</figcaption>{svg}</figure>\n",
            escape(&self.title)
        )
    }

    fn draw<X, Y>(&self, x: X, y: Y) -> Result<String, Box<dyn std::error::Error>>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, if self.wide { (1120, 260) } else { (550, 210) })
                .into_drawing_area();
            let mut chart = ChartBuilder::on(&area)
                .margin(8)
                .margin_right(20)
                .x_label_area_size(36)
                .y_label_area_size(70)
                .build_cartesian_2d(x, y)?;
            let (font, tick) = (("sans-serif", 15).into_font().color(&INK), |value: &f64| short(*value));
            let mut mesh = chart.configure_mesh();
            mesh.max_light_lines(0)
                .bold_line_style(GRID)
                .axis_style(INK.mix(0.4))
                .label_style(font.clone())
                .axis_desc_style(font);
            mesh.x_labels(9)
                .y_labels(6)
                .x_label_formatter(&tick)
                .y_label_formatter(&tick)
                .x_desc(&self.x_label)
                .y_desc(&self.y_label)
                .draw()?;
            for Series { colour, mark, points, .. } in &self.series {
                let (points, stroke) =
                    (points.iter().copied(), colour.stroke_width(if points.len() > 600 { 1 } else { 2 }));
                match mark {
                    Mark::Line => chart.draw_series(LineSeries::new(points, stroke))?,
                    Mark::Limit => {
                        chart.draw_series(DashedLineSeries::new(points, 8, 5, colour.stroke_width(1)))?
                    }
                    Mark::Dots => {
                        chart.draw_series(points.map(|point| Circle::new(point, 3, colour.filled())))?
                    }
                };
            }
            area.present()?;
        }
        Ok(svg)
    }
}
