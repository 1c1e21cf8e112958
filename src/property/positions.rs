//! Where the names of a model are in its lists.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::Model;

pub struct Positions<'a> {
    /// With whether it is a boolean.
    pub variables: FxHashMap<&'a str, (usize, bool)>,
    pub labels: FxHashMap<&'a str, usize>,
    /// By name, and by position.
    pub rewards: FxHashMap<String, usize>,
    /// The labels of its source, which it may have left out.
    pub in_source: FxHashSet<&'a str>,
}

impl<'a> Positions<'a> {
    pub fn of(model: &'a Model) -> Self {
        let mut variables = FxHashMap::default();
        for (index, (name, is_boolean)) in model.known_variables().enumerate() {
            variables.entry(name).or_insert((index, is_boolean));
        }
        let labels = model.labels.iter().map(|label| label.name.as_str()).zip(0..).collect();
        let in_source = model.origin.iter().flat_map(|origin| &origin.scope.labels).map(|label| label.0.as_str());
        let mut rewards = FxHashMap::default();
        for (index, structure) in model.rewards.iter().enumerate() {
            for name in structure.name.iter().cloned().chain([structure.position.to_string()]) {
                rewards.entry(name).or_insert(index);
            }
        }
        Self { variables, labels, rewards, in_source: in_source.collect() }
    }
}
