//! Hands a quotient to the writers.

use std::path::Path;

use crate::error::Result;
use crate::format::{Output, WriteOptions, Written};
use crate::minimise::Quotient;
use crate::progress::Progress;

impl Quotient {
    /// Writes the quotient in the format that the extension names: `.tra` with its sibling files,
    /// `.pexp`, `.drn` or `.dot`, each perhaps followed by `.gz` or `.xz`. Properties go to a `.props`
    /// file beside it. The files appear together or not at all.
    ///
    /// # Errors
    /// If a file cannot be written, would replace an input, or if an earlier run's reward or property
    /// file would remain and [`WriteOptions::force`] is not set. Nothing has changed then.
    pub fn write(&self, path: impl AsRef<Path>, options: &WriteOptions, progress: &dyn Progress) -> Result<Written> {
        let output = Output { model: self.model(), class_of: &self.class_of, properties: self.properties() };
        output.write(path.as_ref(), options, progress)
    }
}
