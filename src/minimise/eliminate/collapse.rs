//! End components: sets of states that a scheduler can move around in for ever, earning and showing nothing new.
//!
//! It can get from any member to any other with probability 1, so all members have the same values, and one state
//! with all their ways out does as well.

use bitvec::vec::BitVec;

use crate::model::{Choice, Image, Sparse, State, System, Transition};
use crate::solve::{Effort, EndComponents};

/// Those in which nothing is earned, and all states look alike. `None` if the effort does not suffice.
pub fn silent_end_components(system: System, effort: &mut Effort) -> Option<EndComponents> {
    let System { sparse, observations, .. } = system;
    let mut is_silent = BitVec::with_capacity(sparse.choice_count());
    for state in sparse.states() {
        let looks_alike = |step: &Transition| observations[step.target] == observations[state];
        for choice in sparse.choices(state) {
            is_silent.push(system.tag(choice) == 0 && sparse.row(choice).iter().all(looks_alike));
        }
    }
    EndComponents::find(sparse, is_silent, effort)
}

/// One state for each end component. It gets a choice that stays put if it `may_stay`, or has no other.
/// `None` if no component has more than one state.
pub fn collapse(old: &Sparse, components: &EndComponents, may_stay: bool) -> Option<Image> {
    let EndComponents { head, internal } = components;
    let state_origin: Vec<State> = old.states().filter(|&state| head[state] == state).collect();
    if state_origin.len() == old.state_count() {
        return None;
    }
    let mut state_map = vec![State::NONE; old.state_count()];
    for (new, &state) in state_origin.iter().enumerate() {
        state_map[state] = State::new(new);
    }
    for state in old.states() {
        state_map[state] = state_map[head[state]];
    }
    let mut members: Vec<State> = old.states().collect();
    members.sort_by_key(|&state| head[state]);
    let mut sparse = Sparse::new(old.values.clone());
    let mut choice_origin = Vec::new();
    for members in members.chunk_by(|&a, &b| head[a] == head[b]) {
        let before = choice_origin.len();
        let choices = || members.iter().flat_map(|&member| old.choices(member));
        for choice in choices().filter(|choice| !internal[choice.index()]) {
            let steps = old.row(choice).iter().map(|step| Transition { target: state_map[step.target], ..*step });
            sparse.transitions.extend(steps);
            sparse.end_choice();
            choice_origin.push(choice);
        }
        if choice_origin.len() == before || may_stay && choices().any(|choice| internal[choice.index()]) {
            sparse.push_sure_choice(state_map[members[0]]);
            choice_origin.push(Choice::NONE);
        }
        sparse.end_state();
    }
    Some(Image { sparse, state_map, state_origin, choice_origin })
}
