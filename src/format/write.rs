//! Writes a quotient as a set of files, and guards what is already there.

use std::path::{Path, PathBuf};

use super::explicit::{Part, needs_heading, reward_files_in_reach};
use super::options::WriteOptions;
use super::{dot, drn};
use crate::error::{Error, Result};
use crate::io::name::Name;
use crate::io::shell::shell_word;
use crate::io::sink::{Fields, Sink};
use crate::io::staging::{Staging, folder_of, refuse_input};
use crate::model::{Model, State};
use crate::progress::Progress;

/// What [`Quotient::write`](crate::Quotient::write) did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Written {
    /// The files written, the main one first.
    pub files: Vec<PathBuf>,
    /// The shell command that uses them: PRISM's, or Storm's for `.drn`, or Graphviz's for `.dot`.
    pub next_command: String,
    /// What the user should know about the files.
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Tra,
    Pexp,
    Drn,
    Dot,
}

impl Format {
    fn of(path: &Path) -> Result<Self> {
        match Name::of(path).extension.as_str() {
            "tra" => Ok(Self::Tra),
            "pexp" => Ok(Self::Pexp),
            "drn" => Ok(Self::Drn),
            "dot" => Ok(Self::Dot),
            _ => Err(Error::new("the output must end in .tra, .pexp, .drn or .dot, and then perhaps in .gz or .xz")
                .in_file(path)),
        }
    }
}

impl WriteOptions {
    /// Checks, before any work is done, what can be known about writing to `path`: its extension, its
    /// folder, and that it is none of the `inputs`. [`Quotient::write`](crate::Quotient::write) checks this again.
    ///
    /// # Errors
    /// If the write could not succeed.
    pub fn check(&self, path: impl AsRef<Path>, inputs: &[PathBuf]) -> Result<()> {
        Format::of(path.as_ref())?;
        for path in std::iter::once(path.as_ref()).chain(self.map.as_deref()) {
            refuse_input(path, inputs)?;
            if !folder_of(path).is_dir() {
                return Err(
                    Error::new(format!("the folder {} does not exist", folder_of(path).display())).in_file(path)
                );
            }
        }
        Ok(())
    }
}

type Writer<'a> = Box<dyn FnOnce(&mut Sink) -> Result<()> + 'a>;

/// Everything that is written for one quotient.
pub struct Output<'a> {
    pub model: &'a Model,
    /// For each state of the original.
    pub class_of: &'a [State],
    pub properties: Option<&'a str>,
}

impl Output<'_> {
    pub fn write(&self, path: &Path, options: &WriteOptions, progress: &dyn Progress) -> Result<Written> {
        let model = self.model;
        options.check(path, &model.sources)?;
        let (format, name) = (Format::of(path)?, Name::of(path));
        let (files, writers): (Vec<PathBuf>, Vec<Writer>) = self.files(path, format, options)?.into_iter().unzip();
        // The property file beside the input is the user's own, whether or not it was read.
        let own_properties = model.sources.first().map(|input| Name::of(input).with_ending(".props"));
        let inputs: Vec<PathBuf> = model.sources.iter().cloned().chain(own_properties).collect();
        let mut warnings = Vec::new();
        if matches!(format, Format::Tra | Format::Pexp)
            && self.properties.is_some_and(|text| text.lines().any(|line| line.starts_with("const ")))
        {
            warnings.push("the properties keep undefined constants, on which PRISM 4.10.2 crashes with any imported model; if yours does, give them here with --const".into());
        }
        let mut leftovers = vec![name.with_ending(".props")];
        if format == Format::Tra {
            leftovers.extend(reward_files_in_reach(&name, &files, &mut warnings)?);
        }
        leftovers.retain(|file| file.exists() && !files.contains(file));
        for (index, file) in files.iter().enumerate() {
            refuse_input(file, &inputs)?;
            let place = |path: &Path| (folder_of(path).canonicalize().ok(), path.file_name().map(ToOwned::to_owned));
            if files[..index].iter().any(|earlier| place(earlier) == place(file)) {
                return Err(Error::new("two of the outputs have this name").in_file(file));
            }
        }
        leftovers.iter().try_for_each(|file| refuse_input(file, &inputs))?;
        if !leftovers.is_empty() && !options.force {
            let names: Vec<String> = leftovers.iter().map(|file| file.display().to_string()).collect();
            return Err(Error::new(format!(
                "stale, and would be taken for part of this output: {}; remove or rename that, or give --force to have it removed",
                names.join(", ")
            )));
        }

        progress.stage("writing", "files");
        let mut staging = Staging::default();
        for (done, (file, writer)) in (0..).zip(files.iter().zip(writers)) {
            progress.advance(done, Some(files.len() as u64));
            staging.add(file, writer)?;
        }
        leftovers.into_iter().for_each(|file| staging.remove(file));
        staging.commit()?;
        Ok(Written { next_command: self.next_command(path, format), files, warnings })
    }

    fn files(&self, path: &Path, format: Format, options: &WriteOptions) -> Result<Vec<(PathBuf, Writer<'_>)>> {
        let model = self.model;
        let whole = |writer| vec![(path.to_owned(), writer)];
        let mut files: Vec<(PathBuf, Writer)> = match format {
            Format::Tra => {
                let headings = options.headings || needs_heading(model);
                let file = |part: Part| {
                    (
                        part.path(model, path),
                        Box::new(move |sink: &mut Sink| part.write(model, headings, sink)) as Writer,
                    )
                };
                Part::all(model).map(file).collect()
            }
            Format::Pexp => whole(Box::new(move |sink: &mut Sink| {
                Part::all(model).try_for_each(|part| {
                    sink.text(if matches!(part, Part::Transitions) { "" } else { "\n" })?;
                    part.write(model, true, sink)
                })
            }) as Writer),
            Format::Drn if drn::storm_type(model.kind).is_none() => {
                return Err(
                    Error::new(format!("the .drn format has no {}; write a .tra file", model.kind)).in_file(path)
                );
            }
            Format::Drn => whole(Box::new(move |sink: &mut Sink| drn::write(model, sink))),
            Format::Dot => whole(Box::new(move |sink: &mut Sink| dot::write(model, sink))),
        };
        if let Some(text) = self.properties {
            files.push((Name::of(path).with_ending(".props"), Box::new(move |sink| sink.text(text))));
        }
        if let Some(map) = &options.map {
            files.push((map.clone(), Box::new(move |sink| self.write_map(sink))));
        }
        Ok(files)
    }

    fn write_map(&self, sink: &mut Sink) -> Result<()> {
        sink.each_state(self.class_of.len(), |state, out| {
            match self.class_of[state].get() {
                Some(class) => out.number(state.0).text(" ").number(class.0).text("\n"),
                None => out.number(state.0).text(" -\n"),
            };
        })
    }

    fn next_command(&self, path: &Path, format: Format) -> String {
        let name = Name::of(path);
        let properties = self.properties.map(|_| shell_word(&name.with_ending(".props")));
        let (command, properties) = match format {
            Format::Tra => (format!("prism -importmodel {}", shell_word(&name.sibling("all"))), properties),
            Format::Pexp => (format!("prism -importmodel {}", shell_word(path)), properties),
            Format::Drn => {
                (format!("storm --explicit-drn {}", shell_word(path)), properties.map(|file| format!("--prop {file}")))
            }
            Format::Dot => (format!("dot -Tsvg -O {}", shell_word(path)), None),
        };
        properties.into_iter().fold(command, |command, properties| format!("{command} {properties}"))
    }
}
