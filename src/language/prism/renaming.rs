//! Finds the written module that each module is a copy of, and the names that the copy has in its place.

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Body, Module, Name, Source};
use crate::error::Result;
use crate::expression::text::Text;

/// Each old name with its new one. All are replaced at once, so two can be swapped.
pub type Renaming<'a> = FxHashMap<&'a str, &'a Name>;

pub struct Instance<'a> {
    pub name: &'a Name,
    /// The index of the written module.
    pub original: usize,
    pub body: &'a Body,
    pub renaming: Renaming<'a>,
}

impl<'a> Instance<'a> {
    /// What this module has for a name of the written one.
    pub fn own(&self, name: &'a Name) -> &'a Name {
        self.renaming.get(name.text.as_str()).copied().unwrap_or(name)
    }
}

pub fn instances<'a>(source: &'a Source, text: &Text) -> Result<Vec<Instance<'a>>> {
    let mut indices = FxHashMap::default();
    for (index, (name, _)) in source.modules.iter().enumerate() {
        if indices.insert(name.text.as_str(), index).is_some() {
            return Err(text.error(name.at, format!("there is a module {} already", name.text)));
        }
    }
    let formulas: FxHashSet<&str> = source.formulas.iter().map(|formula| formula.0.text.as_str()).collect();
    let instance = |(mut original, (name, _)): (usize, &'a (Name, Module))| {
        let mut renaming = Renaming::default();
        for _ in &source.modules {
            let (copied, pairs) = match &source.modules[original].1 {
                Module::Written(body) => return complete(Instance { name, original, body, renaming }, text),
                Module::Renamed(copied, pairs) => (copied, pairs),
            };
            renaming = after(pairs, &renaming, &formulas, text)?;
            let missing = || text.error(copied.at, format!("there is no module {} to rename", copied.text));
            original = *indices.get(copied.text.as_str()).ok_or_else(missing)?;
        }
        Err(text.error(name.at, format!("the module {} is a renaming of itself", name.text)))
    };
    source.modules.iter().enumerate().map(instance).collect()
}

/// These pairs, and then the renaming of a copy of their module.
fn after<'a>(
    pairs: &'a [[Name; 2]],
    outer: &Renaming<'a>,
    formulas: &FxHashSet<&str>,
    text: &Text,
) -> Result<Renaming<'a>> {
    let mut both = Renaming::default();
    for [old, new] in pairs {
        if formulas.contains(old.text.as_str()) {
            let cause = format!("the formula {} cannot be renamed: formulas are expanded before modules are", old.text);
            return Err(text.error(old.at, cause));
        }
        if both.insert(&old.text, outer.get(new.text.as_str()).copied().unwrap_or(new)).is_some() {
            return Err(text.error(old.at, format!("{} is renamed twice", old.text)));
        }
    }
    for (old, new) in outer.iter() {
        both.entry(old).or_insert(new);
    }
    Ok(both)
}

fn complete<'a>(instance: Instance<'a>, text: &Text) -> Result<Instance<'a>> {
    let Instance { name, body, renaming, .. } = &instance;
    match body
        .variables
        .iter()
        .find(|variable| !renaming.is_empty() && !renaming.contains_key(variable.name.text.as_str()))
    {
        Some(kept) => {
            Err(text.error(name.at, format!("the module {} must rename the variable {}", name.text, kept.name.text)))
        }
        None => Ok(instance),
    }
}
