//! The rows of a bundle of states, copied side by side, so that the loops over them are long and flat.

use std::ops::Range;

use super::partition::Block;
use crate::model::ahead::Spill;
use crate::model::{Sparse, State, Transition, ValueId};

/// A bundle ends at this many transitions, so that it stays in the first cache.
const STEPS: usize = 1024;
/// Consecutive states are looked for in lots of this many.
const STRIDE: usize = if cfg!(test) { 4 } else { 16 };

#[derive(Default)]
pub struct Bundle {
    /// For each state, its choices in the model.
    pub choices: Vec<Range<u32>>,
    /// For each choice of each state, where it ends in `steps`.
    ends: Spill<u32>,
    steps: Spill<(Block, ValueId)>,
    /// The transitions as the model has them. Looking up their blocks in a loop of its own lets the cache misses overlap.
    transitions: Spill<Transition>,
}

impl Bundle {
    /// Takes at least one of the states, and returns those that it took.
    pub fn gather<'a>(&mut self, sparse: &Sparse, states: &'a [State], block_of: &[Block]) -> &'a [State] {
        self.choices.clear();
        self.ends.clear();
        self.steps.clear();
        let neighbours = states.chunks_exact(STRIDE).take(STEPS / STRIDE);
        let fits = |&(index, more): &(usize, &[State])| {
            let first = states[0].index() + index * STRIDE;
            more[STRIDE - 1].index() == first + STRIDE - 1
                && (first..).zip(more).fold(true, |all, (next, state)| all & (state.index() == next))
                && sparse.first_transition(first) - sparse.first_transition(states[0].index()) < STEPS
        };
        let count = STRIDE * neighbours.enumerate().take_while(fits).count();
        if count > 0 {
            self.copy_neighbours(sparse, states[0].index()..states[0].index() + count, block_of);
            return &states[..count];
        }
        match (
            2 * sparse.choice_count() > 5 * sparse.state_count(),
            sparse.transitions.len() > 3 * sparse.state_count(),
        ) {
            (false, false) => self.copy::<4, 4>(sparse, states),
            (false, true) => self.copy::<4, 8>(sparse, states),
            (true, _) => self.copy::<8, 8>(sparse, states),
        }
        self.steps.append(&self.transitions, |step| (block_of[step.target], step.value));
        &states[..self.choices.len()]
    }

    /// The rows of consecutive states are side by side already.
    fn copy_neighbours(&mut self, sparse: &Sparse, states: Range<usize>, block_of: &[Block]) {
        let choices = &sparse.choice_starts[states.start..=states.end];
        let starts = &sparse.transition_starts[choices[0] as usize..=choices[states.len()] as usize];
        let steps = &sparse.transitions[starts[0] as usize..starts[starts.len() - 1] as usize];
        self.choices.extend(choices.windows(2).map(|pair| pair[0]..pair[1]));
        self.ends.append(&starts[1..], |end| end - starts[0]);
        self.steps.append(steps, |step| (block_of[step.target], step.value));
    }

    fn copy<const CHOICES: usize, const PIECE: usize>(&mut self, sparse: &Sparse, states: &[State]) {
        let starts = &sparse.transition_starts[..];
        let mut ends = std::mem::take(&mut self.ends);
        let mut steps = std::mem::take(&mut self.transitions);
        steps.clear();
        for (index, &state) in states.iter().enumerate() {
            sparse.look_ahead(&states[index..]);
            let choices = sparse.choice_range(state);
            let first = starts[choices.start as usize];
            let end = starts[choices.end as usize];
            let shift = (steps.len() as u32).wrapping_sub(first);
            ends.copy::<CHOICES>(&starts[choices.start as usize + 1..], choices.len(), |end| end.wrapping_add(shift));
            steps.copy::<PIECE>(&sparse.transitions[first as usize..], (end - first) as usize, |step| step);
            self.choices.push(choices);
            if steps.len() >= STEPS {
                break;
            }
        }
        self.ends = ends;
        self.transitions = steps;
    }

    /// The transitions of all states in turn, with blocks for targets.
    pub fn steps(&self) -> &[(Block, ValueId)] {
        &self.steps
    }

    /// The place in `steps` of each choice of each state.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        let mut start = 0;
        self.ends.iter().map(move |&end| std::mem::replace(&mut start, end as usize)..end as usize)
    }

    /// Sends each state's steps into its own block to `Block::NONE`.
    pub fn hide_own_blocks(&mut self, states: &[State], block_of: &[Block]) {
        let mut choices = 0;
        let mut start = 0;
        for (&state, own) in states.iter().zip(&self.choices) {
            choices += own.len();
            let end = choices.checked_sub(1).map_or(0, |last| self.ends[last] as usize);
            for (block, _) in &mut self.steps[std::mem::replace(&mut start, end)..end] {
                *block = if *block == block_of[state] { Block::NONE } else { *block };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Values;

    #[test]
    fn bundles_hold_the_rows_of_their_states_whether_those_are_neighbours_or_not() {
        let mut random = fastrand::Rng::with_seed(12);
        let mut bundle = Bundle::default();
        for _ in 0..200 {
            let count = random.u32(1..600);
            let choices = random.u32(1..10);
            let steps = random.u32(1..12);
            let mut sparse = Sparse::new(Values::default());
            for _ in 0..count {
                for _ in 0..random.u32(..=choices) {
                    for value in 0..random.u32(..=steps) {
                        sparse.push(State(random.u32(..count)), value.into());
                    }
                    sparse.end_choice();
                }
                sparse.end_state();
            }
            let block_of: Vec<Block> = sparse.states().map(|_| Block(random.u32(..count))).collect();
            let share = random.u8(..).saturating_mul(2);
            let mut states: Vec<State> = sparse.states().filter(|_| random.u8(..) <= share).collect();
            if random.u8(..4) == 0 {
                for few in states.chunks_mut(5) {
                    random.shuffle(few);
                }
            }
            let mut rest = &states[..];
            while !rest.is_empty() {
                let taken = bundle.gather(&sparse, rest, &block_of);
                let choices = || taken.iter().flat_map(|&state| sparse.choices(state));
                let mapped = |step: &Transition| (block_of[step.target], step.value);
                let plain: Vec<Vec<_>> =
                    choices().map(|choice| sparse.row(choice).iter().map(mapped).collect()).collect();
                assert_eq!(bundle.rows().map(|row| bundle.steps()[row].to_vec()).collect::<Vec<_>>(), plain);
                assert!(bundle.choices.iter().cloned().eq(taken.iter().map(|&state| sparse.choice_range(state))));
                rest = &rest[taken.len()..];
            }
        }
    }
}
