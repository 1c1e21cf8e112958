//! What to check, and how precisely.

use std::path::{Path, PathBuf};

use crate::format::{ReadOptions, WriteOptions};
use crate::minimise::MinimiseOptions;
use crate::model::Model;
use crate::property::Properties;

/// Options for [`check`](crate::check).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The properties to answer, with the constants for them and for a source. A range, as in `T=0:0.5:10`, gives an
    /// answer for each of its values, and may be for a constant of the source too.
    pub properties: Properties,
    /// How far apart the bounds may be, as a share of the value. The default is 2e-6.
    pub precision: f64,
    /// How to read a file.
    pub reading: ReadOptions,
    /// Build every state of a source, and reduce nothing on the way.
    pub build_all: bool,
    /// If a property is refused, give it that [verdict](crate::Verdict::Refused), and go on to the next.
    pub keep_going: bool,
    /// Where to write the quotient for a property that simmin cannot answer. The property's name is added to this one.
    pub quotient: Option<PathBuf>,
    /// How that quotient is made, and which reductions a source gets. Its own properties are passed over.
    pub minimising: MinimiseOptions,
    /// How that quotient is written.
    pub writing: WriteOptions,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self {
            properties: Properties::default(),
            precision: 2e-6,
            reading: ReadOptions::default(),
            build_all: false,
            keep_going: false,
            quotient: None,
            minimising: MinimiseOptions { eliminate: true, ..MinimiseOptions::default() },
            writing: WriteOptions::default(),
        }
    }
}

/// What [`check`](crate::check) takes: a path or a model, by reference.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// Anything that [`read`](crate::read) takes. A source is built for each property, as far as that needs.
    File(&'a Path),
    /// A model in memory.
    Model(&'a Model),
}

impl<'a, T: AsRef<Path> + ?Sized> From<&'a T> for Subject<'a> {
    fn from(path: &'a T) -> Self {
        Self::File(path.as_ref())
    }
}

impl<'a> From<&'a Model> for Subject<'a> {
    fn from(model: &'a Model) -> Self {
        Self::Model(model)
    }
}
