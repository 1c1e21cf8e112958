//! The table that a batch ends with, as text, CSV, JSON or Markdown. File names stay text in each.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use crate::cli::Outcome;
use crate::cli::summary::Figures;
use crate::cli::terminal::counted;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    /// By `--resume`.
    Skipped,
    Failed,
    Timeout,
    Memory,
}

/// One quotient, or one model that failed.
#[derive(Serialize)]
pub struct Row {
    pub model: String,
    pub status: Status,
    pub seconds: f64,
    pub error: Option<String>,
    #[serde(flatten)]
    pub figures: Option<Figures>,
}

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

pub struct Column {
    pub key: &'static str,
    pub is_number: bool,
    pub cell: fn(&Row) -> String,
}

impl Column {
    pub fn title(&self) -> String {
        self.key.replace('_', " ")
    }
}

fn figure<T: ToString>(row: &Row, pick: impl Fn(&Figures) -> T) -> String {
    row.figures.as_ref().map_or(String::new(), |figures| pick(figures).to_string())
}

const fn column(key: &'static str, is_number: bool, cell: fn(&Row) -> String) -> Column {
    Column { key, is_number, cell }
}

static COLUMNS: [Column; 12] = [
    column("model", false, |row| row.model.clone()),
    column("property", false, |row| figure(row, |figures| figures.property.clone().unwrap_or_default())),
    column("status", false, |row| format!("{:?}", row.status).to_lowercase()),
    column("type", false, |row| figure(row, |figures| figures.model_type.clone())),
    column("reduction", false, |row| figure(row, Figures::method)),
    column("states_before", true, |row| figure(row, |figures| figures.before.states)),
    column("states_after", true, |row| figure(row, |figures| figures.after.states)),
    column("transitions_before", true, |row| figure(row, |figures| figures.before.transitions)),
    column("transitions_after", true, |row| figure(row, |figures| figures.after.transitions)),
    column("least", false, |row| figure(row, |figures| figures.least)),
    column("seconds", true, |row| format!("{:.3}", row.seconds)),
    column("error", false, |row| row.error.as_deref().and_then(|error| error.lines().next()).unwrap_or("").to_owned()),
];

/// The columns that say something, for people to read. CSV always has all.
pub fn filled_columns(rows: &[Row]) -> Vec<&'static Column> {
    COLUMNS.iter().filter(|column| rows.is_empty() || rows.iter().any(|row| !(column.cell)(row).is_empty())).collect()
}

pub fn totals(rows: &[Row]) -> String {
    let count = |status| rows.chunk_by(|a, b| a.model == b.model).filter(|rows| rows[0].status == status).count();
    let (ok, skipped) = (count(Status::Ok), count(Status::Skipped));
    let failed = count(Status::Failed) + count(Status::Timeout) + count(Status::Memory);
    format!("{}: {ok} minimised, {skipped} skipped, {failed} failed", counted(ok + skipped + failed, "model"))
}

/// A name can hold a newline or a terminal's escape sequence.
pub fn one_line(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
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
    let mut table = csv::Writer::from_writer(out);
    table.write_record(COLUMNS.iter().map(|column| column.key))?;
    rows.iter().try_for_each(|row| table.write_record(COLUMNS.iter().map(|column| defuse((column.cell)(row)))))?;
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
