//! Turns a file of any format into a model.

use std::path::Path;

use crate::error::Result;
use crate::format::{self, Input, ReadOptions};
use crate::model::Model;
use crate::progress::Progress;

/// Reads a `.tra` with the files beside it, or a `.pexp`. Any of them may be compressed.
///
/// # Errors
/// If a file cannot be read or is not sound. The error names the file and the line.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions, progress: &dyn Progress) -> Result<Model> {
    format::read(Input::open(path.as_ref())?, options, progress)
}
