//! The one error type: a kind, a cause and, for bad input, the place.
//!
//! A cause that points to an option names it in backticks, as `max_pairs` or `relation = strong`. So do warnings.
//! The command line turns those into its flags.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The result of anything that simmin can refuse.
pub type Result<T> = std::result::Result<T, Error>;

/// Why simmin stopped. It displays as `file:line: cause`, with the offending line below.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

/// What went wrong, for a caller that must act on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file cannot be read. The error's `source` is the system's.
    Unreadable,
    /// A file cannot be written. The error's `source`, if it has one, is the system's.
    Unwritable,
    /// A model, a property or a strategy is malformed, contradicts itself, or has a number that is out of range.
    Invalid,
    /// The model is of a type that simmin does not take, such as a POMDP or a timed automaton.
    UnsupportedModel,
    /// The input is sound, but uses something that simmin or the output's format lacks.
    Unsupported,
    /// A constant needs a value.
    MissingConstant,
    /// An option does not fit the model, the properties or another option.
    Options,
    /// Writing would destroy an input, or leave files that would pass for part of the output.
    OutputInTheWay,
    /// The model has more states than `max_states` allows.
    StateLimit,
    /// The input passes one of the fixed limits on size or depth.
    TooLarge,
    /// Memory ran short.
    OutOfMemory,
    /// The work that `max_pairs` allows did not suffice.
    OutOfBudget,
    /// [`Progress::should_stop`](crate::Progress::should_stop) was true while a source was built.
    Stopped,
    /// A step found its own invariant broken, and stopped so as not to give a wrong result. That is a bug in simmin.
    Internal,
}

#[derive(Debug, Clone)]
struct Details {
    kind: ErrorKind,
    source: Option<Arc<std::io::Error>>,
    cause: String,
    path: Option<PathBuf>,
    line: Option<(u64, String)>,
    /// Counted in characters, from 1.
    column: Option<usize>,
}

/// How many characters of an offending line are shown.
const EXCERPT: usize = 160;

impl Error {
    /// An error for input that is [invalid](ErrorKind::Invalid).
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self::of(ErrorKind::Invalid, cause)
    }

    pub(crate) fn of(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, source: None, cause: cause.into(), path: None, line: None, column: None }))
    }

    /// For a broken invariant, which is named as a clause.
    pub(crate) fn internal(broken: impl fmt::Display) -> Self {
        Self::of(ErrorKind::Internal, format!("internal error: {broken}, so nothing was written"))
    }

    pub(crate) fn unreadable(path: &Path, error: &std::io::Error) -> Self {
        Self::of(ErrorKind::Unreadable, format!("cannot read the file: {error}")).caused_by(error).in_file(path)
    }

    pub(crate) fn unwritable(path: &Path, error: &std::io::Error) -> Self {
        Self::of(ErrorKind::Unwritable, format!("cannot write the file: {error}")).caused_by(error).in_file(path)
    }

    pub(crate) fn out_of_memory(_: std::collections::TryReserveError) -> Self {
        Self::of(ErrorKind::OutOfMemory, "there is not enough memory to hold the model")
    }

    /// The system's errors cannot be cloned, so this keeps their kind and text.
    fn caused_by(mut self, error: &std::io::Error) -> Self {
        self.0.source = Some(Arc::new(std::io::Error::new(error.kind(), error.to_string())));
        self
    }

    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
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

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message without its place.
    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The file at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line at fault, counted from 1, if there is one.
    pub fn line(&self) -> Option<u64> {
        self.0.line.as_ref().map(|line| line.0)
    }

    /// The column at fault, counted in characters from 1, if there is one.
    pub fn column(&self) -> Option<usize> {
        self.0.column
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { cause, path, line, column, .. } = &*self.0;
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

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// Returns an [`Error`] with a formatted cause. A kind other than `Invalid` comes first, as in `bail!(Options: "...")`.
macro_rules! bail {
    ($kind:ident: $($cause:tt)*) => {
        return Err($crate::error::Error::of($crate::error::ErrorKind::$kind, format!($($cause)*)))
    };
    ($($cause:tt)*) => { return Err($crate::error::Error::new(format!($($cause)*))) };
}
pub(crate) use bail;
