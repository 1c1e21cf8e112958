//! Shrinks probabilistic models by simulation, before they are checked.
//!
//! [`read`] turns a PRISM source or an explicit file into a [`Model`], and a [`ModelBuilder`] makes one in memory.
//! [`minimise`] turns that into a [`Quotient`], for the labels and rewards or the [`Properties`] that
//! [`MinimiseOptions`] name, and [`Quotient::write`] hands it to PRISM or Storm. [`lift`] takes a strategy back to the
//! model. [`preorder`], [`simulates`] and [`compare`] ask about a [`Relation`] itself.
//!
//! The library prints nothing. It reports to a [`Progress`], for which `&()` will do, and returns warnings
//! and each [`Error`] as values. It runs on rayon's current thread pool, and its results do not depend on
//! the number of threads. Make options with `default()` and set their fields.
//!
//! ```
//! use simmin::{MinimiseOptions, ReadOptions, WriteOptions};
//!
//! let model = simmin::read("fixtures/relay.tra", &ReadOptions::default(), &())?;
//!
//! let mut options = MinimiseOptions::default();
//! options.properties.add_text(r#"Pmax=? [ F<=8 "delivered" ]"#)?;
//! let quotient = simmin::minimise(&model, &options, &())?;
//! assert!(quotient.model().size().states < model.size().states);
//!
//! let folder = tempfile::tempdir()?;
//! let written = quotient.write(folder.path().join("small.tra"), &WriteOptions::default(), &())?;
//! assert!(written.next_command.starts_with("prism -importmodel"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod arithmetic;
mod bisimulation;
mod certify;
mod check;
mod error;
mod evaluate;
mod exact;
mod explore;
mod export;
mod expression;
mod flow;
mod format;
mod import;
mod io;
mod language;
mod lp;
mod memory;
mod minimise;
mod model;
mod number;
mod parallel;
mod progress;
mod property;
mod purpose;
mod relation;
mod simulation;
mod solve;
mod soundness;
mod truncate;

pub use certify::{Failure, Verification, verify, verify_comparison};
pub use check::{Answer, CheckOptions, Estimate, Subject, Verdict, check};
pub use error::{Error, ErrorKind, Result};
pub use export::{NextCommand, Written};
pub use format::{ReadOptions, WriteOptions};
pub use import::{lift_file, read};
pub use lp::LpSolver;
pub use minimise::{MinimiseOptions, Quotient, Report, Strategy, StrategyStyle, lift, minimise};
pub use model::{Actions, Building, ChoiceBuilder, Model, ModelBuilder, ModelType, Selection, Size};
pub use progress::Progress;
pub use property::{Constant, Properties};
pub use purpose::{BuildOptions, Extent};
pub use relation::Relation;
pub use simulation::{
    Algorithm, Comparison, Preorder, SimulationOptions, certify_comparison, compare, preorder, simulates,
};
pub use soundness::Reduction;

/// For programs that manage many runs: which files a model has, how they are named, and output that is never left half-written.
pub mod files {
    pub use crate::format::model_files;
    pub use crate::io::name::{split_ending, with_ending};
    pub use crate::io::read_text;
    pub use crate::io::staging::{abandon_output_and_exit, remove_abandoned_output, write_whole};
}
