//! The swap of variables and actions that the renamings suggest for two copies.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::language::program::Module;
use crate::model::Action;

/// Pairs that share no member.
pub struct Pairs<T> {
    pub list: Vec<[T; 2]>,
    partners: FxHashMap<T, T>,
}

impl<T> Default for Pairs<T> {
    fn default() -> Self {
        Self { list: Vec::new(), partners: FxHashMap::default() }
    }
}

impl<T: Copy + Eq + Hash> Pairs<T> {
    pub fn image(&self, item: T) -> T {
        self.partners.get(&item).copied().unwrap_or(item)
    }

    /// A pair that clashes with another is left out. The proof decides whether the rest will do.
    fn add(&mut self, pair: [Option<T>; 2]) -> Option<[T; 2]> {
        let [a, b] = [pair[0]?, pair[1]?];
        if a == b || self.partners.contains_key(&a) || self.partners.contains_key(&b) {
            return None;
        }
        self.partners.extend([(a, b), (b, a)]);
        self.list.push([a, b]);
        Some([a, b])
    }

    pub fn retain(&mut self, keeps: impl Fn(&[T; 2]) -> bool) {
        self.partners.retain(|&a, &mut b| keeps(&[a, b]) || keeps(&[b, a]));
        self.list.retain(|pair| self.partners.contains_key(&pair[0]));
    }
}

#[derive(Default)]
pub struct Swap {
    pub variables: Pairs<usize>,
    pub actions: Pairs<Action>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Name {
    Variable(usize),
    Action(Action),
}

/// A family, by its original, and a position in the renamings of its copies.
type Slot = (usize, usize);

pub struct Suggester<'a> {
    modules: &'a [Module],
    /// For a copy's local variable, its original.
    families: FxHashMap<usize, usize>,
    /// The slots in which a name stands, and the first copy that has it there.
    slots: FxHashMap<Name, Vec<Slot>>,
    holders: FxHashMap<(Name, Slot), usize>,
}

impl<'a> Suggester<'a> {
    pub fn new(modules: &'a [Module], copies: impl Iterator<Item = usize>) -> Self {
        let mut suggester = Self {
            modules,
            families: FxHashMap::default(),
            slots: FxHashMap::default(),
            holders: FxHashMap::default(),
        };
        for copy in copies {
            let Module { original, locals, renamed, .. } = &modules[copy];
            suggester.families.extend(locals.iter().map(|&local| (local, *original)));
            for (position, &(variable, action)) in renamed.iter().enumerate() {
                for name in variable.map(Name::Variable).into_iter().chain(action.map(Name::Action)) {
                    suggester.holders.entry((name, (*original, position))).or_insert_with(|| {
                        suggester.slots.entry(name).or_default().push((*original, position));
                        copy
                    });
                }
            }
        }
        suggester
    }

    /// Swaps two copies, and with them the copies of other modules that go by the names swapped.
    pub fn swap(&self, first: [usize; 2]) -> Swap {
        let mut swap = Swap::default();
        let mut done = FxHashSet::from_iter([self.modules[first[0]].original]);
        let mut waiting = std::collections::VecDeque::from([first]);
        while let Some(pair) = waiting.pop_front() {
            for [a, b] in self.extend(&mut swap, pair) {
                for &slot in self.slots.get(&a).into_iter().flatten() {
                    if let Some(&other) = self.holders.get(&(b, slot))
                        && done.insert(slot.0)
                    {
                        waiting.push_back([self.holders[&(a, slot)], other]);
                    }
                }
            }
        }
        swap
    }

    /// Adds the names of two copies, and returns the pairs that are new.
    fn extend(&self, swap: &mut Swap, copies: [usize; 2]) -> Vec<[Name; 2]> {
        let [a, b] = copies.map(|module| &self.modules[module]);
        let is_foreign = |variable: &usize| self.families.get(variable) != Some(&a.original);
        let locals = a.locals.iter().zip(&b.locals).map(|(&a, &b)| [Some(a), Some(b)]);
        let renamed = a.renamed.iter().zip(&b.renamed);
        let foreign = renamed.clone().map(|(a, b)| [a.0, b.0].map(|variable| variable.filter(is_foreign)));
        let variables = locals.chain(foreign).filter_map(|pair| swap.variables.add(pair));
        let actions = renamed.filter_map(|(a, b)| swap.actions.add([a.1, b.1]));
        variables.map(|pair| pair.map(Name::Variable)).chain(actions.map(|pair| pair.map(Name::Action))).collect()
    }
}
