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
        worklist.add_predecessors(&predecessors, &moved);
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
    drop(predecessors);
    Some(partition.into_classes(|state| roles.get(state.index()) == Some(&Role::Dropped)))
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
