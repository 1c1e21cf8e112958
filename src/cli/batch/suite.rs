//! Finds the models of a suite, and where each one's quotient goes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

use simmin::files::{split_ending, with_ending};
use walkdir::WalkDir;

use super::Args;
use crate::cli::Outcome;

pub struct Entry {
    /// Its path within the suite, with `/` on every system.
    pub name: String,
    pub input: PathBuf,
    pub output: PathBuf,
    /// Why it cannot even be tried.
    pub obstacle: Option<String>,
}

#[derive(Debug, Clone, Copy)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let shard = text
            .split_once('/')
            .and_then(|(index, count)| Some(Self { index: index.parse().ok()?, count: count.parse().ok()? }));
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.index))
            .ok_or("expected I/N with I from 1 to N, as in 2/8")
    }
}

fn is_model(path: &Path) -> bool {
    matches!(split_ending(path).1.to_ascii_lowercase().split('.').nth(1), Some("tra" | "pexp"))
}

/// The path from the root, with `..` taken out but links left as they are, so that the layout is the one the user sees.
fn absolute(path: &Path) -> Outcome<PathBuf> {
    let mut clean = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        if part == Component::ParentDir {
            clean.pop();
        } else {
            clean.push(part);
        }
    }
    Ok(clean)
}

/// The deepest folder that holds all the inputs. The output mirrors what lies below it.
fn common_folder(inputs: &[PathBuf]) -> Outcome<PathBuf> {
    let mut common: Option<PathBuf> = None;
    for input in inputs {
        let mut folder = absolute(input)?;
        if !input.is_dir() {
            folder.pop();
        }
        let shared = |common: PathBuf| {
            common.components().zip(folder.components()).take_while(|(a, b)| a == b).map(|(a, _)| a).collect()
        };
        common = Some(common.map_or_else(|| folder.clone(), shared));
    }
    Ok(common.unwrap_or_default())
}

/// The models of this shard. They are sorted by their paths within the suite, so every machine splits it alike.
pub fn find(args: &Args) -> Outcome<Vec<Entry>> {
    let root = common_folder(&args.inputs)?;
    let is_out_dir = |path: &Path| path.is_dir() && same_file::is_same_file(path, &args.out_dir).unwrap_or(false);
    if is_out_dir(&root) {
        return Err(
            "--out-dir is the folder of the models, so the quotients would overwrite them; choose another".into()
        );
    }
    let mut found: BTreeMap<PathBuf, (PathBuf, Option<String>)> = BTreeMap::new();
    for input in &args.inputs {
        for item in WalkDir::new(input).follow_links(true).into_iter().filter_entry(|item| !is_out_dir(item.path())) {
            let (path, obstacle) = match item {
                Ok(item) if item.file_type().is_dir() || item.depth() > 0 && !is_model(item.path()) => continue,
                Ok(item) => (item.into_path(), None),
                Err(error) => match error.path() {
                    // A link back to a folder above, or a broken one that is no model, hides nothing.
                    Some(path)
                        if error.loop_ancestor().is_none()
                            && (error.depth() == 0 || path.is_dir() || is_model(path)) =>
                    {
                        (path.to_owned(), Some(error.to_string()))
                    }
                    _ => continue,
                },
            };
            found.insert(absolute(&path)?.strip_prefix(&root)?.to_owned(), (path, obstacle));
        }
    }
    if found.is_empty() {
        return Err("no .tra or .pexp file was found".into());
    }

    let inputs: HashSet<PathBuf> = found.values().filter_map(|(input, _)| input.canonicalize().ok()).collect();
    let mut owners: HashMap<PathBuf, String> = HashMap::new();
    let entry = |(relative, (input, obstacle)): (PathBuf, (PathBuf, Option<String>))| {
        let name = relative.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/");
        let (stem, own_ending) = split_ending(args.out_dir.join(&relative));
        let ending = args.format.as_ref().map_or(own_ending, |ending| format!(".{}", ending.trim_start_matches('.')));
        let output = with_ending(&stem, &ending.to_ascii_lowercase());
        let overwrites = output.canonicalize().is_ok_and(|output| inputs.contains(&output));
        let obstacle = obstacle
            .or(overwrites.then(|| format!("its quotient would overwrite the model {}", output.display())))
            .or(owners
                .insert(output.clone(), name.clone())
                .map(|owner| format!("its quotient would have the same name as that of {owner}")));
        Entry { name, input, output, obstacle }
    };
    let Shard { index, count } = args.shard.unwrap_or(Shard { index: 1, count: 1 });
    // All entries are made before any is left out, so that every shard sees the same clashes.
    let entries: Vec<Entry> = found.into_iter().map(entry).collect();
    Ok(entries.into_iter().skip(index - 1).step_by(count).collect())
}

/// The property files beside a model: `model.props`, or else ones named after its source, like `model.pm.props`.
pub fn sibling_props(model: &Path) -> Vec<PathBuf> {
    let stem = split_ending(model).0;
    let with_infix = |infix: &str| -> Vec<PathBuf> {
        let either_case = |extension: &str| {
            [extension.to_owned(), extension.to_ascii_uppercase()]
                .map(|extension| with_ending(&stem, &format!("{infix}.{extension}")))
                .into_iter()
                .find(|path| path.is_file())
        };
        ["props", "pctl", "csl"].into_iter().filter_map(either_case).collect()
    };
    ["", ".prism", ".pm", ".nm", ".sm"].into_iter().map(with_infix).find(|files| !files.is_empty()).unwrap_or_default()
}
