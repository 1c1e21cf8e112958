//! What the theory of chains says of the preorder: most states can be simulated only by their own kin.
//!
//! Call a state lasting if it cannot come to one that ends: for strong simulation, one that is absorbing or misses
//! mass, and for weak simulation, one that can never change its observation. If t simulates a lasting s, the weight
//! functions couple their runs so that the two are related at all times. Neither run can end or wait for ever, so t is
//! lasting too. By induction on the rounds of refinement, related lasting states are in one block, leave it together
//! and enter the same one: they are bisimilar in the embedded chain, strongly or weakly. Only rates are left to order.

use super::automaton::Automaton;
use crate::bisimulation::{self, Equivalence};
use crate::model::graph::Predecessors;
use crate::model::{Sparse, State, System, Values};
use crate::number;

/// Weak refinement can be quadratic. It is given up after this many steps a transition, and then nothing is known.
const SILENT_STEPS: u64 = 1024;

/// For each lasting state a number that all its simulators share, and `State::NONE` for the others. Empty if the
/// automaton is no chain. It must be its own quotient by the bisimulation that goes with the relation.
pub fn kin(automaton: &Automaton, is_weak: bool) -> Vec<State> {
    let system = automaton.system;
    let sparse = system.sparse;
    if sparse.states().any(|state| sparse.choices(state).len() > 1) {
        return Vec::new();
    }
    let can_end = can_end(automaton, is_weak);
    if can_end.iter().all(|&can_end| can_end) {
        return Vec::new();
    }
    let max_steps = SILENT_STEPS * sparse.transitions.len() as u64;
    let classes = match (automaton.has_rates(), is_weak) {
        (false, _) => Some(sparse.states().collect()),
        (true, true) => bisimulation::coarse_classes(system, Equivalence::WeakProbabilities, max_steps),
        (true, false) => {
            let sparse = &embedded(automaton);
            bisimulation::coarse_classes(System { sparse, ..system }, Equivalence::Strong, u64::MAX)
        }
    };
    let classes = classes.unwrap_or_default().into_iter().zip(can_end);
    classes.map(|(class, can_end)| if can_end { State::NONE } else { class }).collect()
}

fn can_end(automaton: &Automaton, is_weak: bool) -> Vec<bool> {
    let System { sparse, observations, .. } = automaton.system;
    let ends: Vec<bool> = if is_weak {
        let changes =
            |state| sparse.outgoing(state).iter().any(|step| observations[step.target] != observations[state]);
        let can_change = with_ancestors(sparse, sparse.states().map(changes).collect());
        can_change.into_iter().map(|can_change| !can_change).collect()
    } else {
        let is_whole = |choice| automaton.has_rates() || number::equal(sparse.total(choice), 1.0);
        sparse.states().map(|state| !sparse.choices(state).any(is_whole)).collect()
    };
    with_ancestors(sparse, ends)
}

/// Flags the states that can reach a flagged one too.
fn with_ancestors(sparse: &Sparse, mut flags: Vec<bool>) -> Vec<bool> {
    let mut stack: Vec<State> = sparse.states().filter(|&state| flags[state]).collect();
    if !stack.is_empty() {
        let predecessors = Predecessors::new(sparse);
        while let Some(state) = stack.pop() {
            stack.extend(predecessors.of(state).iter().filter(|&&source| !std::mem::replace(&mut flags[source], true)));
        }
    }
    flags
}

/// The chain with probabilities for its rates.
fn embedded(automaton: &Automaton) -> Sparse {
    let rates = automaton.system.sparse;
    let mut embedded = Sparse::new(Values::default());
    embedded.reserve_like(rates);
    for state in rates.states() {
        for choice in rates.choices(state) {
            for (target, probability) in automaton.distribution(choice) {
                embedded.push(target, probability);
            }
            embedded.end_choice();
        }
        embedded.end_state();
    }
    embedded
}
