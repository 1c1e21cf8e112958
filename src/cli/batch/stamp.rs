//! The hidden file beside a quotient that says what it was made from, for `--resume`.
//!
//! It is written last and holds a hash of every output file. So whenever a run is killed, the stamp is
//! missing, unreadable or wrong about some file, and the model is done again.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use simmin::files::{split_ending, with_ending};

use crate::cli::Outcome;
use crate::cli::check::record::Record;
use crate::cli::summary::Figures;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Content {
    format: u32,
    /// A hash of the release, the options and the input files.
    recipe: String,
    /// For each output file: what follows the output's stem in its name, and its hash.
    files: Vec<(String, String)>,
    figures: Vec<Figures>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    answers: Vec<Record>,
}

pub struct Stamp {
    path: PathBuf,
    /// The output without its ending.
    stem: PathBuf,
    recipe: String,
}

fn hash_of(path: &Path) -> io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string())
}

impl Stamp {
    pub fn new(output: &Path, options: &str, inputs: &[PathBuf]) -> Outcome<Self> {
        let mut recipe = format!("{}\n{options}", env!("CARGO_PKG_VERSION"));
        for input in inputs {
            let hash = hash_of(input).map_err(|error| format!("{}: cannot read the file: {error}", input.display()))?;
            recipe += &format!("\n{:?} {hash}", input.file_name());
        }
        let mut name = std::ffi::OsString::from(".");
        name.extend([output.file_name().unwrap_or_default(), ".simmin".as_ref()]);
        let stem = split_ending(output).0;
        Ok(Self { path: output.with_file_name(name), stem, recipe: blake3::hash(recipe.as_bytes()).to_string() })
    }

    /// Whether a batch has written here before, so that what it left may be cleared away.
    pub fn exists(&self) -> bool {
        self.path.exists()
    }

    /// The figures of the earlier run, if its output is whole and was made by this recipe.
    pub fn still_true(&self) -> Option<Vec<Figures>> {
        Some(self.content()?.figures)
    }

    /// Likewise its answers.
    pub fn answers(&self) -> Option<Vec<Record>> {
        Some(self.content()?.answers)
    }

    fn content(&self) -> Option<Content> {
        let content: Content = serde_json::from_slice(&std::fs::read(&self.path).ok()?).ok()?;
        let is_intact = |(ending, hash): &(String, String)| {
            hash_of(&with_ending(&self.stem, ending)).is_ok_and(|found| found == *hash)
        };
        (content.format == FORMAT && content.recipe == self.recipe && content.files.iter().all(is_intact))
            .then_some(content)
    }

    pub fn write(self, files: &[PathBuf], figures: &[Figures], answers: &[Record]) -> Outcome<()> {
        let stem = self.stem.as_os_str().len();
        let ending =
            |file: &PathBuf| String::from_utf8_lossy(&file.as_os_str().as_encoded_bytes()[stem..]).into_owned();
        let files = files.iter().map(|file| Ok((ending(file), hash_of(file)?))).collect::<io::Result<_>>()?;
        let content = Content {
            format: FORMAT,
            recipe: self.recipe,
            files,
            figures: figures.to_vec(),
            answers: answers.to_vec(),
        };
        std::fs::write(&self.path, serde_json::to_string_pretty(&content)? + "\n")
            .map_err(|error| format!("{}: cannot write the file: {error}", self.path.display()).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_of_earlier_formats_still_vouch_for_their_files() {
        for name in ["format1", "format2"] {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name);
            let path = folder.join(".relay.tra.simmin");
            let Content { recipe, .. } = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
            let figures = Stamp { path, stem: folder.join("relay"), recipe }.still_true().unwrap();
            assert_eq!((figures[0].before.unwrap().states, figures[0].after.states), (81, 33));
        }
    }
}
