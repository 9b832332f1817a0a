//! One chart as inline SVG, drawn by plotters.

use super::axis::{self, Scale};
use super::series::{Mark, Point, Series};
use super::text::{escape, short};
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

const INK: RGBColor = RGBColor(70, 78, 88);
const GRID: RGBColor = RGBColor(232, 235, 238);
/// Width and height in pixels.
const WIDE_SIZE: (u32, u32) = (1120, 260);
const NARROW_SIZE: (u32, u32) = (550, 210);
/// The share of the data's height that is left free above and below it.
const Y_MARGIN: f64 = 0.06;
/// A line with more points than this is drawn thin, so that it does not blot.
const DENSE_POINTS: usize = 600;
/// A limit further from the data than this many times the data's height would flatten it.
const FAR_LIMIT: f64 = 2.0;
/// Values beyond this, from a plant that has diverged, are drawn at the edge.
const HUGE: f64 = 1e30;

#[allow(missing_docs)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub scale: Scale,
    pub wide: bool,
    pub series: Vec<Series>,
}

impl Chart {
    /// One of half the page's width.
    pub fn over_time(title: &str, y_label: &str, scale: Scale, series: Vec<Series>) -> Self {
        Self {
            title: title.to_owned(),
            x_label: "plant time (s)".into(),
            y_label: y_label.to_owned(),
            scale,
            wide: false,
            series,
        }
    }

    /// A figure with its title and legend, or nothing if there is no data.
    pub fn html(mut self) -> String {
        self.fit_points_to_axes();
        self.drop_far_limits();
        if self.series.iter().all(Series::is_limit) {
            return String::new();
        }
        let class = if self.wide { "wide" } else { "" };
        let title = escape(&self.title);
        let legend = self.legend();
        let svg = self.svg();
        format!(
            "<figure class=\"{class}\"><figcaption><strong>{title}</strong>{legend}</figcaption>{svg}</figure>\n"
        )
    }

    fn fit_points_to_axes(&mut self) {
        for series in &mut self.series {
            if self.scale.has_log_x() {
                series.points.retain(|point| point.x > 0.0);
            }
            if self.scale.has_log_y() {
                series.points.retain(|point| point.y > 0.0);
            }
            for point in &mut series.points {
                point.y = point.y.clamp(-HUGE, HUGE);
            }
        }
        self.series.retain(|series| !series.points.is_empty());
    }

    fn drop_far_limits(&mut self) {
        // A logarithmic axis has room for them.
        if self.scale.has_log_y() {
            return;
        }
        let data = self.series.iter().filter(|series| !series.is_limit()).flat_map(|series| &series.points);
        let Some(data) = axis::extent(data.map(|point| point.y)) else { return };
        let is_near = |point: &Point| {
            let distance = (point.y - point.y.clamp(data.start, data.end)).abs();
            distance <= FAR_LIMIT * (data.end - data.start)
        };
        self.series.retain(|series| !series.is_limit() || series.points.iter().any(is_near));
    }

    /// Nothing for a single series, which the title names.
    fn legend(&self) -> String {
        let mut keys: Vec<_> = self.series.iter().map(Series::key).collect();
        keys.dedup();
        if keys.len() > 1 { keys.concat() } else { String::new() }
    }

    fn svg(&self) -> String {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x = axis::around(points().map(|point| point.x), self.scale.has_log_x(), 0.0);
        let y = axis::around(points().map(|point| point.y), self.scale.has_log_y(), Y_MARGIN);
        let zeros =
            [axis::zero_below(&x, self.scale.has_log_x()), axis::zero_below(&y, self.scale.has_log_y())];
        let mut svg = String::new();
        let drawn = match self.scale {
            Scale::Linear => self.draw(&mut svg, zeros, x, y),
            Scale::LogY => self.draw(&mut svg, zeros, x, y.log_scale()),
            Scale::LogLog => self.draw(&mut svg, zeros, x.log_scale(), y.log_scale()),
        };
        match drawn {
            Ok(()) => svg,
            Err(error) => escape(&format!("This chart could not be drawn: {error}")),
        }
    }

    /// A tick is labelled as zero if it is smaller than its axis' entry of `zeros`.
    fn draw<X, Y>(
        &self,
        svg: &mut String,
        zeros: [f64; 2],
        x: X,
        y: Y,
    ) -> Result<(), Box<dyn std::error::Error>>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let size = if self.wide { WIDE_SIZE } else { NARROW_SIZE };
        let area = SVGBackend::with_string(svg, size).into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin(8)
            .margin_right(20)
            .x_label_area_size(36)
            .y_label_area_size(70)
            .build_cartesian_2d(x, y)?;

        let font = ("sans-serif", 15).into_font().color(&INK);
        let [x_label, y_label] =
            zeros.map(|zero| move |&tick: &f64| short(if tick.abs() < zero { 0.0 } else { tick }));
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(INK.mix(0.4))
            .label_style(font.clone())
            .axis_desc_style(font)
            .x_labels(9)
            .y_labels(6)
            .x_label_formatter(&x_label)
            .y_label_formatter(&y_label)
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .draw()?;

        for Series { colour, mark, points, .. } in &self.series {
            let line_width = if points.len() > DENSE_POINTS { 1 } else { 2 };
            let points = points.iter().map(|point| (point.x, point.y));
            match mark {
                Mark::Line => chart.draw_series(LineSeries::new(points, colour.stroke_width(line_width)))?,
                Mark::Limit => {
                    chart.draw_series(DashedLineSeries::new(points, 8, 5, colour.stroke_width(1)))?
                }
                Mark::Band => {
                    let outline: Vec<_> = points.collect();
                    chart.draw_series([Polygon::new(outline, colour.filled())])?
                }
                Mark::Dots => {
                    chart.draw_series(points.map(|point| Circle::new(point, 3, colour.filled())))?
                }
            };
        }
        Ok(area.present()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::series::BLUE;

    #[test]
    fn a_tick_at_zero_is_not_labelled_with_its_rounding() {
        let points = vec![Point { x: 0.0, y: -0.22 }, Point { x: 3.0, y: 0.1 }];
        let html = Chart::over_time("a", "a", Scale::Linear, vec![Series::line("a", BLUE, points)]).html();
        assert!(html.contains("-0.2") && !html.contains("e-17"));
    }
}
