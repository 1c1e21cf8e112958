//! Choices for the states whose answer is settled. They keep it so: a goal that is sure must still be headed for, and
//! one that can be avoided must still be kept away from.

use bitvec::vec::BitVec;

use super::step::head_for;
use crate::minimise::settle::{Settled, Zones};
use crate::model::graph::{Backward, Quantifier};
use crate::model::{Choice, Sparse, State};

pub fn choose(sparse: &Sparse, settled: &Settled, chosen: &mut [Choice]) {
    let (Some(shared), [Zones { goal, through }]) = (&settled.shared, &settled.zones[..]) else { return };
    let backward = Backward::new(sparse);
    let stays_in = |states: &BitVec, choice| sparse.row(choice).iter().all(|step| states[step.target.index()]);
    if shared.is_wanted {
        let is_safe = |state: State, choice| shared.reached[state.index()] && stays_in(&shared.reached, choice);
        return head_for(&backward, |state| goal[state.index()], is_safe, chosen);
    }
    let avoiding = !backward.possibly(goal, |state, _| through[state.index()], Quantifier::All);
    for state in avoiding.iter_ones().map(State::new) {
        chosen[state] = sparse.choices(state).find(|&choice| stays_in(&avoiding, choice)).unwrap_or(chosen[state]);
    }
    // A reward is infinite as soon as there is a chance of coming to such a state.
    let has_missed = |state: State, _| settled.absorbing[state.index()] && !shared.reached[state.index()];
    head_for(&backward, |state| avoiding[state.index()], has_missed, chosen);
}
