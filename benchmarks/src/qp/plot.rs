//! The comparison as one SVG: each solver's warm mean on each sequence.

use plotters::prelude::*;
use std::path::Path;

const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(204, 121, 167),
];

pub struct Row {
    pub sequence: String,
    /// For each solver, NaN where it has none.
    pub times: Vec<f64>,
}

/// The first solver is drawn filled.
pub fn draw(path: &Path, solvers: &[&str], rows: &[Row]) -> Result<(), Box<dyn std::error::Error>> {
    let area = SVGBackend::new(path, (900, 90 + 26 * rows.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let last = rows.len() as i32 - 1;
    let mut chart = ChartBuilder::on(&area)
        .margin(12)
        .margin_right(30)
        .x_label_area_size(42)
        .y_label_area_size(110)
        .build_cartesian_2d((0.1..1e5f64).log_scale(), -1..last + 1)?;
    let name = |&y: &i32| rows.get((last - y) as usize).map(|row| row.sequence.clone()).unwrap_or_default();
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(RGBColor(228, 231, 235))
        .label_style(("sans-serif", 16))
        .y_labels(rows.len() + 2)
        .y_label_formatter(&name);
    mesh.x_label_formatter(&|x| format!("{}", (x * 10.0).round() / 10.0))
        .x_desc("mean time per QP, warm-started (µs)")
        .draw()?;
    for (k, (solver, colour)) in solvers.iter().zip(COLOURS).enumerate() {
        let points = rows
            .iter()
            .zip((0..=last).rev())
            .map(|(row, y)| (row.times[k], y))
            .filter(|(time, _)| time.is_finite());
        let style = if k == 0 { colour.filled() } else { colour.stroke_width(2) };
        chart
            .draw_series(points.map(|point| Circle::new(point, 5, style)))?
            .label(*solver)
            .legend(move |(x, y)| Circle::new((x + 8, y), 5, style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .background_style(WHITE)
        .label_font(("sans-serif", 16))
        .draw()?;
    Ok(area.present()?)
}
