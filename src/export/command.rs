//! The command that checks what was written, or the reason why there is none.

use std::fmt;
use std::path::Path;

use super::names::suits_prism;
use super::package::{Checker, Package};
use crate::format::{OutputFormat, Part, WriteOptions, needs_heading};
use crate::io::name::{Name, with_ending};
use crate::io::shell::shell_word;
use crate::model::{Model, ModelType, Rewards};
use crate::property::beyond_prism;

/// A program with its arguments. It displays as a line for the shell.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NextCommand {
    /// `prism`, `storm` or `dot`.
    pub program: String,
    /// Its arguments, unquoted.
    pub arguments: Vec<String>,
}

impl NextCommand {
    fn of(mut words: Vec<String>) -> Self {
        Self { program: words.remove(0), arguments: words }
    }
}

impl fmt::Display for NextCommand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.program)?;
        for argument in &self.arguments {
            // Only a flag starts with a dash, since a path that does has `./` before it.
            write!(
                f,
                " {}",
                if argument.starts_with('-') { argument.clone() } else { shell_word(Path::new(argument)) }
            )?;
        }
        Ok(())
    }
}

/// A command's words, or a warning that says why it would fail.
type Words = Result<Vec<String>, String>;

/// A path that no program takes for a flag.
fn word(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.starts_with('-') { format!("./{text}") } else { text.into_owned() }
}

fn refuse(reason: &str) -> Words {
    Err(format!("there is no command to run next: {reason}"))
}

pub fn next(package: &Package) -> Result<Option<NextCommand>, String> {
    let Some(properties_path) = package.properties_path() else {
        let lost = "the properties are not written, since nothing can lie beside a device";
        return if package.properties.is_some() { Err(lost.into()) } else { Ok(None) };
    };
    let properties = package.properties.as_ref().map(|_| word(&properties_path));
    let open = package.open_constants.join(", ");
    let words = match package.checker {
        _ if package.path.to_str().is_none() => refuse("the path is not UTF-8"),
        Checker::Graphviz => graphviz(&package.path),
        Checker::Prism if !open.is_empty() => Err(format!(
            "the properties keep undefined constants ({open}), on which PRISM 4.10.1 crashes when it imports a model; \
             give values or ranges with `constants` for a command that every release runs"
        )),
        Checker::Storm if !open.is_empty() => {
            refuse(&format!("the properties keep undefined constants ({open}); give values or ranges with `constants`"))
        }
        Checker::Prism => prism(package, properties),
        Checker::Storm => storm(package, properties),
    };
    Ok(Some(NextCommand::of(words?)))
}

fn graphviz(path: &Path) -> Words {
    if !Name::of(path).suffix.is_empty() {
        return refuse("Graphviz reads no compressed file");
    }
    Ok(vec!["dot".into(), "-Tsvg".into(), "-O".into(), word(path)])
}

fn storm(Package { path, format, model, resolution, .. }: &Package, properties: Option<String>) -> Words {
    let name = Name::of(path);
    let source = match format {
        _ if matches!(model.kind, ModelType::Dtmc | ModelType::Mdp) && model.lacks_mass() => {
            return refuse("Storm has no probabilities that sum to less than 1");
        }
        OutputFormat::Drn => vec!["--explicit-drn".into(), word(path)],
        OutputFormat::Umb(_) => vec!["--explicit-umb".into(), word(path)],
        OutputFormat::Tra if name.suffix.is_empty() && model.rewards.is_empty() && !model.is_exact() => {
            vec!["--explicit".into(), word(path), word(&name.sibling("lab"))]
        }
        _ => return refuse("Storm reads this model only from a .drn or .umb file"),
    };
    let mut words = [vec!["storm".into()], source].concat();
    words.extend(model.is_exact().then(|| "--exact".into()));
    if let Some(file) = properties {
        words.extend(["--prop".into(), file]);
        match resolution.filter(|_| model.kind.has_intervals()) {
            Some(mode) => words.extend(["--uncertainty-resolution".into(), mode.into()]),
            None if model.kind.has_intervals() => {
                return refuse(
                    "one run of Storm resolves the intervals in one way, and these properties need different ones; \
                     write one quotient for each property",
                );
            }
            None => {}
        }
    }
    Ok(words)
}

