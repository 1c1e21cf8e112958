//! What the tests share.

pub mod built;
pub mod fractional;
pub mod importer;
pub mod plain;
pub mod random;
pub mod random_property;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use simmin::{MinimiseOptions, Model, Quotient, ReadOptions, WriteOptions};

use self::plain::Plain;

pub const BINARY: &str = env!("CARGO_BIN_EXE_simmin");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A temporary folder to run the command in.
pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Exit code 2, with each of these on standard error.
    #[track_caller]
    pub fn fails_with(self, parts: &[&str]) -> Self {
        assert_eq!(self.code, Some(2), "{}{}", self.stdout, self.stderr);
        assert_contains(&self.stderr, parts);
        self
    }

    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{}{}", self.stdout, self.stderr))
    }
}

#[track_caller]
pub fn assert_contains(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

/// Splits at spaces, except between single quotes.
fn words(line: &str) -> Vec<&str> {
    line.split('\'')
        .enumerate()
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .collect()
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    /// With a copy of the bundled models.
    pub fn with_fixtures() -> Self {
        let folder = Self::new();
        folder.copy_fixtures("", "");
        folder
    }

    /// Copies the fixtures whose names start so, and puts `prefix` before each name.
    pub fn copy_fixtures(&self, start: &str, prefix: &str) {
        for entry in fs::read_dir(project("fixtures")).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if entry.path().is_file() && name.starts_with(start) {
                self.write(&format!("{prefix}{name}"), fs::read(entry.path()).unwrap());
            }
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Everything below a subfolder, hidden or not. A folder has no content.
    pub fn snapshot(&self, below: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = walkdir::WalkDir::new(self.path(below)).min_depth(1).into_iter().map(Result::unwrap);
        let name = |path: &Path| path.strip_prefix(self.path(below)).unwrap().display().to_string();
        entries.map(|entry| (name(entry.path()), fs::read(entry.path()).unwrap_or_default())).collect()
    }

    pub fn command(&self, line: &str) -> std::process::Command {
        let mut command = std::process::Command::new(BINARY);
        command.args(words(line)).current_dir(self.path(""));
        command
    }

    pub fn run(&self, line: &str) -> Run {
        finish(self.command(line))
    }

    /// Runs a line of shell, in which `$SIMMIN` is the command.
    pub fn shell(&self, script: &str) -> Run {
        let mut command = std::process::Command::new("bash");
        command.args(["-c", script]).env("SIMMIN", BINARY).current_dir(self.path(""));
        finish(command)
    }

    /// The number of states that the main job leaves of `in.tra`.
    #[track_caller]
    pub fn states_left(&self, flags: &str) -> u64 {
        self.run(&format!("in.tra out.tra --force --json {flags}")).succeeds().json()["after"]["states"]
            .as_u64()
            .unwrap()
    }

    pub fn load(&self, plain: &Plain) -> Model {
        plain.write(&self.path("in"));
        simmin::read(self.path("in.tra"), &ReadOptions::default(), &()).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Minimises through the library, and reads the written files back with the tests' own reader.
    pub fn minimise(&self, model: &Model, options: &MinimiseOptions) -> simmin::Result<(Quotient, Plain)> {
        let quotient = simmin::minimise(model, options, &())?;
        let mut writing = WriteOptions::default();
        writing.force = true;
        quotient.write(self.path("out.tra"), &writing, &())?;
        Ok((quotient, Plain::read(&self.path("out"))))
    }
}

fn finish(command: std::process::Command) -> Run {
    let output = assert_cmd::Command::from_std(command).timeout(std::time::Duration::from_secs(300)).output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Run { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}
