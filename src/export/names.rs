//! Replaces the names that a checker, or the format itself, would reject.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use crate::io::token::looks_numeric;
use crate::model::{DEADLOCK, Model, Variable};

/// The words that PRISM's language reserves, in any release.
const KEYWORDS: &str = "A array bool C clock const ctmc double dtmc E endinit endinvariant endmodule endobservables \
    endrewards endsystem F false filter formula func G global I init int invariant label max maxmax maxmin mdp min minmax \
    minmin module nondeterministic observable observables of P Pmax Pmaxmax Pmaxmin Pmin Pminmax Pminmin pomdp popta prob \
    probabilistic pta R rate rewards Rmax Rmaxmax Rmaxmin Rmin Rminmax Rminmin S stochastic system true U W X";

fn is_word(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Those that PRISM-games adds.
const GAME_KEYWORDS: [&str; 10] = ["csg", "ctmdp", "disc", "endplayer", "Fc", "F0", "player", "smg", "stpg", "tptg"];

pub fn suits_prism_games(name: &str) -> bool {
    suits_prism(name) && !GAME_KEYWORDS.contains(&name)
}

pub fn suits_prism(name: &str) -> bool {
    is_word(name) && !KEYWORDS.split(' ').any(|keyword| keyword == name)
}

/// Whether it can stand last in a row of text without being taken for a number or a comment.
pub fn suits_a_row(action: &str) -> bool {
    !looks_numeric(action.as_bytes()) && !action.starts_with(['#', '[', '!', '*']) && !action.contains([' ', ':'])
}

/// Which names may stay as they are.
pub struct Rules {
    /// For labels and reward structures.
    pub quoted: fn(&str) -> bool,
    pub action: fn(&str) -> bool,
}

/// A new name for each that does not suit, which no other has.
fn replacements<'a>(
    names: impl Iterator<Item = &'a str> + Clone,
    suits: fn(&str) -> bool,
    warnings: &mut Vec<String>,
) -> HashMap<String, String> {
    const SHOWN: usize = 5;
    let mut taken: HashSet<Cow<str>> = names.clone().map(Cow::from).collect();
    let mut new_names = HashMap::new();
    let mut shown = Vec::new();
    for name in names.filter(|name| !name.is_empty() && !suits(name)) {
        if !new_names.contains_key(name) {
            let mut new = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            while !suits_prism(&new) || !taken.insert(new.clone().into()) {
                // Names that differ only in their punctuation would need ever more underscores.
                new = if new.starts_with("___") { format!("{new}{}", taken.len()) } else { format!("_{new}") };
            }
            shown.extend((shown.len() < SHOWN).then(|| format!("\"{name}\" as \"{new}\"")));
            new_names.insert(name.to_owned(), new);
        }
    }
    if !shown.is_empty() {
        let more =
            if new_names.len() > SHOWN { format!(", and {} more", new_names.len() - SHOWN) } else { String::new() };
        warnings.push(format!("names that a checker would reject are written anew: {}{more}", shown.join(", ")));
    }
    new_names
}

/// The properties follow the model. The model is copied only if a name changes.
pub fn mend(model: &mut Cow<Model>, properties: &mut Option<String>, rules: &Rules, warnings: &mut Vec<String>) {
    let labels = model.labels.iter().map(|label| label.name.as_str());
    let rewards = model.rewards.iter().filter_map(|rewards| rewards.name.as_deref());
    let quoted = replacements(labels.chain(rewards), rules.quoted, warnings);
    let actions = replacements(model.actions.names.iter().map(String::as_str), rules.action, warnings);
    let variables = replacements(model.variables.iter().map(|variable| variable.name.as_str()), is_word, warnings);
    if quoted.is_empty() && actions.is_empty() && variables.is_empty() {
        return;
    }
    let replace = |name: &mut String, new_names: &HashMap<String, String>| {
        if let Some(new) = new_names.get(name) {
            name.clone_from(new);
        }
    };
    let model = model.to_mut();
    for label in model.labels.iter_mut() {
        replace(&mut label.name, &quoted);
    }
    for name in model.rewards.iter_mut().flat_map(|rewards| &mut rewards.name) {
        replace(name, &quoted);
    }
    for name in model.actions.names.iter_mut() {
        replace(name, &actions);
    }
    for variable in model.variables.iter_mut() {
        replace(&mut variable.name, &variables);
    }
    if let Some(text) = properties {
        let mend_line = |line: &str| {
            let mut parts: Vec<String> = line.split('"').map(str::to_owned).collect();
            for name in parts.iter_mut().skip(1).step_by(2) {
                replace(name, &quoted);
            }
            parts.join("\"")
        };
        *text = text.split_inclusive('\n').map(mend_line).collect();
    }
}

/// Adds a boolean variable for each label, with its name if that is free. The properties then use those.
pub fn mirror_labels(model: &mut Model, properties: Option<&mut String>) {
    let words = properties.iter().flat_map(|text| text.lines()).filter_map(|line| line.strip_prefix("const "));
    let constants = words.filter_map(|declaration| declaration.trim_end_matches(';').rsplit(' ').next());
    let mut taken: HashSet<String> = model.variable_names().chain(constants).map(str::to_owned).collect();
    let mut variables = HashMap::new();
    for label in model.labels.iter().filter(|label| label.name != DEADLOCK || label.states.any()) {
        let mut name = label.name.clone();
        while !suits_prism(&name) || !taken.insert(name.clone()) {
            name = format!("_{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        }
        variables.insert(label.name.as_str(), name.clone());
        let values = label.states.iter().map(|holds| i32::from(*holds)).collect();
        model.variables.push(Variable { name, is_boolean: true, values });
    }
    let Some(text) = properties else { return };
    let mirror_line = |line: &str| {
        let parts: Vec<&str> = line.split('"').collect();
        let mut mirrored = parts[0].to_owned();
        for pair in parts[1..].chunks(2) {
            let after = pair.get(1).copied().unwrap_or("");
            // A reward structure has its name in braces, and a property before a colon.
            match variables.get(pair[0]).filter(|_| !after.starts_with(['}', ':'])) {
                Some(variable) => mirrored += variable,
                None => mirrored += &format!("\"{}{}", pair[0], if pair.len() == 2 { "\"" } else { "" }),
            }
            mirrored += after;
        }
        mirrored
    };
    *text = text.split_inclusive('\n').map(mirror_line).collect();
}
