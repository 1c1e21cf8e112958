//! The texts that expressions come from, and errors that point into them.

use std::path::PathBuf;

use crate::error::Error;

/// A place in one of the texts.
#[derive(Debug, Clone, Copy)]
pub struct Position {
    pub source: usize,
    /// The number of bytes from here to the end of the text.
    pub remaining: usize,
}

#[derive(Debug, Clone)]
pub struct Text {
    /// A file, or the option that gave the text.
    pub origin: PathBuf,
    pub content: String,
    pub is_file: bool,
}

impl Text {
    pub fn error(&self, at: Position, cause: impl Into<String>) -> Error {
        let text = &self.content;
        let (before, after) = text.split_at(text.len() - at.remaining);
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = &text[start..before.len() + after.find('\n').unwrap_or(after.len())];
        Error::new(cause)
            .in_file(&self.origin)
            .at_line(self.line(at), line.as_bytes())
            .at_column(before[start..].chars().count() + 1)
    }

    /// Counted from 1.
    pub fn line(&self, at: Position) -> u64 {
        self.content[..self.content.len() - at.remaining].matches('\n').count() as u64 + 1
    }
}
