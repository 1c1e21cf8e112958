//! Draws an experiment: a panel for each property, over the last range, with a line for each value of the others.

use html_escape::encode_text;
use indexmap::IndexMap;
use serde_json::Value;

use super::record::{Record, spell};

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 340.0;
const LEFT: f64 = 84.0;
const RIGHT: f64 = 610.0;
const TOP: f64 = 44.0;
const BOTTOM: f64 = 290.0;
/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const MAX_LEGEND: usize = 14;
const MAX_TITLE: usize = 90;

struct Point {
    x: f64,
    value: f64,
    lower: f64,
    upper: f64,
}

/// From values to a stretch of the picture.
struct Axis {
    ticks: Vec<f64>,
    stretch: [f64; 2],
}

impl Axis {
    fn new(values: impl Iterator<Item = f64> + Clone, stretch: [f64; 2]) -> Self {
        let least = values.clone().reduce(f64::min).unwrap_or(0.0);
        let greatest = values.reduce(f64::max).unwrap_or(1.0);
        let magnitude = least.abs().max(greatest.abs());
        let spread = (greatest - least).max(if magnitude > 1e-290 { magnitude * 1e-4 } else { 1.0 });
        let power = 10f64.powf((spread / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power * 6.0 >= spread).unwrap_or(10.0) * power;
        let first = (least / step + 1e-3).floor();
        let count = ((greatest / step - 1e-3).ceil() - first).clamp(1.0, 12.0) as u32;
        Self { ticks: (0..=count).map(|index| (first + f64::from(index)) * step).collect(), stretch }
    }

    fn place(&self, value: f64) -> f64 {
        let share = (value - self.ticks[0]) / (self.ticks[self.ticks.len() - 1] - self.ticks[0]);
        self.stretch[0] + share.clamp(0.0, 1.0) * (self.stretch[1] - self.stretch[0])
    }
}

fn label(tick: f64) -> String {
    spell(&format!("{tick:.9e}").parse::<f64>().unwrap_or(tick).into())
}

/// A truth is drawn as 0 or 1. What has no finite value is left out.
fn point(record: &Record) -> Option<Point> {
    let number = |value: &Value| value.as_f64().or(value.as_bool().map(f64::from));
    let lower = number(&record.lower)?;
    let upper = number(&record.upper)?;
    let value = number(&record.value).unwrap_or(f64::midpoint(lower, upper));
    Some(Point { x: record.constants.last()?.1.as_f64()?, value, lower, upper })
}

pub fn svg(records: &[Record]) -> String {
    let mut panels: IndexMap<&str, Vec<&Record>> = IndexMap::new();
    for record in records {
        panels.entry(&record.name).or_default().push(record);
    }
    let height = HEIGHT * panels.len() as f64;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {height}' width='{WIDTH}' height='{height}' \
         font-family='sans-serif' font-size='12'>\n<rect width='100%' height='100%' fill='white'/>\n"
    );
    for (index, records) in panels.values().enumerate() {
        svg += &format!("<g transform='translate(0 {})'>\n{}</g>\n", HEIGHT * index as f64, panel(records));
    }
    svg + "</svg>\n"
}

fn panel(records: &[&Record]) -> String {
    let mut lines: IndexMap<String, Vec<Point>> = IndexMap::new();
    for record in records {
        let others =
            record.constants.iter().rev().skip(1).rev().map(|(name, value)| format!("{name}={}", spell(value)));
        lines.entry(others.collect::<Vec<_>>().join(", ")).or_default().extend(point(record));
    }
    let points = || lines.values().flatten();
    let across = Axis::new(points().map(|point| point.x), [LEFT, RIGHT]);
    let up = Axis::new(points().flat_map(|point| [point.lower, point.upper]), [BOTTOM, TOP]);
    let text = |x: f64, y: f64, style: &str, text: &str| {
        format!("<text x='{x:.1}' y='{y:.1}' {style}>{}</text>\n", encode_text(text))
    };
    let title: String = format!("{}: {}", records[0].name, records[0].property).chars().take(MAX_TITLE).collect();
    let mut svg = text(LEFT, TOP - 18.0, "font-size='14'", &title);
    let constant = records[0].constants.last().map_or("", |constant| constant.0);
    svg += &text(f64::midpoint(LEFT, RIGHT), BOTTOM + 38.0, "text-anchor='middle'", constant);
    for &tick in &across.ticks {
        svg += &format!("<path d='M{:.1} {TOP}V{BOTTOM}' stroke='#ddd'/>\n", across.place(tick));
        svg += &text(across.place(tick), BOTTOM + 18.0, "text-anchor='middle'", &label(tick));
    }
    for &tick in &up.ticks {
        svg += &format!("<path d='M{LEFT} {:.1}H{RIGHT}' stroke='#ddd'/>\n", up.place(tick));
        svg += &text(LEFT - 8.0, up.place(tick) + 4.0, "text-anchor='end'", &label(tick));
    }
    for (index, (name, points)) in lines.iter().enumerate() {
        let colour = COLOURS[index % COLOURS.len()];
        let at = |point: &Point, value: f64| format!("{:.1},{:.1} ", across.place(point.x), up.place(value));
        let line: String = points.iter().map(|point| at(point, point.value)).collect();
        let above = points.iter().map(|point| at(point, point.upper));
        let band: String = above.chain(points.iter().rev().map(|point| at(point, point.lower))).collect();
        svg += &format!("<polygon points='{band}' fill='{colour}' opacity='0.2'/>\n");
        svg += &format!("<polyline points='{line}' fill='none' stroke='{colour}' stroke-width='2'/>\n");
        for point in points {
            let place = format!("cx='{:.1}' cy='{:.1}'", across.place(point.x), up.place(point.value));
            svg += &format!("<circle {place} r='2.5' fill='{colour}'/>\n");
        }
        if index < MAX_LEGEND && !name.is_empty() {
            svg += &text(RIGHT + 16.0, TOP + 8.0 + 18.0 * index as f64, &format!("fill='{colour}'"), name);
        }
    }
    svg
}
