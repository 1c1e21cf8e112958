//! The refinement loop.

use super::hash::Hasher;
use super::partition::{HUGE, Partition};
use super::signature::Signatures;
use super::silent::{Followers, split_off_divergence};
use super::worklist::Worklist;
use super::{Equivalence, Role, is_open};
use crate::model::graph::Predecessors;
use crate::model::{State, System};
use crate::progress::Progress;

const SLICE: usize = 1 << 16;

/// Each state's class in the coarsest stable partition, or in a coarser one if hashes collide.
///
/// Only predecessors of states that moved are signed again. Each of them has a successor in a new block,
/// so it differs from all the states that were not signed, and those need no look. Where they would be nearly all
/// states, all are signed, which spares finding them.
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
    let sparse = system.sparse;
    let mut signer = Signatures::new(system, equivalence, hasher);
    let mut start = |classes: &[u32]| {
        let mut partition = Partition::new(classes);
        (0..)
            .map(State)
            .zip(roles)
            .filter(|(_, role)| **role != Role::Open)
            .for_each(|(state, _)| partition.close(state));
        (first_round(&partition, roles, &mut signer), partition, Worklist::new(sparse))
    };
    let has_followers = equivalence == Equivalence::WeakProbabilities;
    let (predecessors, started) =
        rayon::join(|| Predecessors::new(sparse), || (!has_followers).then(|| start(system.observations)));
    let ((mut round, mut signatures), mut partition, mut worklist) =
        started.unwrap_or_else(|| start(&split_off_divergence(system, &predecessors)));
    let mut followers = has_followers.then(|| Followers::new(sparse, &predecessors));
    let mut moved = Vec::new();
    while !round.is_empty() {
        if let Some(followers) = &mut followers {
            followers.attach(partition.block_of(), &mut round, &mut signatures);
            if followers.steps > max_steps {
                return None;
            }
        }
        partition.split(&round, &signatures, &mut moved);
        progress.advance(partition.block_count() as u64, None);
        if !has_followers && worklist.would_fill(moved.len()) {
            sparse.states().for_each(|state| worklist.add(state));
        } else {
            worklist.add_predecessors(&predecessors, &moved);
        }
        // A weak signature hides the own block, so it changes when the state itself moves.
        if equivalence != Equivalence::Strong {
            moved.iter().for_each(|&state| worklist.add(state));
        }
        moved.clear();
        // One huge round must not hold on to its memory while later ones make blocks.
        if round.len() > HUGE {
            (round, signatures, moved) = Default::default();
        }
        worklist.next_round(&partition, &mut round);
        signer.sign(&round, partition.block_of(), &mut signatures);
    }
    drop((followers, round, signatures, moved));
    let classes = || partition.into_classes(|state| roles.get(state.index()) == Some(&Role::Dropped));
    Some(rayon::join(classes, || drop(predecessors)).0)
}

/// Signs every state, but lists only those that differ from a sample of their block. Most do not.
fn first_round(partition: &Partition, roles: &[Role], signer: &mut Signatures) -> (Vec<State>, Vec<u64>) {
    let block_of = partition.block_of();
    let (mut usual, mut signed, mut slice) = (Vec::new(), Vec::new(), Vec::new());
    signer.sign(&partition.samples(), block_of, &mut usual);
    let mut unusual = (Vec::new(), Vec::new());
    for first in (0..block_of.len()).step_by(SLICE) {
        slice.clear();
        slice.extend((first..block_of.len().min(first + SLICE)).map(State::new));
        if !roles.is_empty() {
            slice.retain(|&state| is_open(roles, state));
        }
        signer.sign(&slice, block_of, &mut signed);
        unusual.extend(
            slice
                .iter()
                .copied()
                .zip(signed.iter().copied())
                .filter(|&(state, signature)| signature != usual[block_of[state]]),
        );
    }
    unusual
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::*;
    use crate::model::{Classes, Sparse, Values};

    /// Splits by every state's whole signature until nothing changes. Values are whole numbers.
    fn plain_classes(system: System, equivalence: Equivalence) -> Vec<State> {
        let (sparse, mut class_of) = (system.sparse, system.observations.to_vec());
        loop {
            let masses = |state: State, choice| {
                let mut masses = BTreeMap::new();
                sparse
                    .entries(choice)
                    .for_each(|(target, value)| *masses.entry(class_of[target]).or_insert(0) += value as u32);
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
            let (kinds, copies, width) = (random.u32(1..30), random.u32(1..8), random.choice([1, 2, 40]).unwrap());
            let mut sparse = Sparse::new(Values::default());
            for state in 0..kinds * copies {
                let mut shared = fastrand::Rng::with_seed(round as u64 * 64 + u64::from(state % kinds));
                for _ in 0..if round % 4 == 0 { shared.u8(1..4) } else { 1 } {
                    (0..width)
                        .for_each(|_| sparse.push(State(shared.u32(..kinds) + kinds * random.u32(..copies)), 1.0));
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
