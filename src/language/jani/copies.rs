//! Suggests how the copies of an automaton correspond. Whether they can be swapped is proved later.
//!
//! JANI has no renamings. But the nth vector in which one copy takes an action is likely to answer to the nth of
//! another copy. So the results of those vectors correspond, and so do the partners in them.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::compose::{Earner, Vector};
use super::json::Checked;
use super::outline::Outline;
use super::variables::State;
use crate::language::program::Module;
use crate::model::Action;

/// The partners in a larger vector are not any one copy's own.
const MAX_PARTNERS: usize = 8;

/// What a name is to a copy.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role<'a> {
    Own,
    /// In the nth vector with one of its actions: one of the actions with the result's name.
    Result(&'a str, usize, usize),
    /// Likewise: a partner, by its position among them.
    Partner(&'a str, usize, usize),
}

type Meaning = (Option<usize>, Option<Action>);

pub fn modules(outline: &Outline, state: &State, vectors: &[Vector], actions: &[Earner]) -> Checked<Vec<Module>> {
    let elements = &outline.elements;
    let mut is_repeated = vec![false; elements.len()];
    for (index, element) in elements.iter().enumerate() {
        is_repeated[element.original] |= element.original != index;
    }
    let first_variable = |element: usize| (state.locals[element].first().copied(), None);
    let mut meanings: Vec<BTreeMap<Role, Meaning>> =
        (0..elements.len()).map(|element| BTreeMap::from([(Role::Own, first_variable(element))])).collect();
    let mut counts = FxHashMap::<(usize, &str), usize>::default();
    for Vector { result, participants, .. } in vectors.iter().filter(|own| own.participants.len() <= MAX_PARTNERS) {
        let named = actions.partition_point(|own| own.0 < *result)..actions.partition_point(|own| own.0 <= *result);
        for &(element, action) in participants.iter().filter(|own| is_repeated[elements[own.0].original]) {
            let count = counts.entry((element, action)).or_default();
            *count += 1;
            for (position, index) in named.clone().take(MAX_PARTNERS).enumerate() {
                meanings[element].insert(Role::Result(action, *count, position), (None, Some(Action::new(index))));
            }
            let partners = participants.iter().filter(|partner| partner.0 != element);
            for (position, &(partner, _)) in partners.enumerate() {
                meanings[element].insert(Role::Partner(action, *count, position), first_variable(partner));
            }
        }
    }
    let mut modules: Vec<Module> = Vec::new();
    for (index, element) in elements.iter().enumerate() {
        let edges = match modules.get(element.original) {
            Some(original) => original.edges.clone(),
            None => Some(element.automaton.list("edges")?.map(|edge| edge.at()).collect()),
        };
        let roles = meanings[element.original].keys();
        modules.push(Module {
            name: element.name.clone(),
            original: element.original,
            locals: state.locals[index].clone(),
            renamed: roles.map(|role| meanings[index].get(role).copied().unwrap_or_default()).collect(),
            edges,
        });
    }
    Ok(modules)
}
