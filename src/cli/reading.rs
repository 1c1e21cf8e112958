//! The options that say how a model is read, and how one is written.

use std::path::{Path, PathBuf};

use simmin::{Model, ModelType, Progress, ReadOptions, WriteOptions};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    /// The model's type, in place of what the file says: dtmc, ctmc, mdp, ctmdp, lts, ma, idtmc, imdp or smg; or fps, for a chain whose
    /// probabilities may sum to less than 1
    #[arg(long = "type", value_name = "TYPE")]
    model_type: Option<ModelType>,
    /// Rescale rows of probabilities that were rounded and sum to within 1 % of 1
    #[arg(long, alias = "normalize")]
    normalise: bool,
    /// Take decimals and fractions for the rationals that they spell, round nothing, and write fractions
    #[arg(long)]
    exact: bool,
    /// Stop building a source beyond this many states [default: when memory runs short]
    #[arg(long, value_name = "N")]
    max_states: Option<u64>,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.model_type = self.model_type;
        options.normalise = self.normalise;
        options.exact = self.exact;
        options.building.max_states = self.max_states;
        options
    }
}

/// The reading of one model, whose files can be named.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct ReadingOne {
    #[command(flatten)]
    reading: Reading,
    /// Read the labels from this file, and not from the .lab beside the input
    #[arg(long, value_name = "FILE")]
    lab: Option<PathBuf>,
    /// Read the variables from this file, and not from the .sta beside the input
    #[arg(long, value_name = "FILE")]
    sta: Option<PathBuf>,
    /// Read state rewards from this file, and no rewards from beside the input; repeat it for each structure
    #[arg(long, value_name = "FILE")]
    srew: Vec<PathBuf>,
    /// Read transition rewards from this file, likewise; they are paired with --srew by position
    #[arg(long, value_name = "FILE")]
    trew: Vec<PathBuf>,
}

impl ReadingOne {
    pub fn options(&self) -> ReadOptions {
        let mut options = self.reading.options();
        options.lab.clone_from(&self.lab);
        options.sta.clone_from(&self.sta);
        options.srew.clone_from(&self.srew);
        options.trew.clone_from(&self.trew);
        options
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Writing {
    /// Remove an earlier run's reward and property files that would pass for part of the output
    #[arg(long)]
    force: bool,
    /// Start .tra, .sta and .lab files with headings, which PRISM's releases up to 4.10.1 reject
    #[arg(long)]
    headings: bool,
    /// Wait until the output is on the disk before moving it into place, so that it survives a power cut
    #[arg(long)]
    sync: bool,
}

impl Writing {
    pub fn options(&self) -> WriteOptions {
        let mut options = WriteOptions::default();
        options.force = self.force;
        options.headings = self.headings;
        options.sync = self.sync;
        options
    }
}

/// The reading of one model by itself, where there are no properties to share the constants with.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct ReadingAlone {
    #[command(flatten)]
    reading: ReadingOne,
    #[command(flatten)]
    constants: Constants,
}

impl ReadingAlone {
    pub fn options(&self) -> ReadOptions {
        self.constants.add_to(self.reading.options())
    }

    /// The model, with the files that it was read from. `narrow` says what the subcommand can do without.
    pub fn read(
        &self,
        path: &Path,
        narrow: impl FnOnce(&mut ReadOptions),
        progress: &dyn Progress,
    ) -> simmin::Result<(Model, Vec<PathBuf>)> {
        let mut options = self.options();
        narrow(&mut options);
        Ok((simmin::read(path, &options, progress)?, simmin::files::model_files(path, &options)))
    }
}

/// The constants of a source.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Constants {
    /// Values for the constants that a source leaves open, as in N=20,K=4
    #[arg(long = "const", value_name = "NAME=VALUE")]
    constants: Vec<String>,
}

impl Constants {
    pub fn add_to(&self, mut options: ReadOptions) -> ReadOptions {
        options.building.constants.clone_from(&self.constants);
        options
    }
}
