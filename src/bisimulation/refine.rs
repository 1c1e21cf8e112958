//! The refinement loop.

use super::hash::Hasher;
use super::partition::Partition;
use super::round::Round;
use super::signature::Signatures;
use super::silent::{Followers, split_off_divergence};
use super::worklist::Worklist;
use super::{Equivalence, Role};
use crate::model::graph::Predecessors;
use crate::model::{State, System};
use crate::progress::Progress;

/// Each state's class in the coarsest stable partition, or in a coarser one if hashes collide.
///
/// Only predecessors of states that moved are signed again. Each of them has a successor in a new block,
/// so it differs from all the states that were not signed, and those need no look.
///
/// `None` if following silent states takes more than `max_steps`.
pub fn refine(
    system: System,
    roles: &[Role],
    equivalence: Equivalence,
    hasher: Hasher,
    max_steps: u64,
    progress: &dyn Progress,
) -> Option<Vec<State>> {
    let mut signer = Signatures::new(system, equivalence, hasher);
    let (predecessors, (mut partition, mut round)) = start(system, roles, equivalence, &mut signer);
    let mut worklist = Worklist::new(system.sparse);
    let has_followers = equivalence == Equivalence::WeakProbabilities;
    let mut followers = has_followers.then(|| Followers::new(system.sparse, &predecessors));
    while !round.states.is_empty() {
        if let Some(followers) = &mut followers {
            followers.attach(partition.block_of(), &mut round.states, &mut round.signatures);
            if followers.steps > max_steps {
                return None;
            }
        }
        partition.split(&round.states, &round.signatures, &mut round.moved);
        progress.advance(partition.block_count() as u64, None);
        worklist.add_affected(&round.moved, &predecessors, equivalence);
        round.clear();
        worklist.next_round(&partition, &mut round.states);
        signer.sign(&round.states, partition.block_of(), &mut round.signatures);
    }
    drop((followers, round));
    let classes = || partition.into_classes(|state| roles.get(state.index()) == Some(&Role::Dropped));
    Some(rayon::join(classes, || drop(predecessors)).0)
}

/// The predecessors, and the first partition with its round. Unless that needs the predecessors, they are made side by side.
fn start(
    system: System,
    roles: &[Role],
    equivalence: Equivalence,
    signer: &mut Signatures,
) -> (Predecessors<State>, (Partition, Round)) {
    let mut start_from = |classes: &[u32]| {
        let mut partition = Partition::new(classes);
        for (state, _) in (0..).map(State).zip(roles).filter(|(_, role)| **role != Role::Open) {
            partition.close(state);
        }
        let round = Round::first(&partition, roles, signer);
        (partition, round)
    };
    if equivalence != Equivalence::WeakProbabilities {
        return rayon::join(|| Predecessors::new(system.sparse), || start_from(system.observations));
    }
    let predecessors = Predecessors::new(system.sparse);
    let started = start_from(&split_off_divergence(system, &predecessors));
    (predecessors, started)
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::*;
    use crate::model::{Classes, Sparse, Values};

    /// Splits by every state's whole signature until nothing changes. Values are whole numbers.
    fn plain_classes(system: System, equivalence: Equivalence) -> Vec<State> {
        let sparse = system.sparse;
        let mut class_of = system.observations.to_vec();
        loop {
            let masses = |state: State, choice| {
                let mut masses = BTreeMap::new();
                for (target, value) in sparse.entries(choice) {
                    *masses.entry(class_of[target]).or_insert(0) += value as u32;
                }
                masses.retain(|&class, _| equivalence == Equivalence::Strong || class != class_of[state]);
                masses
            };
            let signature = |state| sparse.choices(state).map(|choice| masses(state, choice)).collect::<BTreeSet<_>>();
            let mut classes = Classes::new(class_of.len());
            classes.split_by(sparse.states().map(|state| (class_of[state], signature(state))));
            if std::mem::replace(&mut class_of, classes.finish()) == class_of {
                return class_of.into_iter().map(State).collect();
            }
        }
    }

    /// Each state is a copy of one of a small model, and leads to any copies of that one's targets.
    #[test]
    fn sparse_and_dense_models_get_the_classes_of_plain_refinement() {
        let mut random = fastrand::Rng::with_seed(13);
        for round in 0..300 {
            let equivalence = [Equivalence::Strong, Equivalence::WeakRates][round % 2];
            let kinds = random.u32(1..30);
            let copies = random.u32(1..8);
            let width = random.choice([1, 2, 40]).unwrap();
            let mut sparse = Sparse::new(Values::default());
            for state in 0..kinds * copies {
                let mut shared = fastrand::Rng::with_seed(round as u64 * 64 + u64::from(state % kinds));
                for _ in 0..if round % 4 == 0 { shared.u8(1..4) } else { 1 } {
                    for _ in 0..width {
                        sparse.push(State(shared.u32(..kinds) + kinds * random.u32(..copies)), 1.0);
                    }
                    sparse.end_choice();
                }
                sparse.end_state();
            }
            let observations: Vec<u32> = (0..kinds * copies).map(|state| u32::from(state % kinds % 5 == 1)).collect();
            let system = System { sparse: &sparse, observations: &observations, tags: &[] };
            let classes = refine(system, &[], equivalence, Hasher::new(1), u64::MAX, &());
            assert_eq!(classes, Some(plain_classes(system, equivalence)), "round {round}");
        }
    }
}
