//! Model files: one module a format, with its nom parsers and its writer side by side.
//!
//! An `Input` is an open file whose `Format` is known, and `read` hands it to that format's module. `files` gives the
//! writers of an `OutputFormat`. The grammars are in `grammar/`.

mod complete;
mod dot;
mod drn;
mod explicit;
mod input;
mod interning;
mod limits;
mod options;
mod umb;
mod write;

use std::path::{Path, PathBuf};

pub(crate) use self::explicit::{Part, needs_heading, reward_files_in_reach};
pub(crate) use self::input::{Format, Input};
pub use self::options::{ReadOptions, WriteOptions};
pub(crate) use self::umb::ChainRewards;
pub(crate) use self::write::{OutputFormat, Writer, files};
use crate::arithmetic::Arithmetic;
use crate::error::{Error, ErrorKind, Result};
use crate::io::name::Name;
use crate::model::Model;
use crate::progress::Progress;

/// What PRISM calls the number of a state in a model that has no variables.
pub(crate) const STATE_NUMBER: &str = "x";

/// Reads a model that is listed state by state. A source is built by the layer above.
pub(crate) fn read(input: Input, options: &ReadOptions, progress: &dyn Progress) -> Result<Model> {
    let path = input.path.clone();
    let is_explicit = input.format == Format::Explicit;
    if !is_explicit && (options.lab.is_some() || options.sta.is_some() || options.srew.len() + options.trew.len() > 0) {
        return Err(Error::of(
            ErrorKind::Options,
            "this file holds a whole model, so it takes no `lab`, `sta`, `srew` or `trew`",
        )
        .in_file(&path));
    }
    let options = &ReadOptions { arithmetic: Arithmetic::new(options.exact), ..options.clone() };
    let mut model = match input.format {
        Format::Explicit => explicit::read(input, options, progress),
        Format::Drn => drn::read(input, options, progress),
        Format::Umb => umb::read(input, options, progress),
        Format::Source => unreachable!("a source lists no states"),
    }
    .map_err(|error| error.in_file(&path))?;
    if options.exact {
        model.kind.require_exact().map_err(|error| error.in_file(&path))?;
    }
    if is_explicit {
        supply_state_number(&mut model, options);
    }
    Ok(model)
}

/// A model without variables has its state number for one, if that is asked for by name.
pub(crate) fn supply_state_number(model: &mut Model, options: &ReadOptions) {
    if model.declared_variables.is_empty() && options.variables.names().iter().any(|name| name == STATE_NUMBER) {
        model.add_state_number(STATE_NUMBER);
    }
}

/// The files that make up the model at `path`, the main one first.
pub fn model_files(path: impl AsRef<Path>, options: &ReadOptions) -> Vec<PathBuf> {
    let path = path.as_ref();
    let is_whole = Name::of(path).extension == "pexp"
        || Format::named(path).is_ok_and(|named| named.is_some_and(|format| format != Format::Explicit));
    std::iter::once(path.to_owned()).chain(explicit::Siblings::find(path, is_whole, options).into_paths()).collect()
}
