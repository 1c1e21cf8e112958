//! End components: sets of states that a scheduler can move around in for ever.

use bitvec::vec::BitVec;

use super::{Components, Effort};
use crate::model::graph::Backward;
use crate::model::{Sparse, State};

/// Few models need more rounds than these, which are therefore not charged.
const FREE_ROUNDS: u32 = 4;
/// What a round costs for each transition.
const ROUND_COST: u64 = 8;

/// The maximal end components.
pub struct EndComponents {
    /// For each state the lowest member of its component, or else the state itself.
    pub head: Vec<State>,
    /// The choices that stay within a component.
    pub internal: BitVec,
}

impl EndComponents {
    /// Those made of the `internal` choices. `None` if the effort does not suffice.
    pub fn find(sparse: &Sparse, mut internal: BitVec, effort: &mut Effort) -> Option<Self> {
        let mut head: Vec<State> = sparse.states().collect();
        let mut backward = None;
        for round in 0.. {
            if round >= FREE_ROUNDS && !effort.spend(ROUND_COST * sparse.transitions.len() as u64) {
                return None;
            }
            let mut is_any_shared = false;
            for members in Components::new(sparse, |choice, _| internal[choice.index()]).iter() {
                let lowest = members.iter().copied().min().unwrap_or_default();
                for &member in members {
                    head[member] = lowest;
                }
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
