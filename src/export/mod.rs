//! From a model to the files that a checker can use.
//!
//! A `Package` is a model made fit for its format and its checker, with `names` that both accept. `guard` holds
//! the files of all packages against what is there already, and only then are they written, together. `command`
//! says how to go on, and `titles` keeps the quotients of several properties apart.

mod command;
mod guard;
mod names;
mod package;
mod titles;
mod unfold;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub use self::command::NextCommand;
use self::package::Package;
use crate::error::{Error, ErrorKind, Result, bail};
use crate::format::{OutputFormat, STATE_NUMBER, WriteOptions};
use crate::io::staging::Staging;
use crate::minimise::Quotient;
use crate::model::Model;
use crate::progress::Progress;

/// What [`Quotient::write`] or [`Model::write`] did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Written {
    /// The files written, the main one first.
    pub files: Vec<PathBuf>,
    /// The shell command that uses them: PRISM's, Storm's or Graphviz's. It is empty if no command can work, and a
    /// warning then says why.
    pub next_command: String,
    /// The same command, to be run without a shell.
    pub next: Option<NextCommand>,
    /// The release of PRISM that the files need and why, as a phrase, unless every release from 4.8 on loads them.
    pub needs: Option<String>,
    /// What the user should know about the files.
    pub warnings: Vec<String>,
}

impl Model {
    /// Writes the model as it is, in any format that [`Quotient::write`] has, and with the same care. States keep
    /// their numbers. A state with no transition gets a self-loop and the label `deadlock`, and transitions that share
    /// a choice and a target become one. [`WriteOptions::map`] is not used.
    ///
    /// # Errors
    /// As for [`Quotient::write`].
    pub fn write(&self, path: impl AsRef<Path>, options: &WriteOptions, progress: &dyn Progress) -> Result<Written> {
        let path = path.as_ref();
        self.require_initial_states()?;
        let (mut model, warnings) = self.canonical();
        // PRISM up to 4.9 insists on a `.sta` file.
        if model.variables.is_empty() && matches!(OutputFormat::of(path)?, OutputFormat::Tra | OutputFormat::Pexp) {
            let name = if model.declared_variables.is_empty() { STATE_NUMBER } else { "simmin_state" };
            model.to_mut().add_state_number(name);
        }
        let mut package = Package::new(model, None, path)?;
        package.warnings.extend(warnings);
        Ok(write_all(&[package], path, options, progress)?.remove(0))
    }
}

impl Quotient {
    /// Writes the quotient in the format that the extension names: `.tra` with its sibling files,
    /// `.pexp`, `.drn`, `.umb` or `.dot`, each perhaps followed by `.gz` or `.xz`. Properties go to a `.props`
    /// file beside it. The files appear together or not at all. A device with no extension gets a `.pexp`.
    ///
    /// # Errors
    /// If a file cannot be written, would replace an input, or if an earlier run's reward or property
    /// file would remain and [`WriteOptions::force`] is not set. Nothing has changed then.
    pub fn write(&self, path: impl AsRef<Path>, options: &WriteOptions, progress: &dyn Progress) -> Result<Written> {
        let path = path.as_ref();
        Ok(write_all(&[self.package(path, options, Path::to_owned)?], path, options, progress)?.remove(0))
    }

    /// Writes several quotients, each with its title in its name: `out-title.tra` for `out.tra`. Where the files of
    /// one could pass for another's, the longer title gets a `_` at its end. All appear together or not at all.
    ///
    /// # Errors
    /// As for [`Quotient::write`].
    pub fn write_each(
        quotients: &[(&str, &Self)],
        path: impl AsRef<Path>,
        options: &WriteOptions,
        progress: &dyn Progress,
    ) -> Result<Vec<Written>> {
        let path = path.as_ref();
        let has_siblings = OutputFormat::of(path)? == OutputFormat::Tra;
        let structures = |quotient: &Self| has_siblings.then(|| quotient.model().rewards.len());
        let wanted: Vec<_> = quotients.iter().map(|&(title, quotient)| (title, structures(quotient))).collect();
        let mut packages = Vec::new();
        for (title, (_, quotient)) in titles::keep_apart(&wanted).iter().zip(quotients) {
            packages.push(quotient.package(path, options, |path| titles::titled(path, title))?);
        }
        write_all(&packages, path, options, progress)
    }

    /// `named` gives each file's name from the one that was asked for.
    fn package(&self, path: &Path, options: &WriteOptions, named: impl Fn(&Path) -> PathBuf) -> Result<Package<'_>> {
        let mut package = Package::new(Cow::Borrowed(self.model()), self.properties.as_ref(), &named(path))?;
        if let Some(path) = &options.certificate {
            let Some(certificate) = &self.certificate else {
                bail!(Options: "the quotient was made without a certificate")
            };
            if package.format == OutputFormat::Dot || package.properties_path().is_none() {
                bail!(Options: "a certificate is for a quotient that can be read again, which a picture or a device cannot");
            } else if package.is_unfolded {
                bail!(Unsupported: "Storm needs the model unfolded for a G, W or R with a time bound, which no certificate covers; ask for the opposite, with F or U");
            }
            package.certificate = Some((named(path), certificate));
        }
        let map = options.map.as_deref().map(named);
        if map.is_some() && matches!(self.source, Some(None)) {
            return Err(Error::of(
                ErrorKind::Options,
                "a map needs every state of the source with its number; build it with `Extent::Numbered`",
            ));
        }
        package.valuations = self.source.as_ref().and_then(Option::as_deref).unwrap_or_default();
        package.map = map.map(|map| (map, &self.class_of[..]));
        Ok(package)
    }
}

fn write_all(
    packages: &[Package],
    path: &Path,
    options: &WriteOptions,
    progress: &dyn Progress,
) -> Result<Vec<Written>> {
    let mut written = Vec::new();
    let mut files = Vec::new();
    for package in packages {
        let own = package.files(options);
        let paths: Vec<PathBuf> = own.iter().map(|file| file.0.clone()).collect();
        let mut warnings = package.warnings.clone();
        let next = command::next(package).unwrap_or_else(|obstacle| {
            warnings.push(obstacle);
            None
        });
        let next_command = next.as_ref().map(NextCommand::to_string).unwrap_or_default();
        written.push(Written { files: paths, next_command, next, needs: command::needs(package, options), warnings });
        files.extend(own);
    }
    let mut warnings: Vec<_> = written.iter_mut().map(|written| (&written.files[..], &mut written.warnings)).collect();
    let leftovers = guard::check(packages, &mut warnings, options)?;

    progress.stage("writing", "files");
    let mut staging = Staging::new(path, options.sync);
    let total = files.len() as u64;
    for (done, (file, writer)) in (0..).zip(files) {
        progress.advance(done, Some(total));
        staging.add(&file, writer)?;
    }
    for file in leftovers {
        staging.remove(file);
    }
    staging.commit()?;
    Ok(written)
}
