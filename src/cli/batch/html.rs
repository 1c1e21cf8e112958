//! The report as one self-contained page, with a log-log plot of states before and after.

use std::io::{self, Write};

use html_escape::encode_text;

use super::table::{Column, Row, filled_columns, one_line, totals};

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>simmin batch report</title>
<style>
body { font: 15px/1.4 system-ui, sans-serif; margin: 2rem; color: #1b1f23; background: #fff }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #d8dde2; text-align: left; vertical-align: top }
td.error { min-width: 12rem; overflow-wrap: anywhere }
.number { text-align: right } .failure { background: #fdecea }
svg { max-width: 100%; height: auto; font-size: 13px }
.grid { stroke: #e4e8ec } .same { stroke: #6a737d; stroke-dasharray: 5 4 } circle { fill-opacity: .75; stroke-width: 1.5; pointer-events: all }
</style>
<h1>simmin batch report</h1>"#;

/// The side of the plot's square, and the room to its left and below it.
const SIDE: f64 = 440.0;
const MARGIN: f64 = 70.0;
const COLOURS: [(&str, &str); 9] = [
    ("DTMC", "#0072b2"),
    ("CTMC", "#009e73"),
    ("MDP", "#d55e00"),
    ("CTMDP", "#cc79a7"),
    ("LTS", "#555555"),
    ("MA", "#e69f00"),
    ("IDTMC", "#56b4e9"),
    ("IMDP", "#882255"),
    ("SMG", "#332288"),
];

pub fn write(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{HEAD}\n<p>{}</p>", totals(rows))?;
    if rows.iter().all(|row| row.answer.is_none()) {
        write_plot(rows, out)?;
    }
    let columns = filled_columns(rows);
    let class = |column: &Column| if column.is_number { "number" } else { column.key };
    write!(out, "<table>\n<tr>")?;
    columns.iter().try_for_each(|column| write!(out, r#"<th class="{}">{}</th>"#, class(column), column.title()))?;
    for row in rows {
        write!(out, "</tr>\n<tr{}>", if row.error.is_some() { r#" class="failure""# } else { "" })?;
        columns.iter().try_for_each(|column| {
            write!(out, r#"<td class="{}">{}</td>"#, class(column), encode_text(&one_line(&(column.cell)(row))))
        })?;
    }
    writeln!(out, "</tr>\n</table>\n</html>")
}

fn write_plot(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let points: Vec<_> = rows
        .iter()
        .filter_map(|row| Some((&row.model, row.figures.as_ref()?, row.figures.as_ref()?.start())))
        .collect();
    let decades = points.iter().map(|(_, _, before)| before.states.max(1).ilog10() + 1).max().unwrap_or(1);
    let along = |states: usize| (states.max(1) as f64).log10() / f64::from(decades) * SIDE;
    let (width, height) = (SIDE + MARGIN + 120.0, SIDE + MARGIN);
    writeln!(
        out,
        r#"<svg role="img" aria-label="States before and after, on logarithmic axes" width="{width}" viewBox="-{MARGIN} -15 {width} {height}">"#
    )?;
    for decade in 0..=decades {
        let tick = format!("{}{}", 10usize.pow(decade % 3), ["", "k", "M", "G"][decade as usize / 3]);
        let (x, y) = (along(10usize.pow(decade)), SIDE - along(10usize.pow(decade)));
        writeln!(out, r#"<path class="grid" d="M{x:.1} 0V{SIDE}M0 {y:.1}H{SIDE}"/>"#)?;
        writeln!(
            out,
            r#"<text x="{x:.1}" y="{SIDE}" dy="20" text-anchor="middle">{tick}</text><text x="-8" y="{y:.1}" dy="4" text-anchor="end">{tick}</text>"#
        )?;
    }
    let middle = SIDE / 2.0;
    writeln!(out, r#"<path class="same" d="M0 {SIDE}L{SIDE} 0"/><text x="{SIDE}" dx="8" y="4">no reduction</text>"#)?;
    writeln!(out, r#"<text x="{middle}" y="{SIDE}" dy="44" text-anchor="middle">states before</text>"#)?;
    writeln!(out, r#"<text transform="translate(-52 {middle}) rotate(-90)" text-anchor="middle">states after</text>"#)?;
    let mut legend = 40;
    for (model_type, colour) in
        COLOURS.into_iter().filter(|(model_type, _)| points.iter().any(|point| point.1.model_type == *model_type))
    {
        writeln!(
            out,
            r#"<rect x="{}" y="{}" width="10" height="10" rx="5" fill="{colour}"/><text x="{SIDE}" dx="26" y="{legend}">{model_type}</text>"#,
            SIDE + 10.0,
            legend - 10
        )?;
        legend += 22;
        for (model, figures, before) in points.iter().filter(|point| point.1.model_type == model_type) {
            let (before, after) = (before.states, figures.after.states);
            let (x, y, model) = (along(before), SIDE - along(after), one_line(model));
            let (fill, built) = if figures.before.is_some() { (colour, "") } else { ("none", " built") };
            writeln!(
                out,
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="5" fill="{fill}" stroke="{colour}"><title>{}: {before}{built} to {after} states</title></circle>"#,
                encode_text(&model)
            )?;
        }
    }
    writeln!(out, "</svg>")?;
    if points.iter().any(|point| point.1.before.is_none()) {
        writeln!(
            out,
            "<p>A hollow point is a source that was reduced while it was built. It stands at the number of states built.</p>"
        )?;
    }
    Ok(())
}
