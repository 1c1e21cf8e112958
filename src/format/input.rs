//! Opens a model's main file, and tells its format: by its name, or else by its content.

use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::archive::Archive;
use crate::io::decode::{self, Allowance, Decoded};
use crate::io::name::Name;

/// How much of a file is looked at. A source may start with a long comment.
const SAMPLE: usize = 64 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// PRISM's explicit files, in any dialect: side by side, or as sections of one.
    Explicit,
    Drn,
    Umb,
    /// A program in PRISM's modelling language, or in JANI.
    Source,
}

impl Format {
    /// What the name says, if anything. It refuses files that people may well pass but that simmin does not read.
    pub(super) fn named(path: &Path) -> Result<Option<Self>> {
        let name = Name::of(path);
        Ok(Some(match name.extension.as_str() {
            "tra" | "pexp" => Self::Explicit,
            "drn" => Self::Drn,
            "umb" => Self::Umb,
            "prism" | "pm" | "nm" | "sm" | "ma" | "smg" | "jani" => Self::Source,
            "dot" => return Err(Error::new("simmin does not read .dot files; give the model that the picture shows")),
            "lab" | "sta" | "srew" | "trew" | "all" => {
                return Err(Error::new(format!("give the model's transitions, {}", name.sibling("tra").display())));
            }
            _ => return Ok(None),
        }))
    }

    /// Whatever is nothing else goes to the explicit reader, whose errors name the line.
    fn of_text(start: &str) -> Self {
        let code = start.lines().map(|line| line.split("//").next().unwrap_or("").trim());
        let mut lines = code.filter(|line| !line.is_empty());
        let Some(first) = lines.next() else {
            return if start.contains("//") { Self::Source } else { Self::Explicit };
        };
        let is_row = |line: &str| line.starts_with(|c: char| c.is_ascii_digit() || "#-*".contains(c));
        let word = first.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or("");
        let types = "dtmc ctmc mdp ctmdp ma lts probabilistic stochastic nondeterministic pta pomdp popta smg csg tptg";
        let declarations = "const rate prob formula global module label rewards init system player";
        match first.as_bytes()[0] {
            b'@' => Self::Drn,
            b'{' => Self::Source,
            // Storm's dialect also starts with the type.
            _ if word == first && lines.next().is_none_or(is_row) => Self::Explicit,
            _ if types.split(' ').chain(declarations.split(' ')).any(|known| known == word) => Self::Source,
            _ if first.starts_with("/*") => Self::Source,
            _ => Self::Explicit,
        }
    }
}

/// A file is opened only once, since it may be a pipe.
pub struct Input {
    pub path: PathBuf,
    pub format: Format,
    /// Decoded text, or for `Umb` the bytes of the archive.
    pub(super) content: Decoded,
    pub(super) allowance: Allowance,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let named = Format::named(path).map_err(|error| error.in_file(path))?;
        let unreadable = |error| Error::unreadable(path, &error);
        let (bytes, allowance) = decode::unpack(path).map_err(unreadable)?;
        let (mut content, is_umb) = unwrap(bytes, named).map_err(unreadable)?;
        let format = match named {
            _ if is_umb => Format::Umb,
            Some(format) => format,
            None => {
                let start = decode::peek(&mut content, SAMPLE).map_err(unreadable)?;
                Format::of_text(&String::from_utf8_lossy(&start))
            }
        };
        Ok(Self { path: path.to_owned(), format, content, allowance })
    }

    /// Whether it is a source in JANI.
    pub fn is_jani(&mut self) -> Result<bool> {
        if self.format != Format::Source {
            return Ok(false);
        }
        let start = decode::peek(&mut self.content, SAMPLE).map_err(|error| Error::unreadable(&self.path, &error))?;
        Ok(Name::of(&self.path).extension == "jani" || start.trim_ascii_start().starts_with(b"{"))
    }

    /// The whole text, which may have at most `limit` bytes.
    pub fn into_text(self, limit: u64) -> Result<String> {
        crate::io::read_rest(self.content, &self.path, limit)
    }
}

/// The content, and whether it is an archive of arrays. Storm packs compressed text into an archive too.
fn unwrap(mut bytes: Decoded, named: Option<Format>) -> io::Result<(Decoded, bool)> {
    let start = decode::peek(&mut bytes, 4096)?;
    let has_arrays =
        || [&b"index.json\0"[..], b".bin\0"].iter().any(|name| memchr::memmem::find(&start, name).is_some());
    match (decode::starts_archive(&start), named) {
        (true, Some(Format::Umb)) => Ok((bytes, true)),
        (false, Some(Format::Umb)) => {
            Err(io::Error::other("a .umb file is a tar archive, and this is none or is cut off"))
        }
        (true, _) if has_arrays() => Ok((bytes, true)),
        (true, _) => Ok((decode::to_text(Archive::new(bytes).into_sole_file()?)?, false)),
        (false, _) => Ok((decode::to_text(bytes)?, false)),
    }
}
