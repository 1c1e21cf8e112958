//! Choices for the states whose answer is settled. They keep it so: a goal that is sure must still be headed for, and
//! one that can be avoided must still be kept away from.

use bitvec::vec::BitVec;

use super::step::head_for;
use crate::error::{Error, Result};
use crate::minimise::settle::{Settled, Zones};
use crate::model::graph::{Backward, Quantifier};
use crate::model::{Choice, Sparse, State};

/// Each state's distance under the choices to one that is settled.
pub fn distances(sparse: &Sparse, settled: &Settled, chosen: &[Choice]) -> Vec<u32> {
    let is_taken = |state: State, choice| chosen[state] == choice;
    Backward::new(sparse).distances(|own| settled.absorbing[own.index()], is_taken, Quantifier::Some, Quantifier::Some)
}

/// Returns each state's distance under the choices: to the goal if that is wanted, and else to where it is out of reach.
pub fn choose(sparse: &Sparse, settled: &Settled, chosen: &mut [Choice]) -> Result<Vec<u32>> {
    let (Some(shared), [Zones { goal, through }]) = (&settled.shared, &settled.zones[..]) else {
        return Err(Error::internal("the one property of a strategy has no one goal"));
    };
    let backward = Backward::new(sparse);
    let stays_in = |states: &BitVec, choice| sparse.row(choice).iter().all(|step| states[step.target.index()]);
    let distances = |targets: &BitVec, chosen: &[Choice]| {
        let is_taken = |state: State, choice| through[state.index()] && chosen[state] == choice;
        backward.distances(|state| targets[state.index()], is_taken, Quantifier::Some, Quantifier::Some)
    };
    if shared.is_wanted {
        let is_safe = |state: State, choice| shared.reached[state.index()] && stays_in(&shared.reached, choice);
        head_for(&backward, |state| goal[state.index()], is_safe, chosen);
        return Ok(distances(goal, chosen));
    }
    let avoiding = !backward.possibly(goal, |state, _| through[state.index()], Quantifier::All);
    for state in avoiding.iter_ones().filter(|&state| through[state]).map(State::new) {
        let Some(choice) = sparse.choices(state).find(|&choice| stays_in(&avoiding, choice)) else {
            return Err(Error::internal(format_args!("state {state} can avoid the goal, but by none of its choices")));
        };
        chosen[state] = choice;
    }
    // A reward is infinite as soon as there is a chance of coming to such a state.
    let has_missed = |state: State, _| settled.absorbing[state.index()] && !shared.reached[state.index()];
    head_for(&backward, |state| avoiding[state.index()], has_missed, chosen);
    Ok(distances(&avoiding, chosen))
}
