//! The table that a batch ends with, as text, CSV, JSON or Markdown. File names stay text in each.

use std::io::{self, Write};
use std::path::Path;

use super::table::{Column, Row, all_columns, filled_columns, one_line, totals};
use crate::cli::Outcome;

#[derive(Clone, Copy)]
pub enum Format {
    Text,
    Csv,
    Json,
    Markdown,
    Html,
}

impl Format {
    pub fn of(path: &Path) -> Outcome<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => Ok(Self::Csv),
            Some("json") => Ok(Self::Json),
            Some("md" | "markdown") => Ok(Self::Markdown),
            Some("html" | "htm") => Ok(Self::Html),
            _ => Err(format!("{}: a report must end in .csv, .json, .md or .html", path.display()).into()),
        }
    }
}

pub fn write(format: Format, rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    match format {
        Format::Text => write_text(rows, out),
        Format::Csv => write_csv(rows, out),
        Format::Json => writeln!(out, "{}", serde_json::to_string_pretty(rows)?),
        Format::Markdown => write_markdown(rows, out),
        Format::Html => super::html::write(rows, out),
    }
}

fn write_text(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let mut columns = filled_columns(rows);
    columns.retain(|column| !column.key.starts_with("transitions"));
    let mut lines: Vec<Vec<String>> = vec![columns.iter().map(|column| column.title()).collect()];
    lines.extend(rows.iter().map(|row| columns.iter().map(|column| one_line(&(column.cell)(row))).collect()));
    let widths: Vec<usize> = (0..columns.len())
        .map(|index| lines.iter().map(|line| line[index].chars().count()).max().unwrap_or(0))
        .collect();
    for line in &lines {
        let pad = |((cell, column), &width): ((&String, &&Column), &usize)| {
            if column.is_number { format!("{cell:>width$}") } else { format!("{cell:width$}") }
        };
        writeln!(out, "{}", line.iter().zip(&columns).zip(&widths).map(pad).collect::<Vec<_>>().join("  ").trim_end())?;
    }
    writeln!(out, "{}", totals(rows))
}

fn write_csv(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    // A spreadsheet would run a cell that starts like a formula. The apostrophe marks it as text.
    let defuse = |cell: String| {
        if cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']) {
            format!("'{cell}")
        } else {
            cell
        }
    };
    let columns = all_columns(rows);
    let mut table = csv::Writer::from_writer(out);
    table.write_record(columns.iter().map(|column| column.key))?;
    rows.iter().try_for_each(|row| table.write_record(columns.iter().map(|column| defuse((column.cell)(row)))))?;
    table.flush()
}

fn write_markdown(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let escape = |cell: &str| {
        let characters: Vec<char> = one_line(cell).chars().collect();
        let is_in_word = |at: usize| {
            at > 0
                && characters[at - 1].is_alphanumeric()
                && characters.get(at + 1).is_some_and(|c| c.is_alphanumeric())
        };
        let escaped = characters.iter().enumerate().map(|(at, &c)| match c {
            '<' | '>' | '&' => html_escape::encode_text(&c.to_string()).into_owned(),
            '_' if is_in_word(at) => c.to_string(),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => format!("\\{c}"),
            _ => c.to_string(),
        });
        escaped.collect::<String>()
    };
    let columns = filled_columns(rows);
    let mut line = |cell: &dyn Fn(&Column) -> String| {
        writeln!(out, "| {} |", columns.iter().map(|column| cell(column)).collect::<Vec<_>>().join(" | "))
    };
    line(&Column::title)?;
    line(&|column| if column.is_number { "---:" } else { "---" }.into())?;
    rows.iter().try_for_each(|row| line(&|column| escape(&(column.cell)(row))))?;
    writeln!(out, "\n{}", totals(rows))
}
