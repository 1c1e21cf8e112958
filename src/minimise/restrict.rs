//! Reductions that merge nothing: they drop choices and states, or step over them.

use crate::model::graph::reachable;
use crate::model::{Choice, Image, Sparse, State, Transition};

/// The part that the roots reach along the choices to `keep`. A state with none becomes absorbing, with a
/// self-loop. `None` if that is everything.
pub fn restrict(sparse: &Sparse, roots: &[State], keep: impl Fn(State, Choice) -> bool) -> Option<Image> {
    let is_reached = reachable(sparse, roots, &keep);
    let is_whole =
        sparse.states().all(|state| is_reached[state] && sparse.choices(state).all(|choice| keep(state, choice)));
    (!is_whole).then(|| restrict_always(sparse, &is_reached, keep))
}

/// Likewise, given which states are reached.
pub fn restrict_always(sparse: &Sparse, is_reached: &[bool], keep: impl Fn(State, Choice) -> bool) -> Image {
    copy(sparse, sparse.states().filter(|&state| is_reached[state]).collect(), |_| {}, keep)
}

/// Keeps the states that are their own stand-ins, and sends each transition to its target's. A state becomes absorbing
/// unless it `moves_on`.
pub fn replace(sparse: &Sparse, stand_ins: &[State], moves_on: impl Fn(State) -> bool) -> Image {
    let redirect = |state_map: &mut [State]| {
        for state in sparse.states().filter(|&state| stand_ins[state] != State::NONE) {
            state_map[state] = state_map[stand_ins[state]];
        }
    };
    copy(sparse, sparse.states().filter(|&state| stand_ins[state] == state).collect(), redirect, |state, _| {
        moves_on(state)
    })
}

/// Steps over each state that only passes on to one other, and drops choices that only stay put. That keeps
/// the probability of ever reaching a goal, provided that the states which can avoid it for ever, or cannot
/// reach it, as the direction has it, are absorbing. `None` if there is no such state or choice.
pub fn skip_sure_steps(sparse: &Sparse) -> Option<Image> {
    let moves = |state: State, choice: Choice| sparse.row(choice).iter().any(|step| step.target != state);
    let only_successor = |state: State| {
        let mut others = sparse.outgoing(state).iter().map(|step| step.target).filter(|&target| target != state);
        others.next().filter(|&first| others.all(|other| other == first))
    };
    // Where each state ends up. A state on the current path points to itself, which would also end a cycle.
    let mut end = vec![State::NONE; sparse.state_count()];
    let mut path = Vec::new();
    for mut state in sparse.states() {
        while end[state] == State::NONE {
            end[state] = state;
            path.push(state);
            state = only_successor(state).unwrap_or(state);
        }
        let last = end[state];
        path.drain(..).for_each(|passed| end[passed] = last);
    }
    let kept: Vec<State> = sparse.states().filter(|&state| end[state] == state).collect();
    let idles =
        |state: State| sparse.choices(state).len() > 1 && !sparse.choices(state).all(|choice| moves(state, choice));
    if kept.len() == sparse.state_count() && !sparse.states().any(idles) {
        return None;
    }
    Some(copy(
        sparse,
        kept,
        |state_map| sparse.states().for_each(|state| state_map[state] = state_map[end[state]]),
        moves,
    ))
}

/// Copies these states with the choices to `keep`. `complete` may map further states to them.
fn copy(
    old: &Sparse,
    state_origin: Vec<State>,
    complete: impl FnOnce(&mut [State]),
    keep: impl Fn(State, Choice) -> bool,
) -> Image {
    let mut state_map = vec![State::NONE; old.state_count()];
    state_origin.iter().enumerate().for_each(|(new, &state)| state_map[state] = State::new(new));
    complete(&mut state_map);
    let mut sparse = Sparse::new(old.values.clone());
    let mut choice_origin = Vec::new();
    sparse.reserve_like(old);
    for &state in &state_origin {
        let before = choice_origin.len();
        for choice in old.choices(state).filter(|&choice| keep(state, choice)) {
            sparse
                .transitions
                .extend(old.row(choice).iter().map(|step| Transition { target: state_map[step.target], ..*step }));
            sparse.end_choice();
            choice_origin.push(choice);
        }
        if choice_origin.len() == before {
            sparse.push_sure_choice(state_map[state]);
            choice_origin.push(Choice::NONE);
        }
        sparse.end_state();
    }
    Image { sparse, state_map, state_origin, choice_origin }
}
