//! Makes a set of files appear whole or not at all.
//!
//! Each file is written into a hidden folder beside its destination. Only when all are complete are
//! they renamed into place, and a failed rename undoes the earlier ones.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::device;
use super::name::folder_of;
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::parallel::lock;

/// The hidden folders in use. It is held while files are moved, so that an interrupt waits for that to end.
static ACTIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes the unfinished output of all running writes, and ends the process with this exit code.
/// It is meant for a handler of Ctrl-C. Files that are being moved into place arrive first.
pub fn abandon_output_and_exit(code: i32) -> ! {
    let active = lock(&ACTIVE);
    for folder in active.iter() {
        fs::remove_dir_all(folder).ok();
    }
    std::process::exit(code)
}

/// Removes what killed runs left behind while they were writing to `path`. No such run may be alive.
pub fn remove_abandoned_output(path: impl AsRef<Path>) {
    let path = path.as_ref();
    let prefix = hidden_prefix(path);
    for entry in fs::read_dir(folder_of(path)).into_iter().flatten().flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(prefix.as_encoded_bytes()) {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}

fn hidden_prefix(path: &Path) -> OsString {
    // A long name is cut, so that the folder's name stays within what file systems allow.
    let name: String = path.file_name().unwrap_or_default().to_string_lossy().chars().take(50).collect();
    let checksum = blake3::hash(path.file_name().unwrap_or_default().as_encoded_bytes());
    format!(".{name}.{}.partial-", &checksum.to_hex()[..8]).into()
}

pub struct Staging {
    /// How the names of the hidden folders start.
    prefix: OsString,
    /// Whether the files must be on the disk before they are moved, and their names after.
    sync: bool,
    /// Each destination folder with its hidden folder.
    folders: Vec<(PathBuf, PathBuf)>,
    /// Each destination with its new content, or `None` if it is to be removed.
    changes: Vec<(PathBuf, Option<PathBuf>)>,
}

impl Staging {
    /// `path` is the output as the user named it, by which [`remove_abandoned_output`] finds the hidden folders.
    pub fn new(path: &Path, sync: bool) -> Self {
        Self { prefix: hidden_prefix(path), sync, folders: Vec::new(), changes: Vec::new() }
    }

    /// A path for the next change, on the same file system as its destination.
    fn scratch_path(&mut self, destination: &Path, role: &str, number: usize) -> io::Result<PathBuf> {
        let folder = folder_of(destination);
        let hidden = match self.folders.iter().find(|(outer, _)| outer == folder) {
            Some((_, hidden)) => hidden.clone(),
            None => {
                fs::metadata(folder)?;
                let mut active = lock(&ACTIVE);
                let created = tempfile::Builder::new().prefix(&self.prefix).tempdir_in(folder);
                let hidden = created.map_err(|error| io::Error::from(error.kind()))?.keep();
                active.push(hidden.clone());
                self.folders.push((folder.to_owned(), hidden.clone()));
                hidden
            }
        };
        Ok(hidden.join(format!("{role}{number}")))
    }

    /// Writes a file's new content. The first file added is the last to appear.
    pub fn add(&mut self, destination: &Path, write: impl FnOnce(&mut Sink) -> Result<()>) -> Result<()> {
        let failed = |error| Error::unwritable(destination, &error);
        // A folder fails here.
        let is_staged = !device::is_device(destination) && !destination.is_dir();
        let file = if !is_staged {
            device::open(destination).map_err(failed)?
        } else {
            let resolved = destination.is_symlink().then(|| destination.canonicalize().ok()).flatten();
            let resolved = resolved.unwrap_or_else(|| destination.to_owned());
            let scratch = self.scratch_path(&resolved, "new", self.changes.len()).map_err(failed)?;
            self.changes.push((resolved, Some(scratch.clone())));
            let _no_interrupt = lock(&ACTIVE);
            File::create(scratch).map_err(failed)?
        };
        let mut sink = Sink::new(file, destination)?;
        write(&mut sink)?;
        sink.finish(self.sync && is_staged)
    }

    pub fn remove(&mut self, path: PathBuf) {
        self.changes.push((path, None));
    }

    /// The first file is moved away first and arrives last. So even a kill between two renames cannot
    /// leave a main file beside the siblings of another run.
    pub fn commit(mut self) -> Result<()> {
        let changes = std::mem::take(&mut self.changes);
        let mut moves = Vec::new();
        for (number, (destination, _)) in changes.iter().enumerate() {
            if destination.symlink_metadata().is_ok() {
                let aside = self
                    .scratch_path(destination, "old", number)
                    .map_err(|error| Error::unwritable(destination, &error))?;
                moves.push((destination, destination.clone(), aside));
            }
        }
        moves.extend(changes.iter().rev().filter_map(|(to, from)| Some((to, from.clone()?, to.clone()))));
        let _no_interrupt = lock(&ACTIVE);
        for (done, (destination, from, to)) in moves.iter().enumerate() {
            if let Err(error) = fs::rename(from, to) {
                for (_, from, to) in moves[..done].iter().rev() {
                    drop(fs::rename(to, from));
                }
                return Err(Error::unwritable(destination, &error));
            }
        }
        // Not every system can sync a folder, and the files are in place by now.
        for (folder, _) in self.folders.iter().filter(|_| self.sync) {
            File::open(folder).and_then(|folder| folder.sync_all()).ok();
        }
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let mut active = lock(&ACTIVE);
        for (_, hidden) in &self.folders {
            fs::remove_dir_all(hidden).ok();
            active.retain(|folder| folder != hidden);
        }
    }
}

/// Writes one file through `write`, so that it appears whole or not at all.
///
/// # Errors
/// If the file is one of the `inputs`, or cannot be written.
pub fn write_whole(
    path: impl AsRef<Path>,
    inputs: &[PathBuf],
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    refuse_input(path, inputs)?;
    let mut staging = Staging::new(path, false);
    staging.add(path, |sink| {
        let mut buffered = io::BufWriter::new(sink.stream());
        write(&mut buffered).and_then(|()| buffered.flush()).map_err(|error| Error::unwritable(path, &error))
    })?;
    staging.commit()
}

pub fn refuse_input(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let is_same =
        |input: &&PathBuf| path.is_file() && input.is_file() && same_file::is_same_file(path, input).unwrap_or(false);
    match inputs.iter().find(is_same) {
        Some(input) => Err(Error::of(
            crate::error::ErrorKind::OutputInTheWay,
            format!("the output would overwrite the input {}; choose another name", input.display()),
        )
        .in_file(path)),
        None => Ok(()),
    }
}
