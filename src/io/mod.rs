//! Files as bytes, lines and names. It knows no formats.
//!
//! To read, `decode` hides compression, encoding and line ends, a `Text` hands out numbered lines, and `token`
//! splits them into fields. To write, each file is a `Sink` inside a `Staging`, which makes a set of files
//! appear together, unless it is a `device`. An `Archive` is a tar file as a stream, and a `Name` is a path taken apart.

pub mod archive;
pub mod commas;
mod compress;
pub mod decode;
pub mod device;
pub mod name;
pub mod shell;
pub mod sink;
pub mod staging;
pub mod text;
pub mod token;

use std::io::Read;
use std::path::Path;

use crate::error::{Error, ErrorKind, Result};

/// A whole text file of at most `limit` bytes, decoded as a model file would be.
///
/// # Errors
/// If the file cannot be read, or is larger.
pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    read_rest(decode::open(path).map_err(|error| Error::unreadable(path, &error))?, path, limit)
}

/// Likewise, for a file that is open already.
pub fn read_rest(file: impl Read, path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    if file.take(limit + 1).read_to_end(&mut bytes).map_err(|error| Error::unreadable(path, &error))? as u64 > limit {
        return Err(Error::of(
            ErrorKind::TooLarge,
            format!("the file is larger than the limit of {} MiB", limit >> 20),
        )
        .in_file(path));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
