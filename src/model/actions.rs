//! Gives actions their numbers while a model is put together.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Action, ActionTable};

/// The named actions met so far.
#[derive(Default)]
pub struct ActionNames(FxHashMap<String, Action>);

impl ActionNames {
    pub fn id(&mut self, name: &str) -> Action {
        if name.is_empty() {
            return Action(0);
        }
        self.0.get(name).copied().unwrap_or_else(|| {
            let id = Action::new(self.0.len() + 1);
            self.0.insert(name.to_owned(), id);
            id
        })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Numbers the actions anew by name, so that the order in which they were met leaves no trace.
    pub fn into_table(self, mut ids: Vec<Action>) -> ActionTable {
        if self.is_empty() {
            return ActionTable::default();
        }
        let mut named: Vec<_> = self.0.into_iter().chain([(String::new(), Action(0))]).collect();
        named.sort_unstable();
        let mut renamed = vec![Action(0); named.len()];
        for (position, (_, old)) in named.iter().enumerate() {
            renamed[*old] = Action::new(position);
        }
        ids.par_iter_mut().with_min_len(1 << 16).for_each(|id| *id = renamed[*id]);
        ActionTable { names: named.into_iter().map(|(name, _)| name).collect(), ids }
    }
}
