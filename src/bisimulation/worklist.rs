//! The states whose signatures may have changed.

use rustc_hash::FxHashSet;

use super::partition::{Block, Partition};
use crate::model::{Sparse, State};

/// A state with more transitions than this is too costly to sign in every round.
const HEAVY: usize = 2048;

pub struct Worklist<'a> {
    sparse: &'a Sparse,
    has_heavy_states: bool,
    /// One bit a state.
    dirty: Vec<u64>,
    /// The positions of the words in `dirty` that are not zero.
    dirty_words: Vec<u32>,
    /// Blocks with a heavy dirty state wait until all else is stable. Otherwise a state with a million
    /// successors along a deep path would be signed a million times.
    parked_blocks: FxHashSet<Block>,
    parked: FxHashSet<State>,
}

impl<'a> Worklist<'a> {
    /// With every state dirty.
    pub fn new(sparse: &'a Sparse) -> Self {
        let states = sparse.state_count();
        let word = |first: usize| u64::MAX >> (first + 64).saturating_sub(states);
        Self {
            sparse,
            has_heavy_states: sparse.states().any(|state| sparse.outgoing(state).len() > HEAVY),
            dirty: (0..states).step_by(64).map(word).collect(),
            dirty_words: (0..states.div_ceil(64) as u32).collect(),
            parked_blocks: FxHashSet::default(),
            parked: FxHashSet::default(),
        }
    }

    #[inline]
    pub fn add(&mut self, state: State) {
        let word = &mut self.dirty[state.index() / 64];
        if *word == 0 {
            self.dirty_words.push(state.0 / 64);
        }
        *word |= 1 << (state.0 % 64);
    }

    /// Replaces `round` with the next states to sign: of each block, all dirty states or none. They are
    /// ascending, which keeps every later step close to sequential in memory.
    pub fn next_round(&mut self, partition: &Partition, round: &mut Vec<State>) {
        round.clear();
        if self.dirty_words.len() > self.dirty.len() / 32 {
            self.dirty_words.clear();
            self.dirty_words
                .extend((0..).zip(&self.dirty).filter(|(_, word)| **word != 0).map(|(position, _)| position));
        } else {
            self.dirty_words.sort_unstable();
        }
        for position in self.dirty_words.drain(..) {
            let mut word = std::mem::take(&mut self.dirty[position as usize]) & !partition.alone()[position as usize];
            while word != 0 {
                round.push(State(64 * position + word.trailing_zeros()));
                word &= word - 1;
            }
        }
        if self.has_heavy_states {
            let block_of = partition.block_of();
            let heavy = round.iter().filter(|&&state| self.sparse.outgoing(state).len() > HEAVY);
            self.parked_blocks.extend(heavy.map(|&state| block_of[state]));
            self.parked.extend(round.extract_if(.., |state| self.parked_blocks.contains(&block_of[*state])));
            if round.is_empty() {
                round.extend(std::mem::take(&mut self.parked));
                round.sort_unstable();
                self.parked_blocks = FxHashSet::default();
            }
        }
    }
}
