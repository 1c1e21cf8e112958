//! Finds the files that make up a model.

use std::path::{Path, PathBuf};

use super::heading::Preamble;
use crate::format::options::ReadOptions;
use crate::io::name::{Name, SUFFIXES};
use crate::io::text::Text;
use crate::io::token::{fields, whole_number};
use crate::model::Selection;

/// The files to read besides the main one.
#[derive(Default)]
pub struct Siblings {
    pub lab: Option<PathBuf>,
    pub sta: Option<PathBuf>,
    pub srew: Vec<PathBuf>,
    pub trew: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

impl Siblings {
    /// Those named in the options, and for the rest those that PRISM would find. A `.pexp` has none of its own.
    pub fn find(path: &Path, options: &ReadOptions) -> Self {
        let name = Name::of(path);
        let mut found = Self::default();
        if name.extension != "pexp" {
            (found.lab, found.sta) = (find_sibling(&name, "lab"), find_sibling(&name, "sta"));
            if options.srew.is_empty() && options.trew.is_empty() {
                found.srew = found.reward_files(path, &name, "srew");
                found.trew = found.reward_files(path, &name, "trew");
            }
        }
        found.lab = options.lab.clone().or(found.lab);
        found.sta = options.sta.clone().or(found.sta);
        found.srew.extend_from_slice(&options.srew);
        found.trew.extend_from_slice(&options.trew);
        if options.rewards == Selection::NONE {
            found.warnings.clear();
        }
        found
    }

    /// `model.srew`, or else `model1.srew`, `model2.srew` and so on.
    fn reward_files(&mut self, path: &Path, name: &Name, extension: &str) -> Vec<PathBuf> {
        if let Some(only) = find_sibling(name, extension) {
            return vec![only];
        }
        let mut files = Vec::new();
        while let Some(file) = find_sibling(&name.numbered(files.len() + 1), extension) {
            let rival = name.numbered(files.len() + 1);
            if is_a_model(&rival) {
                if first_count(&file) != first_count(path) {
                    break;
                }
                self.warnings.push(format!(
                    "{} is read as PRISM would read it, but may belong to the model {}; --srew and --trew name the files outright",
                    file.display(),
                    rival.stem.display()
                ));
            }
            files.push(file);
        }
        files
    }

    pub fn into_paths(self) -> impl Iterator<Item = PathBuf> {
        self.lab.into_iter().chain(self.sta).chain(self.srew).chain(self.trew)
    }
}

/// The number of states that a file declares.
fn first_count(path: &Path) -> Option<u64> {
    let mut text = path.is_file().then(|| Text::open(path).ok())??;
    Preamble::read(&mut text).ok()?;
    whole_number(fields(&text.expect_row("").ok()?.text).next()?, "").ok()
}

/// The sibling that exists. One that is compressed differently counts too, unless it has a `.tra` of its own.
pub fn find_sibling(name: &Name, extension: &str) -> Option<PathBuf> {
    let orphan = |suffix: &&str| name.existing(extension, suffix).filter(|_| name.existing("tra", suffix).is_none());
    name.existing(extension, &name.suffix).or_else(|| SUFFIXES.iter().find_map(orphan))
}

/// Whether a `.tra` with this stem exists.
pub fn is_a_model(name: &Name) -> bool {
    SUFFIXES.iter().any(|suffix| name.existing("tra", suffix).is_some())
}
