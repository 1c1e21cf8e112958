//! Picks the writer by the file's name.

use std::path::{Path, PathBuf};

use super::explicit::{Part, needs_heading};
use super::limits::require_readable;
use super::options::WriteOptions;
use super::umb::ChainRewards;
use super::{dot, drn, umb};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::io::device::is_device;
use crate::io::name::Name;
use crate::io::sink::Sink;
use crate::model::{Model, ModelType};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OutputFormat {
    Tra,
    Pexp,
    Drn,
    Umb(ChainRewards),
    Dot,
}

impl OutputFormat {
    pub fn of(path: &Path) -> Result<Self> {
        match Name::of(path).extension.as_str() {
            "tra" => Ok(Self::Tra),
            "pexp" => Ok(Self::Pexp),
            "drn" => Ok(Self::Drn),
            "umb" => Ok(Self::Umb(ChainRewards::OnBranches)),
            "dot" => Ok(Self::Dot),
            "" if is_device(path) => Ok(Self::Pexp),
            _ => Err(Error::of(
                ErrorKind::Options,
                "the output must end in .tra, .pexp, .drn, .umb or .dot, and then perhaps in .gz or .xz",
            )
            .in_file(path)),
        }
    }

    /// Refuses a model that the format cannot hold, or that could not be read back.
    pub fn check(self, model: &Model) -> Result<()> {
        match (self, model.kind) {
            (Self::Dot, _) => Ok(()),
            (Self::Drn | Self::Umb(_), ModelType::Smg) => {
                bail!(Unsupported: "games are not supported in the .drn and .umb formats; write a .tra file")
            }
            (Self::Drn, ModelType::Ctmdp) => bail!(Unsupported: "the .drn format has no CTMDP; write a .tra file"),
            (Self::Umb(_), ModelType::Ctmdp) => {
                bail!(Unsupported: "the .umb format has one exit rate a state, and a CTMDP needs one a choice; write a .tra file")
            }
            _ => require_readable(model, matches!(self, Self::Drn | Self::Umb(_))),
        }
    }
}

pub type Writer<'a> = Box<dyn FnOnce(&mut Sink) -> Result<()> + 'a>;

/// The files that hold a model, the main one first. The model has no deadlock without its loop, and each choice
/// has its targets in ascending order, each once.
pub fn files<'a>(
    model: &'a Model,
    path: &Path,
    format: OutputFormat,
    options: &WriteOptions,
) -> Vec<(PathBuf, Writer<'a>)> {
    let name = Name::of(path);
    let whole: Writer = match format {
        OutputFormat::Tra => {
            let headings = options.headings && model.kind != ModelType::Ma || needs_heading(model);
            let writer = |part: Part| Box::new(move |sink: &mut Sink| part.write(model, headings, sink)) as Writer;
            return Part::all(model).map(|part| (part.path(model, path), writer(part))).collect();
        }
        OutputFormat::Pexp => Box::new(move |sink| {
            Part::all(model).try_for_each(|part| {
                sink.text(if matches!(part, Part::Transitions) { "" } else { "\n" })?;
                part.write(model, true, sink)
            })
        }),
        OutputFormat::Drn if name.suffix.is_empty() => Box::new(move |sink| drn::write(model, sink)),
        OutputFormat::Drn => Box::new(move |sink| drn::write_archive(model, sink)),
        OutputFormat::Umb(place) => Box::new(move |sink| umb::write(model, place, sink)),
        OutputFormat::Dot => Box::new(move |sink| dot::write(model, sink)),
    };
    vec![(path.to_owned(), whole)]
}
