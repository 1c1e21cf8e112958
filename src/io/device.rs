//! Outputs that can be written to but not replaced: devices, pipes and open descriptors.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::name::folder_of;

/// The entry of a table of descriptors, such as `/proc/7/fd/1`, that a path like `/dev/stdout` leads through.
/// Behind it may be an ordinary file, which belongs to whoever opened it.
fn descriptor(path: &Path) -> Option<PathBuf> {
    let links = std::iter::successors(Some(path.to_owned()), |link| Some(folder_of(link).join(link.read_link().ok()?)));
    links.take(40).find_map(|link| {
        let folder = folder_of(&link).canonicalize().ok()?;
        let is_table = folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"));
        Some(folder.join(link.file_name().filter(|_| is_table)?))
    })
}

pub fn is_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_dir() && (!found.is_file() || descriptor(path).is_some()))
}

/// What is there already stays, and what the process writes to the same stream later comes after.
pub fn open(path: &Path) -> io::Result<File> {
    #[cfg(unix)]
    if let (Some(entry), Ok(own)) = (descriptor(path), Path::new("/dev/fd").canonicalize()) {
        use std::os::fd::AsFd;
        if entry == own.join("1") {
            return io::stdout().as_fd().try_clone_to_owned().map(File::from);
        } else if entry == own.join("2") {
            return io::stderr().as_fd().try_clone_to_owned().map(File::from);
        }
    }
    File::options().append(true).open(path)
}
