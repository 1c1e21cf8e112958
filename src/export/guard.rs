//! Keeps an output from replacing what it must not, and from being mixed with what an earlier run left.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::package::Package;
use crate::error::{Error, ErrorKind, Result, bail};
use crate::format::{OutputFormat, WriteOptions, reward_files_in_reach};
use crate::io::device::is_device;
use crate::io::name::{Name, folder_of};
use crate::io::staging::refuse_input;

impl WriteOptions {
    /// Checks, before any work is done, what can be known about writing to `path`: its extension, its
    /// folder, and that it is none of the `inputs`. [`Quotient::write`](crate::Quotient::write) checks this again.
    ///
    /// # Errors
    /// If the write could not succeed.
    pub fn check(&self, path: impl AsRef<Path>, inputs: &[PathBuf]) -> Result<()> {
        OutputFormat::of(path.as_ref())?;
        std::iter::once(path.as_ref())
            .chain(self.map.as_deref())
            .chain(self.certificate.as_deref())
            .try_for_each(|path| check_place(path, inputs))
    }
}

fn check_place(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    if !folder_of(path).is_dir() {
        return Err(Error::of(
            ErrorKind::Unwritable,
            format!("the folder {} does not exist", folder_of(path).display()),
        )
        .in_file(path));
    }
    refuse_input(path, inputs)
}

/// Checks every name before anything is written, and gives the stale files to remove. `planned` has the files of
/// each package, and its warnings to add to.
pub fn check(
    packages: &[Package],
    planned: &mut [(&[PathBuf], &mut Vec<String>)],
    options: &WriteOptions,
) -> Result<Vec<PathBuf>> {
    let mut inputs = Vec::new();
    for Package { model, .. } in packages {
        // The property file beside the input is the user's own, whether or not it was read.
        inputs.extend(model.sources.first().map(|input| Name::of(input).with_ending(".props")));
        inputs.extend_from_slice(&model.sources);
    }
    inputs.sort_unstable();
    inputs.dedup();

    let place = |path: &Path| (folder_of(path).canonicalize().ok(), path.file_name().map(ToOwned::to_owned));
    let mut places = HashSet::new();
    let mut leftovers = Vec::new();
    for (package, (files, warnings)) in packages.iter().zip(planned) {
        for file in *files {
            check_place(file, &inputs)?;
            if !places.insert(place(file)) && !is_device(file) {
                return Err(Error::of(ErrorKind::OutputInTheWay, "two of the outputs have this name").in_file(file));
            }
        }
        leftovers.extend(package.properties_path());
        if package.format == OutputFormat::Tra {
            leftovers.extend(reward_files_in_reach(&Name::of(&package.path), files, warnings)?);
        }
    }
    leftovers.retain(|file| file.exists() && places.insert(place(file)));
    leftovers.iter().try_for_each(|file| refuse_input(file, &inputs))?;
    if !leftovers.is_empty() && !options.force {
        let names: Vec<String> = leftovers.iter().map(|file| file.display().to_string()).collect();
        bail!(
            OutputInTheWay: "stale, and would be taken for part of this output: {}; remove or rename that, or give `force` to have it removed",
            names.join(", ")
        );
    }
    Ok(leftovers)
}
