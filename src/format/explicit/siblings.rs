//! Finds the files that make up a model.

use std::path::{Path, PathBuf};

use super::heading::Preamble;
use super::tra::Dialect;
use crate::format::options::ReadOptions;
use crate::io::name::{Name, SUFFIXES, folder_of};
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
    pub foreign: Vec<ForeignRewards>,
    pub warnings: Vec<String>,
}

/// A reward structure under the file names of Storm or MRMC.
pub struct ForeignRewards {
    pub dialect: Dialect,
    pub name: Option<String>,
    /// For the states and for the transitions.
    pub files: [Option<PathBuf>; 2],
}

impl Siblings {
    /// Those named in the options, and for the rest those that PRISM would find. A file that `is_whole` has none of its own.
    pub fn find(path: &Path, is_whole: bool, options: &ReadOptions) -> Self {
        let name = Name::of(path);
        let mut found = Self::default();
        if !is_whole {
            (found.lab, found.sta) = (find_sibling(&name, "lab"), find_sibling(&name, "sta"));
            if options.srew.is_empty() && options.trew.is_empty() {
                found.srew = found.reward_files(path, &name, "srew");
                found.trew = found.reward_files(path, &name, "trew");
                if found.srew.is_empty() && found.trew.is_empty() && options.rewards != Selection::NONE {
                    found.foreign = foreign_rewards(&name);
                }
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
                    "{} is read as PRISM would read it, but may belong to the model {}; `srew` and `trew` name the files outright",
                    file.display(),
                    rival.stem.display()
                ));
            }
            files.push(file);
        }
        files
    }

    pub fn into_paths(self) -> impl Iterator<Item = PathBuf> {
        let foreign = self.foreign.into_iter().flat_map(|structure| structure.files).flatten();
        self.lab.into_iter().chain(self.sta).chain(self.srew).chain(self.trew).chain(foreign)
    }
}

/// Storm's `m.state.rew` and `m.trans.rew`, perhaps as in `m.cost.state.rew`, and MRMC's `m.rew` and `m.rewi`.
fn foreign_rewards(name: &Name) -> Vec<ForeignRewards> {
    let prefix = format!("{}.", name.stem.file_name().unwrap_or_default().display());
    let title = |entry: std::fs::DirEntry| {
        let file = entry.file_name();
        let (title, rest) = file.to_str()?.strip_prefix(&prefix)?.split_once('.')?;
        let is_rewards = ["state.rew", "trans.rew"].iter().any(|ending| rest.to_ascii_lowercase().starts_with(ending));
        let rival = Name { stem: name.with_ending(&format!(".{title}")), ..name.clone() };
        (is_rewards && !is_a_model(&rival)).then(|| (Some(title.to_owned()), rival))
    };
    let mut stems: Vec<_> =
        std::fs::read_dir(folder_of(&name.stem)).into_iter().flatten().flatten().filter_map(title).collect();
    stems.push((None, name.clone()));
    stems.sort_by(|a, b| a.0.cmp(&b.0));
    stems.dedup_by(|a, b| a.0 == b.0);
    let structure = |dialect, title, name: &Name, endings: [&str; 2]| ForeignRewards {
        dialect,
        name: title,
        files: endings.map(|ending| find_sibling(name, ending)),
    };
    let storm =
        stems.into_iter().map(|(title, name)| structure(Dialect::Storm, title, &name, ["state.rew", "trans.rew"]));
    let all = storm.chain([structure(Dialect::Mrmc, None, name, ["rew", "rewi"])]);
    all.filter(|structure| structure.files != [None, None]).collect()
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
    name.existing(extension, &name.suffix)
        .or_else(|| SUFFIXES.iter().filter(|&&other| other != name.suffix).find_map(orphan))
}

/// Whether a `.tra` with this stem exists.
pub fn is_a_model(name: &Name) -> bool {
    SUFFIXES.iter().any(|suffix| name.existing("tra", suffix).is_some())
}
