//! Finds the models of a suite, and where each one's quotient goes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

use simmin::files::{split_ending, with_ending};
use walkdir::WalkDir;

use super::Args;
use super::instances::{self, Constant, Instance, List};
use super::table::Status;
use crate::cli::Outcome;

pub struct Entry {
    /// Its path within the suite, with `/` on every system, and then the constants of an instance.
    pub name: String,
    pub input: PathBuf,
    pub output: PathBuf,
    pub instance: Instance,
    /// Whether the user gave this very file, and so expects it to be of a type that simmin has.
    pub is_named: bool,
    /// Whether a list gives the constants of other models in its folder, and leaves this one out.
    pub is_unlisted: bool,
    /// Why it is not even tried, and what that counts as.
    pub obstacle: Option<(Status, String)>,
}

impl Entry {
    pub fn is_source(&self) -> bool {
        has_extension(&self.input, &SOURCES)
    }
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

const EXPLICIT: [&str; 2] = ["tra", "pexp"];
pub const EXCHANGED: [&str; 2] = ["drn", "umb"];
const SOURCES: [&str; 7] = ["prism", "pm", "nm", "sm", "ma", "smg", "jani"];
/// The name of a folder's list of instances.
const LIST: &str = "models";
/// Likewise in the Quantitative Verification Benchmark Set.
const INDEX: &str = "index.json";

/// In lower case, and without what marks compression.
fn extension(path: &Path) -> String {
    split_ending(path).1.to_ascii_lowercase().split('.').nth(1).unwrap_or_default().to_owned()
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions.contains(&extension(path).as_str())
}

fn is_model(path: &Path) -> bool {
    [&EXPLICIT[..], &EXCHANGED, &SOURCES].iter().any(|extensions| has_extension(path, extensions))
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
fn common_folder<'a>(inputs: impl Iterator<Item = &'a PathBuf>) -> Outcome<PathBuf> {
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

/// A model's file, with what is known about it so far.
struct Found {
    input: PathBuf,
    is_named: bool,
    /// The constants of each line that lists it, or why that cannot be tried.
    lines: Vec<Result<Vec<Constant>, String>>,
}

/// Both are by absolute path.
#[derive(Default)]
struct Search {
    found: BTreeMap<PathBuf, Found>,
    commented: HashSet<PathBuf>,
}

impl Search {
    fn add(&mut self, input: PathBuf) -> Outcome<&mut Found> {
        Ok(self.found.entry(absolute(&input)?).or_insert(Found { input, is_named: false, lines: Vec::new() }))
    }

    fn add_list(&mut self, list: List) -> Outcome<()> {
        self.commented.extend(list.commented.iter().filter_map(|model| absolute(model).ok()));
        list.lines.into_iter().try_for_each(|(model, line)| self.add(model).map(|found| found.lines.push(line)))
    }

    fn walk(&mut self, input: &Path, args: &Args) -> Outcome<()> {
        let is_sought = |path: &Path| {
            has_extension(path, &EXPLICIT)
                || args.find.contains(&extension(path))
                || args.sources && has_extension(path, &SOURCES)
        };
        for item in
            WalkDir::new(input).follow_links(true).into_iter().filter_entry(|item| !is_out_dir(item.path(), args))
        {
            match item {
                Ok(item) if item.file_type().is_dir() => {}
                Ok(item) => {
                    let path = item.path();
                    let is_named = item.depth() == 0;
                    let may_be_list = if is_named { !is_model(path) } else { args.sources && item.file_name() == LIST };
                    let may_be_index = item.file_name() == INDEX && (is_named || args.sources);
                    let index = may_be_index.then(|| super::qvbs::read_index(path)).flatten();
                    match index.or_else(|| may_be_list.then(|| instances::read_list(path, is_model)).flatten()) {
                        Some(list) => self.add_list(list)?,
                        None if is_named || is_sought(path) => self.add(item.into_path())?.is_named |= is_named,
                        None => {}
                    }
                }
                // A link back to a folder above, or a broken one that is no model, hides nothing.
                Err(error) => {
                    let hides = |path: &&Path| {
                        error.loop_ancestor().is_none() && (error.depth() == 0 || path.is_dir() || is_sought(path))
                    };
                    if let Some(path) = error.path().filter(hides) {
                        self.add(path.to_owned())?.lines = vec![Err(error.to_string())];
                    }
                }
            }
        }
        Ok(())
    }
}

fn is_out_dir(path: &Path, args: &Args) -> bool {
    path.is_dir() && same_file::is_same_file(path, &args.out_dir).unwrap_or(false)
}

/// One entry for each instance of a model.
fn entries_of(relative: &Path, found: &Found, shared: &[Constant], args: &Args) -> Vec<Entry> {
    let file = relative.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/");
    let (stem, own_ending) = split_ending(args.out_dir.join(relative));
    let is_writable = has_extension(relative, &EXPLICIT) || has_extension(relative, &EXCHANGED);
    let ending = args.format.as_deref().unwrap_or(if is_writable { &own_ending } else { "tra" });
    let ending = format!(".{}", ending.trim_start_matches('.').to_ascii_lowercase());
    let entry = |instance: Instance, obstacle| {
        let (name, tag) = match instance.shown.as_str() {
            "" => (file.clone(), String::new()),
            shown => {
                (format!("{file} -const {shown}"), format!("-{}", shown.replace(|c| "/\\:?*<>|\" ".contains(c), "_")))
            }
        };
        let output = with_ending(&stem, &(tag + &ending));
        Entry {
            name,
            input: found.input.clone(),
            output,
            instance,
            is_named: found.is_named,
            is_unlisted: false,
            obstacle,
        }
    };
    let unlisted = [Ok(Vec::new())];
    let mut entries = Vec::new();
    for line in if found.lines.is_empty() { &unlisted[..] } else { &found.lines } {
        match line.clone().and_then(|own| instances::expand(&own, shared)) {
            Ok(instances) => entries.extend(instances.into_iter().map(|instance| entry(instance, None))),
            Err(obstacle) => entries.push(entry(Instance::default(), Some((Status::Failed, obstacle)))),
        }
    }
    let mut seen = HashSet::new();
    entries.retain(|entry| seen.insert((entry.name.clone(), entry.obstacle.clone().map(|obstacle| obstacle.1))));
    entries
}

/// Explicit files keep their names. Any other quotient gets a `_` at the end of its own, until its files can neither
/// replace another's nor pass for them, as `m1.srew` would for a reward file of `m`.
fn keep_apart(entries: &mut [Entry]) {
    let is_fixed = |entry: &Entry| has_extension(&entry.input, &EXPLICIT) && entry.instance.shown.is_empty();
    let key = |entry: &Entry| split_ending(&entry.output).0.to_string_lossy().to_lowercase();
    let mut order: Vec<&mut Entry> = entries.iter_mut().filter(|entry| entry.obstacle.is_none()).collect();
    order.sort_by_cached_key(|entry| (!is_fixed(entry), key(entry).len()));
    // The stems in use, and the stems that those with files beside them could be taken to belong to.
    let mut taken = HashSet::new();
    let mut barred = HashSet::new();
    for entry in order {
        let has_siblings = extension(&entry.output) == "tra";
        let shorter = |stem: &str| {
            let digits = stem.len() - stem.trim_end_matches(|c: char| c.is_ascii_digit()).len();
            let cuts = (stem.len() - digits..stem.len()).filter(|&cut| has_siblings && stem.as_bytes()[cut] != b'0');
            cuts.map(|cut| stem[..cut].to_owned()).collect::<Vec<_>>()
        };
        let clashes = |stem: String| {
            barred.contains(&stem) || shorter(&stem).iter().chain([&stem]).any(|stem| taken.contains(stem))
        };
        while !is_fixed(entry) && clashes(key(entry)) {
            let (stem, ending) = split_ending(&entry.output);
            entry.output = with_ending(stem, &format!("_{ending}"));
        }
        barred.extend(shorter(&key(entry)));
        taken.insert(key(entry));
    }
}

/// The models of this shard. They are sorted by their paths within the suite, so every machine splits it alike.
pub fn find(args: &Args, shared: &[Constant]) -> Outcome<Vec<Entry>> {
    let mut search = Search::default();
    args.inputs.iter().try_for_each(|input| search.walk(input, args))?;
    // A list may name a model outside its own folder.
    let listed = search.found.values().filter(|found| !found.lines.is_empty());
    let listed_folders: HashSet<&Path> = search
        .found
        .iter()
        .filter(|(_, found)| !found.lines.is_empty())
        .filter_map(|(path, _)| path.parent())
        .collect();
    let root = common_folder(args.inputs.iter().chain(listed.map(|found| &found.input)))?;
    if is_out_dir(&root, args) {
        return Err(
            "--out-dir is the folder of the models, so the quotients would overwrite them; choose another".into()
        );
    } else if search.found.is_empty() {
        return Err("no .tra or .pexp file was found; --sources and --find look for other formats too".into());
    }
    let lines = search.found.values().flat_map(|found| found.lines.iter().flatten());
    let unlisted = search.found.values().filter(|found| found.lines.is_empty()).map(|_| &[][..]);
    instances::require_few(lines.map(Vec::as_slice).chain(unlisted), shared)?;
    let mut entries = Vec::new();
    for (path, found) in &search.found {
        let mut own = entries_of(path.strip_prefix(&root)?, found, shared, args);
        let is_found_alone = found.lines.is_empty() && !found.is_named;
        let is_unlisted = is_found_alone && path.parent().is_some_and(|folder| listed_folders.contains(folder));
        for entry in own.iter_mut() {
            entry.is_unlisted = is_unlisted;
        }
        if is_found_alone && search.commented.contains(path) && has_extension(path, &SOURCES) {
            for entry in own.iter_mut() {
                entry.obstacle = Some((Status::Skipped, "its list has it only in a comment".into()));
            }
        }
        entries.extend(own);
    }
    keep_apart(&mut entries);

    let inputs: HashSet<PathBuf> = search.found.values().filter_map(|found| found.input.canonicalize().ok()).collect();
    let mut owners: HashMap<PathBuf, String> = HashMap::new();
    for Entry { name, output, obstacle, .. } in entries.iter_mut().filter(|entry| entry.obstacle.is_none()) {
        let overwrites = output.canonicalize().is_ok_and(|output| inputs.contains(&output));
        let rival = owners.insert(output.clone(), name.clone());
        *obstacle = (overwrites.then(|| format!("its quotient would overwrite the model {}", output.display())))
            .or(rival.map(|owner| format!("its quotient would have the same name as that of {owner}")))
            .map(|cause| (Status::Failed, cause));
    }
    let Shard { index, count } = args.shard.unwrap_or(Shard { index: 1, count: 1 });
    // All entries are made before any is left out, so that every shard sees the same clashes.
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
    ["", ".prism", ".pm", ".nm", ".sm", ".ma"]
        .into_iter()
        .map(with_infix)
        .find(|files| !files.is_empty())
        .unwrap_or_default()
}
