//! Charts as SVG.

use std::error::Error;
use std::ops::Range;

use nsdp::nalgebra::DMatrix;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::failure::Failure;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and a grey.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(150, 150, 150),
];
pub const GREY: usize = 6;

/// The legend's measures, in pixels. The viewer chooses the font, so a letter's width is generous.
const LEGEND_INDENT: i32 = 75;
const LINE_HEIGHT: i32 = 20;
const SWATCH: i32 = 18;
const LETTER_WIDTH: i32 = 7;

#[derive(Default)]
pub struct Series {
    /// Shown in the legend, unless empty.
    pub name: String,
    pub points: Vec<(f64, f64)>,
    pub colour: usize,
    /// In pixels; zero draws no line.
    pub width: u32,
    pub has_dots: bool,
}

impl Series {
    fn colour(&self) -> RGBColor {
        COLOURS[self.colour % COLOURS.len()]
    }

    pub fn line(name: &str, colour: usize, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), points: points.into_iter().collect(), colour, width: 2, has_dots: false }
    }

    pub fn dots(name: &str, colour: usize, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { width: 0, has_dots: true, ..Self::line(name, colour, points) }
    }
}

pub struct Chart {
    pub title: String,
    pub axes: [&'static str; 2],
    pub series: Vec<Series>,
    /// Whether a unit has the same length on both axes.
    pub is_to_scale: bool,
}

fn render(
    size: (u32, u32),
    draw: impl FnOnce(&Area) -> Result<(), Box<dyn Error>>,
) -> Result<String, Failure> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let drawn =
        area.fill(&WHITE).map_err(Box::from).and_then(|()| draw(&area)).and_then(|()| Ok(area.present()?));
    drawn.map_err(|error| Failure::Input(format!("the picture could not be drawn: {error}")))?;
    drop(area);
    Ok(svg)
}

/// The charts side by side, each of the given size in pixels.
pub fn charts(charts: &[Chart], (width, height): (u32, u32)) -> Result<String, Failure> {
    render((width * charts.len() as u32, height), |area| {
        area.split_evenly((1, charts.len())).iter().zip(charts).try_for_each(|(area, chart)| chart.draw(area))
    })
}

fn tick(value: &f64) -> String {
    // Rounding to six digits hides the steps' own rounding.
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(*value);
    if rounded.abs() < 1e-14 {
        "0".into()
    } else if (1e-3..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

impl Chart {
    fn ranges(&self, (width, height): (u32, u32)) -> [Range<f64>; 2] {
        let extent = |coordinate: fn(&(f64, f64)) -> f64| {
            let values = self
                .series
                .iter()
                .flat_map(|series| &series.points)
                .map(coordinate)
                .filter(|value| value.is_finite());
            let (low, high) =
                values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            (f64::midpoint(low, high), if high > low { 0.54 * (high - low) } else { 1.0 })
        };
        let (x, mut half_width) = extent(|point| point.0);
        let (y, mut half_height) = extent(|point| point.1);
        if self.is_to_scale {
            let aspect = f64::from(width - 90) / f64::from(height - 100);
            half_width = half_width.max(aspect * half_height);
            half_height = half_height.max(half_width / aspect);
        }
        [x - half_width..x + half_width, y - half_height..y + half_height]
    }

    /// Writes the names in lines along the bottom, where they hide no data. Returns the room above.
    fn draw_legend<'a>(&self, area: &Area<'a>) -> Result<Area<'a>, Box<dyn Error>> {
        let (width, height) = area.dim_in_pixel();
        let mut entries = Vec::new();
        let mut next = (LEGEND_INDENT, 0);
        for series in self.series.iter().filter(|series| !series.name.is_empty()) {
            let length = 2 * SWATCH + LETTER_WIDTH * series.name.chars().count() as i32;
            if next.0 > LEGEND_INDENT && next.0 + length > width as i32 {
                next = (LEGEND_INDENT, next.1 + LINE_HEIGHT);
            }
            entries.push((next, series));
            next.0 += length;
        }
        let room = entries.last().map_or(0, |((_, y), _)| y + LINE_HEIGHT + SWATCH / 2);
        let (above, legend) = area.split_vertically(height as i32 - room);
        let style = TextStyle::from(("sans-serif", 15)).pos(Pos::new(HPos::Left, VPos::Center));
        for ((x, y), series) in entries {
            let middle = y + LINE_HEIGHT / 2;
            legend.draw(&Rectangle::new(
                [(x, middle - 4), (x + SWATCH, middle + 4)],
                series.colour().filled(),
            ))?;
            legend.draw(&Text::new(&*series.name, (x + SWATCH + 5, middle), &style))?;
        }
        Ok(above)
    }

    fn draw(&self, area: &Area) -> Result<(), Box<dyn Error>> {
        let area = &self.draw_legend(area)?;
        let [x, y] = self.ranges(area.dim_in_pixel());
        let mut builder = ChartBuilder::on(area);
        builder
            .caption(&self.title, ("sans-serif", 20))
            .margin(15)
            .x_label_area_size(45)
            .y_label_area_size(60);
        let mut chart = builder.build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 15))
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .draw()?;
        for series in &self.series {
            let points = series.points.iter().copied().filter(|(x, y)| x.is_finite() && y.is_finite());
            if series.has_dots {
                chart.draw_series(
                    points.clone().map(|point| Circle::new(point, 4, series.colour().filled())),
                )?;
            }
            if series.width > 0 {
                chart.draw_series(LineSeries::new(points, series.colour().stroke_width(series.width)))?;
            }
        }
        Ok(())
    }
}

/// Square matrices side by side, blue for positive and red for negative, each up to its largest entry.
pub fn heat_maps(maps: &[(&str, DMatrix<f64>)], labels: &[String]) -> Result<String, Failure> {
    let n = labels.len() as i32;
    let (cell, left, top) = ((420 / n).clamp(2, 60), 120, 50);
    let side = (left + n * cell + 30) as u32;
    render((side * maps.len() as u32, side + 20), |area| {
        for (area, (title, matrix)) in area.split_evenly((1, maps.len())).iter().zip(maps) {
            let largest = matrix.amax().max(f64::MIN_POSITIVE);
            area.draw(&Text::new(
                format!("{title} (full colour: ±{largest:.3})"),
                (left, 18),
                ("sans-serif", 20),
            ))?;
            for (k, value) in matrix.iter().enumerate() {
                let (x, y) = (left + k as i32 / n * cell, top + k as i32 % n * cell);
                let colour = COLOURS[usize::from(*value < 0.0)].mix(value.abs() / largest);
                area.draw(&Rectangle::new([(x, y), (x + cell, y + cell)], colour.filled()))?;
            }
            for (k, label) in labels.iter().enumerate().step_by((14 / cell + 1) as usize) {
                let (label, middle) = (
                    label.chars().filter(|c| !c.is_control()).take(16).collect::<String>(),
                    k as i32 * cell + cell / 2,
                );
                let style = TextStyle::from(("sans-serif", 15)).pos(Pos::new(HPos::Right, VPos::Center));
                area.draw(&Text::new(&*label, (left - 6, top + middle), &style))?;
                area.draw(&Text::new(
                    &*label,
                    (left + middle, top + n * cell + 6),
                    style.transform(FontTransform::Rotate270),
                ))?;
            }
        }
        Ok(())
    })
}
