//! Names that properties and output files can spell. In JANI any string is a name.

use rustc_hash::FxHashMap;

use crate::expression::tokens::is_identifier;
use crate::model::DEADLOCK;

/// Each name that is taken, with how often it has been asked for.
#[derive(Clone)]
pub struct Identifiers(FxHashMap<String, usize>);

impl Identifiers {
    pub fn new() -> Self {
        Self(FxHashMap::from_iter([(DEADLOCK.to_owned(), 1)]))
    }

    pub fn is_free(&self, name: &str) -> bool {
        is_identifier(name) && !self.0.contains_key(name)
    }

    /// The name itself if it is free, and else one like it.
    pub fn claim(&mut self, name: &str) -> String {
        let mut stem = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if !is_identifier(&stem) {
            stem.insert(0, '_');
        }
        let mut claimed = stem.clone();
        while !self.is_free(&claimed) {
            let count = self.0.entry(stem.clone()).or_insert(1);
            *count += 1;
            claimed = format!("{stem}_{count}");
        }
        self.0.insert(claimed.clone(), 1);
        claimed
    }

    /// Those that are free come first, so that none loses its name to one that had to change.
    pub fn claim_all(&mut self, names: &[&str]) -> Vec<String> {
        let kept: Vec<_> = names.iter().map(|name| self.is_free(name).then(|| self.claim(name))).collect();
        kept.into_iter().zip(names).map(|(kept, name)| kept.unwrap_or_else(|| self.claim(name))).collect()
    }
}
