//! The form in which a model is written. A quotient has it already.

use std::borrow::Cow;
use std::hash::BuildHasher;

use rayon::prelude::*;

use super::{Action, Model, ModelType, Sparse};

impl Model {
    /// The model with a loop at each deadlock, each choice's targets ascending and each once, and variables that tell
    /// all states apart. Its warnings are those of this step.
    pub(crate) fn canonical(&self) -> (Cow<'_, Self>, Vec<String>) {
        let mut model = self.with_deadlock_loops();
        let mut warnings = Vec::new();
        let is_sorted = |choice| model.sparse.row(choice).is_sorted_by(|a, b| a.target < b.target);
        if !model.sparse.par_choices().all(is_sorted) && model.to_mut().merge_transitions() {
            warnings.push(
                "transitions with different actions into one state are written as one without an action, since PRISM misreads parallel transitions".into(),
            );
        }
        // PRISM fuses the states that have one valuation.
        if !model.variables.is_empty() && !model.has_distinct_valuations() {
            let mut name = "simmin_state".to_owned();
            while model.variable(&name).is_some() {
                name.push('_');
            }
            model.to_mut().add_state_number(&name);
        }
        (model, warnings)
    }

    /// Says whether actions were lost.
    fn merge_transitions(&mut self) -> bool {
        let old = &self.sparse;
        let has_own_actions = self.kind.is_chain() && !self.actions.ids.is_empty();
        let mut new = Sparse::new(old.values.clone());
        new.reserve_like(old);
        let mut order = Vec::new();
        let mut actions = Vec::new();
        let mut is_any_mixed = false;
        for choice in old.all_choices() {
            order.clear();
            order.extend(old.span(choice));
            order.sort_by_key(|&index| old.transitions[index].target);
            for parallel in order.chunk_by(|&a, &b| old.transitions[a].target == old.transitions[b].target) {
                let first = old.transitions[parallel[0]];
                let sum = |bound: usize| {
                    self.arithmetic
                        .sum(parallel.iter().map(|&index| old.values.bounds(old.transitions[index].value)[bound]))
                };
                match parallel {
                    _ if parallel.len() == 1 || self.kind == ModelType::Lts => new.transitions.push(first),
                    _ if self.kind.has_intervals() => {
                        new.push_interval(first.target, [0, 1].map(|bound| sum(bound).min(1.0)))
                    }
                    _ => new.push(first.target, sum(1)),
                }
                if has_own_actions {
                    let action = self.actions.ids[parallel[0]];
                    let is_mixed = parallel.iter().any(|&index| self.actions.ids[index] != action);
                    actions.push(if is_mixed { Action(0) } else { action });
                    is_any_mixed |= is_mixed;
                }
            }
            new.end_choice();
        }
        new.choice_starts = std::mem::take(&mut self.sparse.choice_starts);
        self.sparse = new;
        if has_own_actions {
            self.actions.ids = actions;
        }
        is_any_mixed
    }

    /// A collision of hashes only makes it err towards no.
    fn has_distinct_valuations(&self) -> bool {
        let hash = |values: &mut Vec<i32>, state: usize| {
            values.clear();
            values.extend(self.variables.iter().map(|variable| variable.values[state]));
            rustc_hash::FxBuildHasher.hash_one(&values)
        };
        let mut hashes: Vec<u64> = (0..self.sparse.state_count()).into_par_iter().map_init(Vec::new, hash).collect();
        hashes.par_sort_unstable();
        hashes.is_sorted_by(|a, b| a < b)
    }
}
