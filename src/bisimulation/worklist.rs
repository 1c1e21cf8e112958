//! The states whose signatures may have changed, and the order in which they are signed.
//!
//! Any order is right as long as the dirty states of a block go together. Two kinds of block wait for the rest.

use rustc_hash::FxHashSet;

use super::partition::{Block, Partition};
use crate::model::{Sparse, State};

/// A state with more transitions than this is too costly to sign in every round.
const HEAVY: usize = 2048;

/// A set of states that can be emptied in ascending order, in time that grows with its size.
struct Bits {
    words: Vec<u64>,
    /// The positions of the words that are not zero.
    used: Vec<u32>,
}

impl Bits {
    #[inline]
    fn insert(&mut self, position: usize, bits: u64) {
        if self.words[position] == 0 && bits != 0 {
            self.used.push(position as u32);
        }
        self.words[position] |= bits;
    }

    /// Each word that is not zero, with its position.
    fn drain(&mut self) -> impl Iterator<Item = (usize, u64)> {
        if self.used.len() > self.words.len() / 32 {
            self.used.clear();
            self.used.extend((0..).zip(&self.words).filter(|(_, word)| **word != 0).map(|(position, _)| position));
        } else {
            self.used.sort_unstable();
        }
        self.used.drain(..).map(|position| (position as usize, std::mem::take(&mut self.words[position as usize])))
    }
}

#[inline]
fn list(position: usize, mut word: u64, states: &mut Vec<State>) {
    while word != 0 {
        states.push(State::new(64 * position + word.trailing_zeros() as usize));
        word &= word - 1;
    }
}

pub struct Worklist<'a> {
    sparse: &'a Sparse,
    has_heavy_states: bool,
    dirty: Bits,
    /// States of small blocks, which seldom split again. Waiting lets one signature answer for all
    /// the successors that move in the meantime.
    put_off: Bits,
    /// Blocks with a heavy dirty state. If they did not wait, a state with a million successors along
    /// a deep path would be signed a million times.
    parked_blocks: FxHashSet<Block>,
    parked: FxHashSet<State>,
}

impl<'a> Worklist<'a> {
    pub fn new(sparse: &'a Sparse) -> Self {
        let states = sparse.state_count();
        let empty = || Bits { words: vec![0; states.div_ceil(64)], used: Vec::new() };
        Self {
            sparse,
            has_heavy_states: sparse.states().any(|state| sparse.outgoing(state).len() > HEAVY),
            dirty: empty(),
            put_off: empty(),
            parked_blocks: FxHashSet::default(),
            parked: FxHashSet::default(),
        }
    }

    #[inline]
    pub fn add(&mut self, state: State) {
        self.dirty.insert(state.index() / 64, 1 << (state.0 % 64));
    }

    /// Replaces `round` with the next states to sign. They are ascending, which keeps every later step
    /// close to sequential in memory.
    pub fn next_round(&mut self, partition: &Partition, round: &mut Vec<State>) {
        round.clear();
        for (position, word) in self.dirty.drain() {
            let smallness = partition.smallness()[position];
            self.put_off.insert(position, word & smallness.few & !smallness.alone);
            list(position, word & !smallness.few & !smallness.alone, round);
        }
        self.park_heavy_blocks(partition, round);
        if round.is_empty() {
            self.put_off.drain().for_each(|(position, word)| list(position, word, round));
            self.park_heavy_blocks(partition, round);
        }
        if round.is_empty() {
            round.extend(std::mem::take(&mut self.parked));
            round.sort_unstable();
            self.parked_blocks = FxHashSet::default();
        }
    }

    fn park_heavy_blocks(&mut self, partition: &Partition, round: &mut Vec<State>) {
        if self.has_heavy_states {
            let block_of = partition.block_of();
            let heavy = round.iter().filter(|&&state| self.sparse.outgoing(state).len() > HEAVY);
            self.parked_blocks.extend(heavy.map(|&state| block_of[state]));
            self.parked.extend(round.extract_if(.., |state| self.parked_blocks.contains(&block_of[*state])));
        }
    }
}
