//! Numbers the states as PRISM does: in the order of their valuations.

use rayon::prelude::*;

use super::found::Found;
use crate::model::{Choice, Sparse, State, Transition};

/// Renumbers the model and its packed states. Returns each state's new number.
pub fn by_valuation(found: &mut Found, states: &mut Vec<u64>, width: usize, is_chain: bool) -> Vec<State> {
    let state = |number: State| &states[number.index() * width..][..width];
    // The first word is at hand, and mostly decides.
    let mut order: Vec<(u64, State)> = found.sparse.states().map(|number| (state(number)[0], number)).collect();
    order.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| state(a.1).cmp(state(b.1))));
    let order: Vec<State> = order.into_iter().map(|(_, number)| number).collect();
    let mut renamed = vec![State::NONE; order.len()];
    for (new, &old) in order.iter().enumerate() {
        renamed[old] = State::new(new);
    }
    *states = order.iter().flat_map(|&old| state(old)).copied().collect();

    let old = &found.sparse;
    let choices = || order.iter().flat_map(|&state| old.choices(state));
    let mut sparse = Sparse::new(old.values.clone());
    sparse.reserve_like(old);
    let mut actions = Vec::new();
    let mut row = Vec::new();
    for &state in &order {
        for choice in old.choices(state) {
            row.clear();
            row.extend(old.span(choice).map(|index| (renamed[old.transitions[index].target], index)));
            row.sort_unstable();
            sparse
                .transitions
                .extend(row.iter().map(|&(target, index)| Transition { target, ..old.transitions[index] }));
            sparse.end_choice();
            match is_chain {
                true => actions.extend(row.iter().filter_map(|&(_, index)| found.actions.get(index).copied())),
                false => actions.extend(found.actions.get(choice.index())),
            }
        }
        sparse.end_state();
    }
    for rewards in &mut found.rewards {
        if !rewards.on_state.is_empty() {
            rewards.on_state = order.iter().map(|&state| rewards.on_state[state]).collect();
        }
        if !rewards.on_choice.is_empty() {
            rewards.on_choice = choices().map(|choice: Choice| rewards.on_choice[choice]).collect();
        }
    }
    for state in found.deadlocks.iter_mut().chain(&mut found.markovian) {
        *state = renamed[*state].index();
    }
    found.owners = order.iter().map_while(|state| found.owners.get(state.index()).copied()).collect();
    (found.sparse, found.actions) = (sparse, actions);
    renamed
}
