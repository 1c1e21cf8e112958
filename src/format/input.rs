//! Opens a model's main file, and tells its format.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::decode::{self, Decoded};
use crate::io::name::Name;
use crate::io::shell::shell_word;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// Transitions, with the rest of the model in files beside them.
    Tra,
    /// PRISM's explicit files as sections of one.
    Pexp,
    /// A program in PRISM's modelling language.
    Source,
}

impl Format {
    /// Refuses the files that people may well pass but that simmin does not read.
    fn of(path: &Path) -> Result<Self> {
        let name = Name::of(path);
        let cause = match name.extension.as_str() {
            "prism" | "pm" | "nm" | "sm" | "ma" => return Ok(Self::Source),
            "pexp" => return Ok(Self::Pexp),
            "umb" => format!(
                "the binary .umb format is not supported; convert it with: prism -importmodel {} -exportmodel {}",
                shell_word(path),
                shell_word(&name.with_ending(".all"))
            ),
            "drn" | "dot" | "jani" => {
                format!("simmin does not read .{} files; give a .tra or .pexp file", name.extension)
            }
            "lab" | "sta" | "srew" | "trew" | "all" => {
                format!("give the model's transitions, {}", name.sibling("tra").display())
            }
            _ => return Ok(Self::Tra),
        };
        Err(Error::new(cause).in_file(path))
    }
}

/// A file is opened only once, since it may be a pipe.
pub struct Input {
    pub path: PathBuf,
    pub format: Format,
    pub(super) content: Decoded,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let format = Format::of(path)?;
        let content = decode::open(path).map_err(|error| Error::unreadable(path, &error))?;
        Ok(Self { path: path.to_owned(), format, content })
    }

    /// The whole text, which may have at most `limit` bytes.
    #[allow(dead_code, reason = "only a source is read whole")]
    pub fn into_text(self, limit: u64) -> Result<String> {
        crate::io::read_rest(self.content, &self.path, limit)
    }
}
