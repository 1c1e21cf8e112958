//! The states whose signatures may have changed.

use rustc_hash::FxHashSet;

use super::partition::{Block, Partition};
use crate::model::{Sparse, State};

/// A state with more transitions than this is too costly to sign in every round.
const HEAVY: usize = 2048;

pub struct Worklist<'a> {
    sparse: &'a Sparse,
    has_heavy_states: bool,
    /// Set for states that are listed, and for good for those that are alone in their block.
    marked: Vec<bool>,
    dirty: Vec<State>,
    /// Blocks with a heavy dirty state wait until all else is stable. Otherwise a state with a million
    /// successors along a deep path would be signed a million times.
    parked_blocks: FxHashSet<Block>,
    parked: Vec<State>,
}

impl<'a> Worklist<'a> {
    pub fn new(sparse: &'a Sparse) -> Self {
        Self {
            sparse,
            has_heavy_states: sparse.states().any(|state| sparse.outgoing(state).len() > HEAVY),
            marked: vec![false; sparse.state_count()],
            dirty: Vec::new(),
            parked_blocks: FxHashSet::default(),
            parked: Vec::new(),
        }
    }

    #[inline]
    pub fn add(&mut self, state: State) {
        if !std::mem::replace(&mut self.marked[state], true) {
            self.dirty.push(state);
        }
    }

    pub fn add_all(&mut self) {
        self.sparse.states().for_each(|state| self.add(state));
    }

    /// Replaces `round` with the next states to sign: of each block, all dirty states or none.
    pub fn next_round(&mut self, partition: &Partition, round: &mut Vec<State>) {
        round.clear();
        std::mem::swap(round, &mut self.dirty);
        round.retain(|&state| !partition.is_alone(state));
        if self.has_heavy_states {
            let block_of = partition.block_of();
            let heavy = round.iter().filter(|&&state| self.sparse.outgoing(state).len() > HEAVY);
            self.parked_blocks.extend(heavy.map(|&state| block_of[state]));
            self.parked.extend(round.extract_if(.., |state| self.parked_blocks.contains(&block_of[*state])));
            if round.is_empty() {
                std::mem::swap(round, &mut self.parked);
                self.parked_blocks.clear();
            }
        }
        round.iter().for_each(|&state| self.marked[state] = false);
    }
}