/// Without a type, PRISM guesses one from the first few rows. Its default engine first turns the model into decision
/// diagrams, which for a quotient of some size takes many times as long as the check. Only for `multi` there is no other.
fn prism(package: &Package, properties: Option<String>) -> Words {
    let model = &package.model;
    let flag = match model.kind {
        ModelType::Ctmdp => return refuse("neither PRISM nor Storm has CTMDPs"),
        ModelType::Smg if model.is_exact() => {
            return refuse("PRISM-games reads no fractions; `simmin convert` writes these files again in decimals");
        }
        _ if needs_heading(model) => return refuse("PRISM has no chains with missing mass"),
        ModelType::Dtmc => Some("-dtmc"),
        ModelType::Ctmc => Some("-ctmc"),
        ModelType::Mdp => Some("-mdp"),
        // These have no flag, and their first row tells them apart.
        _ => None,
    };
    if let Some(action) = model.action_names().find(|action| !suits_prism(action)) {
        return refuse(&format!("PRISM rejects the name of the action {action}"));
    }
    if let Some(reason) = package.properties.as_ref().and_then(|text| beyond_prism(model, text)) {
        let way_out = if model.kind == ModelType::Smg { "" } else { "; write a .drn or .umb file for Storm" };
        return refuse(&format!("{reason}{way_out}"));
    }
    if model.kind.has_intervals() && model.has_vanishing_transitions() {
        return refuse("PRISM has no intervals that start at 0; write a .drn file for Storm");
    }
    let engine = match () {
        () if model.is_exact() => "-exact",
        () if package.has_multi => "-sparse",
        () => "-explicit",
    };
    let mut words = vec!["prism".to_owned()];
    words.extend(import(package)?);
    words.extend(properties.into_iter().chain(flag.map(String::from)).chain([engine.into()]));
    Ok(words)
}

/// `-importmodel` takes what follows a colon for options, and knows extensions only in lower case.
fn import(Package { path, format, model, .. }: &Package) -> Words {
    let name = Name::of(path);
    let has_colon = path.to_string_lossy().replace(":\\", "").contains(':');
    let is_plain =
        !has_colon && *path == name.with_ending(&format!(".{}{}", name.extension, name.suffix.to_lowercase()));
    match format {
        OutputFormat::Tra if is_plain => Ok(vec!["-importmodel".into(), word(&name.sibling("all"))]),
        OutputFormat::Tra => {
            let switch = |part: Part| match part {
                Part::Transitions => Some("-importtrans"),
                Part::States => Some("-importstates"),
                Part::Labels => Some("-importlabels"),
                Part::StateRewards(_) => Some("-importstaterewards"),
                Part::TransitionRewards(_) => has_transition_rewards(model).then_some("-importtransrewards"),
            };
            let words = |part: Part| Some([switch(part)?.to_owned(), word(&part.path(model, path))]);
            Ok(Part::all(model).filter_map(words).flatten().collect())
        }
        OutputFormat::Umb(_) if !(has_colon || is_plain && name.suffix.is_empty()) => {
            Ok(vec!["-importmodel".into(), word(&with_ending(path, ":format=umb"))])
        }
        _ if is_plain => Ok(vec!["-importmodel".into(), word(path)]),
        _ => refuse("PRISM cannot import this format from a path with a colon, or with an extension in upper case"),
    }
}

fn has_transition_rewards(model: &Model) -> bool {
    model.rewards.iter().any(Rewards::is_on_transitions)
}

/// Which PRISM can check the files, unless every release from 4.8 on can.
pub fn needs(package: &Package, options: &WriteOptions) -> Option<String> {
    let Package { path, format, checker, model, .. } = package;
    let constants: Vec<String> = package.open_constants.iter().map(|name| format!("{name}=...")).collect();
    let unreleased = |what: &str| match model.kind {
        ModelType::Smg => Some(format!("a PRISM-games that reads {what}, which 3.2.4 does not")),
        _ => Some(format!("PRISM's main branch, since no release up to 4.10.1 reads {what}")),
    };
    match format {
        _ if *checker != Checker::Prism || needs_heading(model) => None,
        OutputFormat::Umb(_) => Some("PRISM 4.10 or later, or Storm, since earlier releases have no .umb".into()),
        OutputFormat::Pexp => unreleased(".pexp files"),
        _ if !Name::of(path).suffix.is_empty() => unreleased("compressed text"),
        _ if options.headings => unreleased("headings"),
        _ if model.kind == ModelType::Smg => Some("PRISM-games 3.2.4, since PRISM itself has no games".into()),
        _ if model.is_exact() => {
            Some("PRISM 4.10.1 in its exact mode, since its other engines reject fractions".into())
        }
        _ if !constants.is_empty() => {
            let command = NextCommand::of(prism(package, package.properties_path().as_deref().map(word)).ok()?);
            Some(format!("PRISM 4.9 and a value for each constant, as in `{command} -const {}`", constants.join(",")))
        }
        _ if model.kind == ModelType::Lts || model.kind.has_intervals() => {
            Some(format!("PRISM 4.9 or later, since 4.8 imports no {}", model.kind))
        }
        _ if has_transition_rewards(model) => Some("PRISM 4.9 or later, since 4.8 ignores transition rewards".into()),
        _ => None,
    }
}
