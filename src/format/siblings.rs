//! Finds the files that make up a model.

use std::path::{Path, PathBuf};

use super::heading::Preamble;
use super::name::Name;
use super::text::Text;
use super::token::{fields, whole_number};
use super::{ReadOptions, Selection};
use crate::{Error, Result};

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
            (found.lab, found.sta) = (name.find("lab"), name.find("sta"));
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
        if let Some(only) = name.find(extension) {
            return vec![only];
        }
        let mut files = Vec::new();
        while let Some(file) = name.numbered(files.len() + 1).find(extension) {
            let rival = name.numbered(files.len() + 1);
            if rival.is_a_model() {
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
    let mut text = path.is_file().then(|| Text::open(path, false).ok())??;
    Preamble::read(&mut text).ok()?;
    whole_number(fields(&text.expect_row("").ok()?.text).next()?, "").ok()
}

/// Refuses, by name, the files that people may well pass but that hold no explicit model.
pub fn refuse_other_formats(path: &Path) -> Result<()> {
    let name = Name::of(path);
    let cause = match name.extension.as_str() {
        "prism" | "pm" | "nm" | "sm" => format!(
            "this is a PRISM source (.{}), and simmin reads explicit exports; make one with: prism {} -exportmodel {}",
            name.extension,
            super::shell_word(path),
            super::shell_word(&name.with_ending(".all"))
        ),
        "umb" => format!(
            "the binary .umb format is not supported; convert it with: prism -importmodel {} -exportmodel {}",
            super::shell_word(path),
            super::shell_word(&name.with_ending(".all"))
        ),
        "drn" | "dot" | "jani" => format!("simmin does not read .{} files; give a .tra or .pexp file", name.extension),
        "lab" | "sta" | "srew" | "trew" | "all" => {
            format!("give the model's transitions, {}", name.sibling("tra").display())
        }
        _ => return Ok(()),
    };
    Err(Error::new(cause).in_file(path))
}
