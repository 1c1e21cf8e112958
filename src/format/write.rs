//! Writes a quotient as a set of files, and guards what is already there.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::name::Name;
use super::sink::{Fields, Sink, cannot_write};
use super::staging::{Staging, folder_of};
use super::{dot, drn, lab, rew, shell_word, sta, tra};
use crate::model::{Model, State};
use crate::{Error, Progress, Result};

/// Options for [`Quotient::write`](crate::Quotient::write).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Also write each input state's class to this file, as `state class`, or `state -` if it was dropped.
    pub map: Option<PathBuf>,
    /// Remove the reward and property files of an earlier run that this one does not replace.
    pub force: bool,
    /// Start `.tra`, `.sta` and `.lab` files with a heading, such as `# Transitions (MDP)`. PRISM's releases up
    /// to 4.10.1 reject these. A `.pexp`, and a type that PRISM lacks, have them anyway.
    pub headings: bool,
}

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
    let mut staging = Staging::default();
    staging.add(path, |sink| {
        let mut buffered = io::BufWriter::new(sink.stream());
        write(&mut buffered).and_then(|()| buffered.flush()).map_err(|error| cannot_write(path, &error))
    })?;
    staging.commit()
}

fn refuse_input(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let is_same =
        |input: &&PathBuf| path.is_file() && input.is_file() && same_file::is_same_file(path, input).unwrap_or(false);
    match inputs.iter().find(is_same) {
        Some(input) => {
            Err(Error::new(format!("the output would overwrite the input {}; choose another name", input.display()))
                .in_file(path))
        }
        None => Ok(()),
    }
}

/// One file, or one section of a `.pexp`.
#[derive(Clone, Copy)]
enum Part {
    Transitions,
    States,
    Labels,
    StateRewards(usize),
    TransitionRewards(usize),
}

impl Part {
    fn all(model: &Model) -> impl Iterator<Item = Self> {
        let rewards =
            (0..model.rewards.len()).flat_map(|index| [Self::StateRewards(index), Self::TransitionRewards(index)]);
        [Self::Transitions, Self::States, Self::Labels].into_iter().chain(rewards)
    }

    fn write(self, model: &Model, headings: bool, sink: &mut Sink) -> Result<()> {
        match self {
            Self::Transitions => tra::write(model, headings, sink),
            Self::States => sta::write(model, headings, sink),
            Self::Labels => lab::write(model, headings, sink),
            Self::StateRewards(index) => rew::write_state_rewards(model, &model.rewards[index], sink),
            Self::TransitionRewards(index) => rew::write_transition_rewards(model, &model.rewards[index], sink),
        }
    }

    fn path(self, model: &Model, main: &Path) -> PathBuf {
        let name = Name::of(main);
        let of_structure =
            |index: usize| if model.rewards.len() == 1 { name.clone() } else { name.numbered(index + 1) };
        match self {
            Self::Transitions => main.to_owned(),
            Self::States => name.sibling("sta"),
            Self::Labels => name.sibling("lab"),
            Self::StateRewards(index) => of_structure(index).sibling("srew"),
            Self::TransitionRewards(index) => of_structure(index).sibling("trew"),
        }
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
                let headings = options.headings || tra::needs_heading(model);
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

/// The reward files that PRISM may read with this `.tra`, other than those of another model.
fn reward_files_in_reach(name: &Name, written: &[PathBuf], warnings: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for extension in ["srew", "trew"] {
        files.extend(name.find(extension));
        let is_shadowed = written.contains(&name.sibling(extension));
        for rival in (1..).map(|number| name.numbered(number)) {
            let own = Some(rival.sibling(extension)).filter(|file| written.contains(file));
            let Some(file) = own.clone().or_else(|| rival.find(extension)) else { break };
            if !rival.is_a_model() {
                files.push(file);
                continue;
            }
            let owner = rival.stem.display();
            if own.is_some() {
                return Err(Error::new(format!(
                    "this reward file would pass for that of the model {owner}; choose another name"
                ))
                .in_file(&file));
            }
            if !is_shadowed {
                warnings.push(format!(
                    "{} belongs to the model {owner}, but PRISM will load it with this one too; rename one of them",
                    file.display()
                ));
            }
            break;
        }
    }
    Ok(files)
}
