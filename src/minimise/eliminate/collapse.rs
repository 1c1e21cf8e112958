//! End components: sets of states that a scheduler can move around in for ever, earning and showing nothing new.
//!
//! It can get from any member to any other with probability 1, so all members have the same values, and one state
//! with all their ways out does as well.

use bitvec::vec::BitVec;

use super::PASS_COST;
use crate::model::graph::Backward;
use crate::model::{Choice, Image, Sparse, State, System, Transition};
use crate::solve::{Components, Effort};

/// Few models need more rounds than these, which are therefore not charged.
const FREE_ROUNDS: u32 = 4;

/// The maximal end components.
pub struct EndComponents {
    /// For each state the lowest member of its component, or else the state itself.
    head: Vec<State>,
    /// The choices that stay within a component.
    pub internal: BitVec,
}

impl EndComponents {
    /// `None` if the effort does not suffice.
    pub fn find(system: System, effort: &mut Effort) -> Option<Self> {
        let System { sparse, observations, .. } = system;
        let mut internal: BitVec = sparse.all_choices().map(|choice| system.tag(choice) == 0).collect();
        let mut head: Vec<State> = sparse.states().collect();
        drop_leaving(sparse, &mut internal, |state, target| observations[state] == observations[target]);
        let mut backward = None;
        for round in 0.. {
            if round >= FREE_ROUNDS && !effort.spend(PASS_COST * sparse.transitions.len() as u64) {
                return None;
            }
            let mut is_any_shared = false;
            for members in Components::new(sparse, |choice, _| internal[choice.index()]).iter() {
                let lowest = members.iter().copied().min().unwrap_or_default();
                members.iter().for_each(|&member| head[member] = lowest);
                is_any_shared |= members.len() > 1;
            }
            if !drop_leaving(sparse, &mut internal, |state, target| head[state] == head[target]) || !is_any_shared {
                break;
            }
            drop_stranded(sparse, backward.get_or_insert_with(|| Backward::new(sparse)), &mut internal);
        }
        Some(Self { head, internal })
    }
}

/// Strikes out the choices with a target that is not `together` with their state. Says whether there were any.
fn drop_leaving(sparse: &Sparse, internal: &mut BitVec, together: impl Fn(State, State) -> bool) -> bool {
    let mut has_dropped = false;
    for state in sparse.states() {
        for choice in sparse.choices(state) {
            if internal[choice.index()] && !sparse.row(choice).iter().all(|step| together(state, step.target)) {
                internal.set(choice.index(), false);
                has_dropped = true;
            }
        }
    }
    has_dropped
}

/// Strikes out the choices into states that have none left, and so on. Without it, a long walk would lose one state a round.
fn drop_stranded(sparse: &Sparse, backward: &Backward, internal: &mut BitVec) {
    let count = |state| sparse.choices(state).filter(|choice| internal[choice.index()]).count() as u32;
    let mut left: Vec<u32> = sparse.states().map(count).collect();
    let mut stranded: Vec<State> = sparse.states().filter(|&state| left[state] == 0).collect();
    while let Some(state) = stranded.pop() {
        for (source, choice) in backward.incoming(state) {
            if internal.replace(choice.index(), false) {
                left[source] -= 1;
                stranded.extend((left[source] == 0).then_some(source));
            }
        }
    }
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
    state_origin.iter().enumerate().for_each(|(new, &state)| state_map[state] = State::new(new));
    old.states().for_each(|state| state_map[state] = state_map[head[state]]);
    let mut members: Vec<State> = old.states().collect();
    members.sort_by_key(|&state| head[state]);
    let (mut sparse, mut choice_origin) = (Sparse::new(old.values.clone()), Vec::new());
    for members in members.chunk_by(|&a, &b| head[a] == head[b]) {
        let (before, choices) = (choice_origin.len(), || members.iter().flat_map(|&member| old.choices(member)));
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
