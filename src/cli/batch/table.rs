//! The rows and columns that every form of the report shows.

use serde::Serialize;

use crate::cli::check::record::{Record, spell};
use crate::cli::summary::Figures;
use crate::cli::terminal::counted;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    /// By `--resume`; or, with the reason as its error, a source that is too large, of another type or commented out.
    Skipped,
    Failed,
    Timeout,
    Memory,
}

/// One quotient, one answer, or one model that failed.
#[derive(Serialize)]
pub struct Row {
    pub model: String,
    pub status: Status,
    pub seconds: f64,
    pub error: Option<String>,
    #[serde(flatten)]
    pub figures: Option<Figures>,
    #[serde(flatten)]
    pub answer: Option<Record>,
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

fn answer(row: &Row, pick: impl Fn(&Record) -> String) -> String {
    row.answer.as_ref().map_or(String::new(), pick)
}

fn blank_or(count: Option<usize>) -> String {
    count.map_or(String::new(), |count| count.to_string())
}

const fn column(key: &'static str, is_number: bool, cell: fn(&Row) -> String) -> Column {
    Column { key, is_number, cell }
}

static COLUMNS: [Column; 14] = [
    column("model", false, |row| row.model.clone()),
    column("property", false, |row| {
        figure(row, |figures| figures.property.clone().unwrap_or_default()) + &answer(row, |answer| answer.name.clone())
    }),
    column("status", false, |row| format!("{:?}", row.status).to_lowercase()),
    column("type", false, |row| figure(row, |figures| figures.model_type.clone())),
    column("reduction", false, |row| figure(row, Figures::method)),
    column("states_before", true, |row| figure(row, |figures| blank_or(figures.before.map(|before| before.states)))),
    column("states_after", true, |row| figure(row, |figures| figures.after.states)),
    column("transitions_before", true, |row| {
        figure(row, |figures| blank_or(figures.before.map(|before| before.transitions)))
    }),
    column("transitions_after", true, |row| figure(row, |figures| figures.after.transitions)),
    column("least", false, |row| figure(row, |figures| figures.least)),
    column("seconds", true, |row| format!("{:.3}", row.seconds)),
    column("error", false, |row| row.error.as_deref().and_then(|error| error.lines().next()).unwrap_or("").to_owned()),
    column("states_built", true, |row| {
        figure(row, |figures| blank_or(figures.built.as_ref().map(|built| built.counts.states)))
    }),
    column("verified", false, |row| {
        figure(row, |figures| figures.verified.map_or(String::new(), |verified| verified.to_string()))
    }),
];

static ANSWER_COLUMNS: [Column; 4] = [
    column("value", true, |row| answer(row, |answer| spell(&answer.value))),
    column("lower", true, |row| answer(row, |answer| spell(&answer.lower))),
    column("upper", true, |row| answer(row, |answer| spell(&answer.upper))),
    column("next_command", false, |row| answer(row, |answer| answer.next_command.clone().unwrap_or_default())),
];

fn has_answers(rows: &[Row]) -> bool {
    rows.iter().any(|row| row.answer.is_some())
}

/// Those of CSV.
pub fn all_columns(rows: &[Row]) -> Vec<&'static Column> {
    COLUMNS.iter().chain(ANSWER_COLUMNS.iter().filter(|_| has_answers(rows))).collect()
}

/// The columns that say something, for people to read.
pub fn filled_columns(rows: &[Row]) -> Vec<&'static Column> {
    let mut columns = all_columns(rows);
    // CSV has the newer columns last, where they move no other. Here the states built go between the states before and after.
    columns[6..13].rotate_right(1);
    columns.retain(|column| rows.is_empty() || rows.iter().any(|row| !(column.cell)(row).is_empty()));
    columns
}

pub fn totals(rows: &[Row]) -> String {
    let of_model = |rows: &[Row]| rows.iter().find(|row| row.status == Status::Timeout).unwrap_or(&rows[0]).status;
    let done = if has_answers(rows) { "checked" } else { "minimised" };
    let count = |status| rows.chunk_by(|a, b| a.model == b.model).filter(|rows| of_model(rows) == status).count();
    let (ok, skipped) = (count(Status::Ok), count(Status::Skipped));
    let failed = count(Status::Failed) + count(Status::Timeout) + count(Status::Memory);
    format!("{}: {ok} {done}, {skipped} skipped, {failed} failed", counted(ok + skipped + failed, "model"))
}

/// A name can hold a newline or a terminal's escape sequence.
pub fn one_line(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}
