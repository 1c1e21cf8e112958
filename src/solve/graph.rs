//! Backward searches that start from choices.

use crate::model::graph::{Backward, Quantifier};
use crate::model::{Choice, Sparse, State};

/// Finds the states in which some or all choices are `marked`, or may lead to such a state. Only `usable` choices
/// count. Each state that is found gets a choice that leads nearer to a mark, and the others `Choice::NONE`.
pub fn leading_to(
    sparse: &Sparse,
    backward: &Backward,
    quantifier: Quantifier,
    usable: impl Fn(State, Choice) -> bool,
    marked: impl Fn(State, Choice) -> bool,
) -> Vec<Choice> {
    let needed = |state| if quantifier == Quantifier::All { sparse.choices(state).len() as u32 } else { 1 };
    let mut left: Vec<u32> = sparse.states().map(needed).collect();
    let mut is_hit = vec![false; sparse.choice_count()];
    let mut witnesses = vec![Choice::NONE; sparse.state_count()];
    let mut found = Vec::new();
    let mut hit = |state: State, choice: Choice, found: &mut Vec<State>| {
        if left[state] > 0 && usable(state, choice) && !std::mem::replace(&mut is_hit[choice], true) {
            left[state] -= 1;
            if left[state] == 0 {
                witnesses[state] = choice;
                found.push(state);
            }
        }
    };
    for state in sparse.states() {
        for choice in sparse.choices(state).filter(|&choice| marked(state, choice)) {
            hit(state, choice, &mut found);
        }
    }
    let mut next = 0;
    while let Some(&target) = found.get(next) {
        next += 1;
        for (state, choice) in backward.incoming(target) {
            hit(state, choice, &mut found);
        }
    }
    witnesses
}

/// Changes the choices of just those states from which they would never lead to a marked one.
pub fn reroute(
    sparse: &Sparse,
    backward: &Backward,
    choices: &mut Vec<Choice>,
    marked: impl Fn(State, Choice) -> bool,
) {
    let kept = leading_to(sparse, backward, Quantifier::Some, |state, choice| choices[state] == choice, &marked);
    if kept.contains(&Choice::NONE) {
        let usable = |state: State, choice| kept[state] == Choice::NONE || kept[state] == choice;
        *choices = leading_to(sparse, backward, Quantifier::Some, usable, marked);
    }
}
