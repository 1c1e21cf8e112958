//! The one error type: a cause and, for bad input, the place.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything that simmin can refuse.
pub type Result<T> = std::result::Result<T, Error>;

/// Why simmin stopped. It displays as `file:line: cause`, with the offending line below.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Default)]
struct Details {
    cause: String,
    path: Option<PathBuf>,
    line: Option<(u64, String)>,
    /// Counted in characters, from 1.
    column: Option<usize>,
}

/// How many characters of an offending line are shown.
const EXCERPT: usize = 160;

impl Error {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    pub(crate) fn unreadable(path: &Path, error: &std::io::Error) -> Self {
        Self::new(format!("cannot read the file: {error}")).in_file(path)
    }

    pub(crate) fn unwritable(path: &Path, error: &std::io::Error) -> Self {
        Self::new(format!("cannot write the file: {error}")).in_file(path)
    }

    pub(crate) fn out_of_memory(_: std::collections::TryReserveError) -> Self {
        Self::new("there is not enough memory to hold the model")
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }

    pub(crate) fn at_line(mut self, number: u64, text: &[u8]) -> Self {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let text = String::from_utf8_lossy(&text[..text.len().min(8 * EXCERPT)]);
        let mut excerpt: String = text.chars().take(EXCERPT).map(printable).collect();
        if text.chars().count() > EXCERPT {
            excerpt.push_str("...");
        }
        self.0.line = Some((number, excerpt));
        self
    }

    pub(crate) fn at_column(mut self, column: usize) -> Self {
        self.0.column = Some(column);
        self
    }

    /// The file at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line at fault, counted from 1, if there is one.
    pub fn line(&self) -> Option<u64> {
        self.0.line.as_ref().map(|line| line.0)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { cause, path, line, column } = &*self.0;
        let place = [
            path.as_ref().map(|path| path.display().to_string()),
            line.as_ref().map(|line| line.0.to_string()),
            column.map(|column| column.to_string()),
        ];
        let place: Vec<_> = place.into_iter().flatten().collect();
        if !place.is_empty() {
            write!(f, "{}: ", place.join(":"))?;
        }
        f.write_str(cause)?;
        if let Some((number, text)) = line {
            write!(f, "\n{number:>5} | {text}")?;
            if let Some(column) = column.filter(|&column| column <= EXCERPT) {
                write!(f, "\n      | {:>column$}", "^")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Returns an [`Error`] with a formatted cause.
macro_rules! bail {
    ($($cause:tt)*) => { return Err($crate::error::Error::new(format!($($cause)*))) };
}
pub(crate) use bail;
