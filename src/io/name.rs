//! What a file's name says: its format, its compression, and the names of its siblings.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Xz,
}

pub const SUFFIXES: [&str; 4] = ["", ".gz", ".gzip", ".xz"];

fn extension(path: &Path) -> &str {
    path.extension().and_then(OsStr::to_str).unwrap_or("")
}

impl Compression {
    pub fn of(path: &Path) -> Option<Self> {
        match extension(path).to_ascii_lowercase().as_str() {
            "gz" | "gzip" => Some(Self::Gzip),
            "xz" => Some(Self::Xz),
            _ => None,
        }
    }
}

/// A path in three parts, as in `dir/model`, `tra` and `.gz`.
#[derive(Debug, Clone)]
pub struct Name {
    pub stem: PathBuf,
    /// In lower case.
    pub extension: String,
    pub suffix: String,
}

impl Name {
    pub fn of(path: &Path) -> Self {
        let (plain, suffix) = match Compression::of(path) {
            Some(_) => (path.with_extension(""), format!(".{}", extension(path))),
            None => (path.to_owned(), String::new()),
        };
        Self { stem: plain.with_extension(""), extension: extension(&plain).to_ascii_lowercase(), suffix }
    }

    pub fn with_ending(&self, ending: &str) -> PathBuf {
        with_ending(&self.stem, ending)
    }

    /// The name of the model `model2`, for the model `model` and the number 2.
    pub fn numbered(&self, number: usize) -> Self {
        Self { stem: self.with_ending(&number.to_string()), ..self.clone() }
    }

    /// Where PRISM looks for the sibling with this extension.
    pub fn sibling(&self, extension: &str) -> PathBuf {
        self.with_ending(&format!(".{extension}{}", self.suffix))
    }

    /// The file with this stem, extension and suffix, in either case.
    pub fn existing(&self, extension: &str, suffix: &str) -> Option<PathBuf> {
        let cases = |text: &str| {
            let both = [text.to_ascii_lowercase(), text.to_ascii_uppercase()];
            both.into_iter().take(if text.is_empty() { 1 } else { 2 })
        };
        let endings = cases(extension).flat_map(|own| cases(suffix).map(move |suffix| format!(".{own}{suffix}")));
        endings.map(|ending| self.with_ending(&ending)).find(|path| path.exists())
    }
}

/// A path as its stem and its ending, which is its extension with any that marks compression, as in `.tra.gz`.
pub fn split_ending(path: impl AsRef<Path>) -> (PathBuf, String) {
    let path = path.as_ref();
    let stem = Name::of(path).stem;
    let ending = path.as_os_str().as_encoded_bytes().get(stem.as_os_str().len()..).unwrap_or_default();
    (stem, String::from_utf8_lossy(ending).into_owned())
}

/// The path with more text after its last letter, which undoes [`split_ending`].
pub fn with_ending(stem: impl AsRef<Path>, ending: &str) -> PathBuf {
    let mut path = stem.as_ref().as_os_str().to_owned();
    path.push(ending);
    path.into()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
