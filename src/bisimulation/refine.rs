//! The refinement loop.

use super::Equivalence;
use super::hash::Hasher;
use super::partition::Partition;
use super::signature::Signatures;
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
    let (predecessors, (mut signer, mut worklist, mut partition)) = rayon::join(
        || Predecessors::new(sparse),
        || (Signatures::new(system, equivalence, hasher), Worklist::new(sparse), Partition::new(system.observations)),
    );
    let mut followers = None;
    if equivalence == Equivalence::WeakProbabilities {
        partition = Partition::new(&split_off_divergence(system, &predecessors));
        followers = Some(Followers::new(sparse, &predecessors));
    }
    let (mut round, mut signatures, mut moved) = (Vec::new(), Vec::new(), Vec::new());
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
        predecessors.each_of(&moved, |predecessor| worklist.add(predecessor));
        // A weak signature hides the own block, so it changes when the state itself moves.
        if equivalence != Equivalence::Strong {
            moved.iter().for_each(|&state| worklist.add(state));
        }
        moved.clear();
    }
}
