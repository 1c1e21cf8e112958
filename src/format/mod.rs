//! Model files: one module a format, nom parsers and writers side by side.
//!
//! [`read`] opens each file as a `Text`, which hides compression, encoding and line ends, and hands it
//! to the format's parser. `Quotient::write` sends each format to a `Sink`, inside a `Staging` that makes
//! the files appear together. The grammars are in `grammar/`.

mod decode;
mod dot;
mod drn;
mod heading;
mod lab;
mod name;
mod options;
mod read;
mod rew;
mod siblings;
mod sink;
mod sta;
mod staging;
mod text;
mod token;
mod tra;
mod write;

use std::io::Read;
use std::path::Path;

pub use self::options::ReadOptions;
pub use self::read::{model_files, read};
pub use self::staging::{abandon_output_and_exit, remove_abandoned_output};
pub(crate) use self::write::Output;
pub use self::write::{WriteOptions, Written, write_whole};
use crate::{Error, Model, Result, Selection};

/// A whole text file of at most `limit` bytes, decoded as a model file would be.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    let read = decode::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes));
    if read.map_err(|error| Error::io(path, "read the file", &error))? as u64 > limit {
        return Err(Error::new(format!("the file is larger than the limit of {} MiB", limit >> 20)).in_file(path));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The counts that open a `.tra` and a `.trew`, without the last.
fn shape(model: &Model) -> String {
    let size = model.size();
    if model.kind.is_chain() { size.states.to_string() } else { format!("{} {}", size.states, size.choices) }
}

fn different_models(cause: String) -> String {
    format!("{cause}; the files may be of different models")
}

/// Labels, variables and rewards take memory for every state, however few rows their files have. This refuses
/// a number of them that a few bytes could declare and no memory could hold.
fn require_room(model: &Model, count: usize, bits_each: usize, what: &str) -> std::result::Result<(), String> {
    const FREE_BYTES: u64 = 64 << 20;
    const BYTES_PER_TRANSITION: u64 = 4096;
    let size = model.size();
    if (count * bits_each) as u64 * size.states as u64 / 8 > FREE_BYTES + BYTES_PER_TRANSITION * size.transitions as u64
    {
        return Err(format!(
            "{count} {what} are above the limit for a model with {} states and only {} transitions",
            size.states, size.transitions
        ));
    }
    Ok(())
}

fn out_of_memory(_: std::collections::TryReserveError) -> Error {
    Error::new("there is not enough memory to hold the model")
}

/// A path as one word of a shell command.
fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "._-+/:@".contains(c) || c == std::path::MAIN_SEPARATOR);
    if is_plain { text.into_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
