//! The refinement loop.

use std::cell::LazyCell;

use super::Equivalence;
use super::partition::Partition;
use super::signature::{Hasher, Signatures};
use super::silent::{Followers, split_off_divergence};
use super::worklist::Worklist;
use crate::Progress;
use crate::model::graph::Predecessors;
use crate::model::{State, System};

/// Each state's class in the coarsest stable partition, or in a coarser one if hashes collide.
///
/// Only predecessors of states that moved are signed again. Each of them has a successor in a new block,
/// so it differs from all the states that were not signed, and those need no look.
pub fn refine(system: System, equivalence: Equivalence, hasher: Hasher, progress: &dyn Progress) -> Vec<State> {
    let sparse = system.sparse;
    let predecessors = LazyCell::new(|| Predecessors::new(sparse));
    let mut followers = (equivalence == Equivalence::WeakProbabilities).then(|| Followers::new(sparse, &predecessors));
    let mut partition = match followers {
        Some(_) => Partition::new(&split_off_divergence(system, &predecessors)),
        None => Partition::new(system.observations),
    };
    let mut signer = Signatures::new(system, equivalence, hasher);
    let mut worklist = Worklist::new(sparse);
    let (mut round, mut signatures, mut moved) = (Vec::new(), Vec::new(), Vec::new());
    worklist.add_all();
    loop {
        worklist.next_round(&partition, &mut round);
        if round.is_empty() {
            return partition.into_classes();
        }
        signer.sign(&round, partition.block_of(), &mut signatures);
        if let Some(followers) = &mut followers {
            followers.attach(partition.block_of(), &mut round, &mut signatures);
        }
        partition.split(&round, &signatures, &mut moved);
        progress.advance(partition.block_count() as u64, None);
        for state in moved.drain(..) {
            predecessors.of(state).iter().for_each(|&predecessor| worklist.add(predecessor));
            // A weak signature hides the own block, so it changes when the state itself moves.
            if equivalence != Equivalence::Strong {
                worklist.add(state);
            }
        }
    }
}
