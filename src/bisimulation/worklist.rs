//! The states whose signatures may have changed, and the order in which they are signed.
//!
//! Any order is right as long as the dirty states of a block go together. Two kinds of block wait for the rest.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Equivalence;
use super::bits::Bits;
use super::partition::{Block, Partition};
use crate::model::ahead::{PushIf, Spill};
use crate::model::graph::Predecessors;
use crate::model::{Sparse, State};

/// A state with more transitions than this is too costly to sign in every round.
const HEAVY: usize = 2048;

/// The predecessors of this many states are worth a thread. Each thread needs a set of its own, so they are few.
const PART: usize = if cfg!(test) { 4 } else { 1 << 10 };
const MAX_PARTS: usize = 8;
/// With this many transitions a state into those that moved, few states have none.
const DENSE: usize = 4;

/// Most words have one or two bits, which take no branch.
#[inline(always)]
fn list(position: usize, mut word: u64, states: &mut Vec<State>) {
    loop {
        for _ in 0..2 {
            states.push_if(State::new(64 * position + word.trailing_zeros() as usize), word != 0);
            word &= word.wrapping_sub(1);
        }
        if word == 0 {
            return;
        }
    }
}

#[inline(always)]
fn add(set: &mut Bits, state: State) {
    set.insert(state.index() / 64, 1 << (state.0 % 64));
}

/// Looks at single states only where a lot of them have enough transitions together.
fn has_heavy_states(sparse: &Sparse) -> bool {
    const LOT: usize = 64;
    let is_heavy = |first: usize, len: usize| {
        sparse.first_transition(sparse.state_count().min(first + len)) - sparse.first_transition(first) > HEAVY
    };
    let lots = (0..sparse.state_count()).step_by(LOT).filter(|&first| is_heavy(first, LOT));
    lots.flat_map(|first| first..sparse.state_count().min(first + LOT)).any(|state| is_heavy(state, 1))
}

pub struct Worklist<'a> {
    sparse: &'a Sparse,
    has_heavy_states: bool,
    dirty: Bits,
    /// For the threads that find predecessors.
    parts: Vec<Bits>,
    batch: Spill<State>,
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
        let empty = || Bits::new(sparse.state_count());
        Self {
            sparse,
            has_heavy_states: has_heavy_states(sparse),
            dirty: empty(),
            parts: Vec::new(),
            batch: Spill::default(),
            put_off: empty(),
            parked_blocks: FxHashSet::default(),
            parked: FxHashSet::default(),
        }
    }

    /// Adds the states whose signatures may have changed because these have moved: their predecessors. Where those
    /// would be nearly all states, all are added, which spares finding them.
    pub fn add_affected(&mut self, moved: &[State], predecessors: &Predecessors<State>, equivalence: Equivalence) {
        if equivalence != Equivalence::WeakProbabilities && self.would_fill(moved.len()) {
            for state in self.sparse.states() {
                add(&mut self.dirty, state);
            }
            return;
        }
        self.add_predecessors(predecessors, moved);
        // A weak signature hides the own block, so it changes when the state itself moves.
        if equivalence != Equivalence::Strong {
            for &state in moved {
                add(&mut self.dirty, state);
            }
        }
    }

    /// Whether nearly all states are likely to lead to one of so many. A state moves at most log n times, so asking for
    /// a sixteenth of them keeps that to 16 log n rounds.
    fn would_fill(&self, moved: usize) -> bool {
        let states = self.sparse.state_count();
        16 * moved >= states && moved * (self.sparse.transitions.len() / states) > DENSE * states
    }

    fn add_predecessors(&mut self, predecessors: &Predecessors<State>, states: &[State]) {
        let Self { sparse, dirty, parts, batch, .. } = self;
        let count = (states.len() / PART).min(rayon::current_num_threads()).min(MAX_PARTS);
        if count < 2 {
            return predecessors.each_of(states, batch, |source| add(dirty, source));
        }
        parts.resize_with(parts.len().max(count), || Bits::new(sparse.state_count()));
        parts.par_iter_mut().zip(states.par_chunks(states.len().div_ceil(count))).for_each(|(part, states)| {
            predecessors.each_of(states, &mut Spill::default(), |source| add(part, source));
        });
        for part in parts {
            part.drain(|position, word| dirty.insert(position, word));
        }
    }

    /// Replaces `round` with the next states to sign. They are ascending, which keeps every later step
    /// close to sequential in memory.
    pub fn next_round(&mut self, partition: &Partition, round: &mut Vec<State>) {
        round.clear();
        self.dirty.drain(|position, word| {
            let smallness = partition.smallness()[position];
            self.put_off.insert(position, word & smallness.few & !smallness.alone);
            list(position, word & !smallness.few & !smallness.alone, round);
        });
        self.park_heavy_blocks(partition, round);
        if round.is_empty() {
            self.put_off.drain(|position, word| list(position, word, round));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Values;

    #[test]
    fn a_heavy_state_is_found_anywhere_and_many_light_ones_are_none() {
        for (wide, width) in [0, 63, 64, 129].into_iter().flat_map(|wide| [(wide, HEAVY), (wide, HEAVY + 1)]) {
            let mut sparse = Sparse::new(Values::default());
            for state in 0..130 {
                for _ in 0..if state == wide { width } else { 100 } {
                    sparse.push(State(0), 1.0);
                }
                sparse.end_choice();
                sparse.end_state();
            }
            assert_eq!(has_heavy_states(&sparse), width > HEAVY);
        }
    }
}
