//! The answers of an experiment: a row for each combination of the constants, and columns for each property.

use std::io::{self, Write};

use super::record::{Record, spell};

pub struct Table<'a> {
    rows: Vec<&'a [Record]>,
}

impl<'a> Table<'a> {
    pub fn of(records: &'a [Record]) -> Self {
        Self { rows: records.chunk_by(|one, other| one.constants == other.constants).collect() }
    }

    /// With a heading first. `headings` and `cells` give the columns of one property.
    fn lines(&self, headings: fn(&str) -> Vec<String>, cells: fn(&Record) -> Vec<String>) -> Vec<Vec<String>> {
        let Some(first) = self.rows.first() else { return Vec::new() };
        let heading = first[0].constants.keys().cloned().chain(first.iter().flat_map(|record| headings(&record.name)));
        let line = |row: &&[Record]| row[0].constants.values().map(spell).chain(row.iter().flat_map(cells)).collect();
        std::iter::once(heading.collect()).chain(self.rows.iter().map(line)).collect()
    }

    pub fn print(&self, out: &mut dyn Write) -> io::Result<()> {
        let lines = self.lines(|name| vec![name.into()], |record| vec![record.result()]);
        let mut widths = vec![0; lines.first().map_or(0, Vec::len)];
        for line in &lines {
            for (width, cell) in widths.iter_mut().zip(line) {
                *width = cell.chars().count().max(*width);
            }
        }
        for line in &lines {
            let cells: Vec<String> = line.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
            writeln!(out, "{}", cells.join("  ").trim_end())?;
        }
        for command in self.rows.iter().copied().flatten().filter_map(|record| record.next_command.as_ref()) {
            writeln!(out, "check a quotient with: {command}")?;
        }
        Ok(())
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let headings = |name: &str| vec![name.into(), format!("{name} lower"), format!("{name} upper")];
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(out);
        for line in self.lines(headings, |record| [&record.value, &record.lower, &record.upper].map(spell).into()) {
            writer.write_record(line)?;
        }
        writer.flush()
    }
}
